import csv
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from helpers import STORED
from ofdm_agents import benchmark, load_policy, load_results
from ofdm_agents.cli import main
from ofdm_agents.scheduling.evaluation import evaluator
from ofdm_agents.scheduling.evaluation.evaluator import SchedulingEvaluator
from ofdm_gym import SCHEDULERS, InputError, Trace, get_scenario, make_scheduler
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.simulation.rollout import roll_out

SMALL = {"num_users": 4, "num_subchannels": 3, "num_slots": 40, "warmup_slots": 10}
SCENARIO = get_scenario("rush", **SMALL)
TRACES = SCENARIO.sample(6, seed=0)


def zero_weights(observations):
    return np.zeros((len(observations["queue"]), 16))


def test_the_table_holds_what_the_schedulers_score():
    result = benchmark(None, SCENARIO, num_problems=70)  # two pieces
    assert {*SCHEDULERS, "predictive+fresh"} <= set(result.scores)
    pieces = list(SchedulingEvaluator().fixed_problems(SCENARIO, 70, Stream.BENCHMARK, 0))

    def scores(name, scenario=SCENARIO):
        rule = make_scheduler(name, SCENARIO)
        return np.concatenate([roll_out(rule, traces, scenario).score for traces in pieces])

    row, edf = result["edf"], scores("edf")
    assert row.score == pytest.approx(edf.mean()) == row.throughput - 20 * row.loss
    for name, gain, interval in (
        ("zhao-wang", row.gain, row.gain_interval),
        ("predictive", row.gain_over_predictive, row.gain_over_predictive_interval),
    ):
        paired = edf - scores(name)
        assert gain == pytest.approx(paired.mean())
        assert np.ptp(interval) == pytest.approx(2 * 1.96 * paired.std() / 70**0.5, rel=0.15)
    fresh = get_scenario(SCENARIO, report_period=1, report_delay=0)
    assert result["predictive+fresh"].score == pytest.approx(scores("predictive", fresh).mean())
    assert "predictive+fresh (no bound)" in str(result)
    assert "tuned for another scenario" in str(result)

    priority = make_scheduler("edf", SCENARIO).constants["priority"]
    rule = make_scheduler("edf", SCENARIO, {"priority": priority - 2})
    lowest = roll_out(rule, pieces[0][:32], SCENARIO)
    np.testing.assert_allclose(result.measures["edf"][:, 0].T, [lowest.throughput, lowest.loss])


def test_the_columns_on_an_episode_worked_out_by_hand():
    """User 1 is served in odd slots, and its first block fails. User 2 is never served."""
    arrivals, gains = np.zeros((8, 3)), np.full((8, 3, 1), 1e6)
    arrivals[[1, 3, 4], 1], arrivals[0, 2], gains[1] = 10, 10, 0
    slots = iter(range(8))

    def mine(observations):
        owner = 1 if next(slots) % 2 else 3
        return {"owner": [[owner]], "power": [[1.0]], "mcs": [[0, 0, 0]]}

    trace = Trace(gains, arrivals, [0, 8, 2], np.full((8, 3), 0.5))
    row = benchmark(mine, trace, ack_delay=1, slot_ms=0.5, loss_price=3)["mine"]
    assert row.throughput == pytest.approx(30 / (720e3 * 0.004))
    assert (row.loss, row.satisfied, row.score) == (0.5, 0.5, row.throughput - 1.5)
    assert (row.delay_p99_ms, row.bler, row.fairness) == pytest.approx((1.5, 1 / 3, 1 / 3))


def test_a_scheduler_cannot_change_what_it_is_scored_on():
    def vandal(observations):
        actions = zero_weights(observations)
        for values in observations.values():
            values[...] = 0
        return actions

    result = benchmark([vandal, zero_weights], TRACES)
    assert result["vandal"].score == result["zero_weights"].score
    assert result.problem_hash == benchmark([], TRACES).problem_hash


def test_a_scheduler_with_state_is_reset_for_each_batch():
    class InTurns:
        def reset(self):
            self.slot = 0

        def __call__(self, observations):
            self.slot += 1
            return np.full((len(observations["queue"]), 3), self.slot % 3)

    first, second = benchmark({"mine": [InTurns()] * 2}, TRACES).scores["mine"].score
    assert first.tolist() == second.tolist() == roll_out(InTurns(), TRACES, SCENARIO).score.tolist()
    with pytest.raises(InputError, match="give an instance"):
        benchmark(InTurns, TRACES)


def test_the_hash_follows_the_episodes_and_not_the_methods():
    def hash_of(method="edf", **options):
        return benchmark(method, SCENARIO, num_problems=2, **options).problem_hash

    assert hash_of() == hash_of("max-rate")
    others = hash_of(seed=1), hash_of(traffic="gaming"), hash_of(sinr_range_db=(0, 9))
    assert len({hash_of(), *others}) == 4


def test_the_table_says_whose_constants_it_used():
    own = make_scheduler("edf", constants={"priority": 1.0})
    methods = {"own": own, "walker": make_scheduler("edf", "walk")}
    notes = str(benchmark(methods, "rush", num_problems=1)).split("\n\n")[2].splitlines()
    assert [note.split(",")[0] for note in notes[1:]] == [
        "own: constants given by the caller.",
        "walker: constants tuned for another scenario (the unchanged walk)",
    ]


def test_tuned_constants_are_played_and_stored(monkeypatch):
    def tune(name, scenario, objective):
        return make_scheduler(name).constants | {"priority": scenario.report_period / 4}

    monkeypatch.setattr(evaluator, "tune_constants", tune)
    own = make_scheduler("edf")
    methods = {"edf": "edf", "own": own, "fresh": "predictive+fresh"}
    benchmark(methods, SCENARIO, num_problems=3, tune=True).save("out")
    result = load_results("out")
    constants = {name: runs[0]["values"] for name, runs in result.setting["constants"].items()}
    assert (constants["edf"]["priority"], constants["fresh"]["priority"]) == (1.25, 0.25)
    assert constants["own"] == own.constants
    traces = next(SchedulingEvaluator().fixed_problems(SCENARIO, 3, Stream.BENCHMARK, 0))
    totals = roll_out(make_scheduler("edf", SCENARIO, constants["edf"]), traces, SCENARIO)
    assert result["edf"].score == totals.score.mean()
    assert "zhao-wang, predictive, edf, fresh: constants tuned for this scenario" in str(result)


def test_the_command_runs_on_recorded_channels_and_packets(capsys):
    np.save("series.npy", np.random.default_rng(0).exponential(50, (120, 2, 3)))
    np.savetxt("packets.txt", [[0.004 * number, 300] for number in range(100)])
    traffic = json.dumps(["best-effort", {"file": "packets.txt", "deadline_ms": 20}])
    line = "benchmark edf --only --scenario rush:num_slots=40:warmup_slots=10 --channels series.npy"
    assert main([*line.split(), f"--set=traffic={traffic}", "--problems=4", "--out=out"]) == 0
    table, result = capsys.readouterr().out, load_results("out")
    assert "overlapping windows of one recorded series, which has room for 2" in table
    assert table == f"{result}\n"
    with Path("out/problems.csv").open() as file:
        scores = [float(row["score"]) for row in csv.DictReader(file) if row["method"] == "edf"]
    assert scores == result.scores["edf"].score[0].tolist()
    assert {path.stem for path in Path("out").glob("*.png")} == {"delay", "throughput_vs_loss"}


def test_users_without_packets_leave_their_columns_empty():
    result = benchmark([], SCENARIO, num_problems=2, traffic="best-effort")
    result.save("out")
    assert (result["predictive"].satisfied, result["predictive"].delay_p99_ms) == (None, None)


def environment(mode):
    return DummyVecEnv([lambda: gym.make("OFDMScheduler-v0", scenario=SCENARIO, action_mode=mode)])


@pytest.mark.parametrize(
    ("algorithm", "mode", "options"),
    [(SAC, "weights", {"buffer_size": 50}), (PPO, "picks", {"n_steps": 16, "batch_size": 16})],
)
def test_an_sb3_model_is_scored_as_it_plays(algorithm, mode, options):
    envs = VecNormalize(VecFrameStack(environment(mode), 2), norm_reward=False)
    model = algorithm("MultiInputPolicy", envs, seed=0, **options).learn(16)
    score = benchmark({"model": model}, TRACES[0])["model"].score
    envs.training = False
    envs.set_options({"trace": TRACES[0]})
    observations, total = envs.reset(), 0.0
    for _ in range(40):
        observations, rewards, _, _ = envs.step(model.predict(observations, deterministic=True)[0])
        total += rewards.item()
    assert score == pytest.approx(total / 40, rel=1e-5)
    with pytest.raises(InputError, match="not trained on OFDM-v0"):
        benchmark(model, "tiny", num_problems=1)
    with pytest.raises(InputError, match="not trained on OFDMScheduler-v0 at 12 users"):
        benchmark(model, "rush")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: benchmark("dual", "rush"), "for OFDM-v0, but this scenario belongs to OFDMSch"),
        (lambda: benchmark("edf", "tiny"), "for OFDMScheduler-v0.*such as 'rush'"),
        (lambda: benchmark("pretrained-scheduler", "tiny"), "for OFDMScheduler-v0"),
        (lambda: benchmark(make_scheduler("edf"), "tiny"), "for OFDMScheduler-v0"),
        (lambda: benchmark(load_policy(), "rush"), "for OFDM-v0"),
        (lambda: benchmark(STORED / "v1" / "run", "rush"), "for OFDM-v0"),
        (lambda: benchmark("pretrained+guarded", "rush"), "without it"),
        (lambda: benchmark("math:sqrt", TRACES), "from a batch of observations"),
        (lambda: benchmark({"predictive": "edf"}, "rush"), "kept for the built-in"),
        (lambda: benchmark({"predictive+fresh": "edf"}, "rush"), "kept for the built-in"),
        (lambda: benchmark("dual", "tiny", tune=True), "only schedulers"),
        (lambda: benchmark("edf", TRACES, tune=True), "needs validation episodes"),
        (lambda: benchmark("edf", TRACES, fading="EPA"), "option for your own traces"),
    ],
)
def test_what_does_not_fit_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
