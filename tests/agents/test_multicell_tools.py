"""`OFDMMultiCell-v0` in the benchmark, datasets and training."""

import numpy as np
import pytest
import safetensors.numpy
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_checker import check_env

import ofdm_agents
from fake_device import FAKE, fake_device
from helpers import assert_same
from ofdm_agents import resume, train
from ofdm_agents.multicell.advantages import Counterfactual, Slopes, slopes_of
from ofdm_gym import (
    MULTICELL_BASELINES,
    InputError,
    MultiCellTrace,
    OFDMMultiCellEnv,
    get_scenario,
    multicell_parallel_env,
)
from ofdm_gym.multicell.episodes import Episodes
from ofdm_gym.multicell.outcome import outcome_of

SMALL = {"num_cells": 3, "num_users": 2, "num_subchannels": 4, "num_slots": 10, "side_m": 50}
BRIEF = {"round_steps": 160, "batch_size": 32, "width": 16, "validations": 1} | SMALL
BRIEF |= {"validation_problems": 16, "test_problems": 16}


def strongest(observations):
    return observations["gain_db"].argmax(axis=-2)


@pytest.mark.filterwarnings("ignore:.*(unconventional shape|image|resolution)")
@pytest.mark.parametrize(("mode", "algorithm"), [("picks", PPO), ("weights", SAC)])
def test_sb3_accepts_the_environment_and_its_models_are_marked(mode, algorithm):
    env = OFDMMultiCellEnv(action_mode=mode, **SMALL)
    check_env(env)
    sizes = {"n_steps": 16} if algorithm is PPO else {"buffer_size": 16, "learning_starts": 14}
    model = algorithm("MultiInputPolicy", env, batch_size=16, **sizes).learn(16)
    result = ofdm_agents.benchmark({"sb3": model}, "small-cells", num_problems=2, **SMALL)
    assert result["sb3"].centralised and np.isfinite(result["sb3"].score)


def test_the_table_marks_centralised_methods_and_is_stored():
    methods = [strongest, "best-response+fresh"]
    result = ofdm_agents.benchmark(methods, "small-cells", num_problems=4, **SMALL)
    assert [name for name, row in result.summary.items() if row.centralised] == methods[1:]
    row = result["strongest"]
    assert row.score == pytest.approx(row.throughput - 10 * row.shortfall)
    assert row.over_pricing == pytest.approx(row.score - result["pricing"].score)
    assert "tuned for the unchanged small-cells" in str(result)
    result.save("result")
    assert str(ofdm_agents.load_results("result")) == str(result)


def test_own_traces_are_scored_at_the_given_price():
    traces = MultiCellTrace(np.full((2, 4, 2, 1, 2, 3), 1.0), min_rates=6 * np.log2(1.5))
    result = ofdm_agents.benchmark(["max-rate"], traces, shortfall_price=2)
    assert result["max-rate"].score == pytest.approx(np.log2(1.5) - 2 * 0.5)


@pytest.mark.parametrize("teacher", ["pricing", "zhao-wang", strongest])
def test_a_dataset_replays_what_the_environment_does(teacher):
    ofdm_agents.create_dataset(2, scenario="small-cells", teacher=teacher, out="d.npz", **SMALL)
    dataset = ofdm_agents.load_dataset("d.npz")
    episode = dataset.episodes(0, 1)
    np.testing.assert_allclose(
        episode.infos["rates"][0].sum(axis=0) / 10, episode.observations["mean_rates"][0, -1], 1e-5
    )
    shortfall = episode.observations["backlog"][0, -1].mean()
    throughput = episode.infos["rates"].sum() / 12
    assert episode.rewards.sum() == pytest.approx(throughput - 10 * shortfall, abs=1e-3)


def test_a_teacher_that_needs_every_gain_is_not_recorded_without_them():
    with pytest.raises(InputError, match="num_neighbours=18"):
        ofdm_agents.create_dataset(1, scenario="small-cells-19", teacher="wmmse+fresh", out="d.npz")


def test_the_slopes_of_the_score_are_its_derivatives():
    def score(rates, power):
        return outcome_of(rates, power, np.full((1, 4), 4.0), 8, 10.0).score - power[:, 1]

    slopes = slopes_of(score, np.array([[0.0, 2.0, 4.0, 9.0]]), np.ones((1, 2)))
    np.testing.assert_allclose(16 * slopes.rates, [[[11, 11], [6, 1]]], rtol=0.01)
    np.testing.assert_allclose(slopes.power, [[0, -1]], atol=1e-6)


def test_an_advantage_is_what_the_environment_gives_when_one_cell_acts_otherwise():
    scenario, rng = get_scenario("small-cells", **SMALL), np.random.default_rng(0)
    trace, slopes = scenario.sample(seed=0), Slopes(rng.uniform(1, 6, (1, 3, 2)), np.zeros((1, 3)))
    actions, other = rng.uniform(-0.9, 0, (2, 1, 3, 6))

    def sent(actions):
        episodes = Episodes(trace, scenario)
        gains, before = episodes.gains, episodes.slot
        episodes.step(actions, "weights")
        return (slopes.rates * episodes.rates).sum(), (gains, before, episodes.slot)

    worth, slot = sent(actions)
    advantages = Counterfactual(*slot, actions, slopes).advantages(np.stack([actions, other]))
    for cell in range(3):
        for entries in (slice(0, 2), *(slice(at, at + 1) for at in range(2, 6))):
            changed = actions.copy()
            changed[0, cell, entries] = other[0, cell, entries]
            found = 2 * advantages[1, 0, cell, entries]
            np.testing.assert_allclose(found, sent(changed)[0] - worth, atol=1e-3)


def test_the_policy_acts_on_one_cell_and_ignores_the_order_of_what_it_sees():
    policy = ofdm_agents.load_policy("pretrained-multicell")
    env = OFDMMultiCellEnv(action_mode="weights", **SMALL)
    seen = env.step(policy(env.reset(seed=0)[0]))[0]
    actions, cell = policy(seen), {key: values[1] for key, values in seen.items()}
    np.testing.assert_allclose(policy(cell), actions[1], atol=1e-4)
    mirrored = policy({key: np.flip(values).copy() for key, values in cell.items()})
    np.testing.assert_allclose(np.r_[mirrored[1::-1], mirrored[:1:-1]], actions[1], atol=1e-4)


def test_the_pretrained_policy_beats_pricing():
    scenario = get_scenario("small-cells")
    result = ofdm_agents.benchmark("pretrained", scenario.sample(12, seed=0))
    assert result["pretrained"].over_pricing > 0.05


def test_training_learns():
    run = ofdm_agents.train("small-cells", steps=3200, out="run", **BRIEF)
    rows = run.results[0].summary
    (trained,) = (row for name, row in rows.items() if name not in MULTICELL_BASELINES)
    assert trained.score > rows["deficit-weighted"].score + 1


class Linear(torch.nn.Module):
    def __init__(self, observation_space, action_space):
        super().__init__()
        self.layer = torch.nn.Linear(*observation_space["backlog"].shape, *action_space.shape)

    def forward(self, observations):
        output = self.layer(observations["backlog"] / 100)
        return output, output[:, 0]


def thrift(outcome):
    return -outcome.power.mean(axis=1)


def test_a_users_network_learns_a_users_objective():
    options = BRIEF | {"width": None, "test_problems": 0, "learning_rate": 0.05}
    run = ofdm_agents.train("small-cells", network=Linear, objective=thrift, steps=1600, **options)
    result = ofdm_agents.benchmark(
        {"own": run.folder},
        "small-cells",
        network=Linear,
        objective=thrift,
        num_problems=2,
        **SMALL,
    )
    assert result["own"].score == pytest.approx(-result["own"].power)
    assert result["own"].power < 0.1


def test_an_objective_is_the_reward_of_every_form():
    env = OFDMMultiCellEnv(objective=thrift, reward="gain", **SMALL)
    env.reset(seed=0)
    assert sum(env.step(np.arange(12) % 2 * 2)[1] for _ in range(10)) == pytest.approx(0.5)
    cells = multicell_parallel_env(objective=thrift, **SMALL)
    cells.reset(seed=0)
    rewards = cells.step(dict.fromkeys(cells.agents, np.zeros(4, int)))[1]
    assert list(rewards.values()) == pytest.approx([-0.1] * 3)
    with pytest.raises(InputError, match="credit='team'"):
        multicell_parallel_env(objective=thrift, credit="own")


def test_cloning_learns():
    ofdm_agents.create_dataset(32, scenario="small-cells", teacher="pricing", out="d.npz", **SMALL)
    options = BRIEF | {"algo": "bc", "dataset": "d.npz", "steps": 1600, "learning_rate": 0.02}
    run = ofdm_agents.train("small-cells", **options)
    assert run.validation_score > run.results[0]["deficit-weighted"].score + 1


@pytest.mark.parametrize("setting", [{"gamma": 0.9}, {"ppo_kwargs": {"vf_coef": 1.0}}])
def test_settings_of_a_critic_are_refused(setting):
    with pytest.raises(InputError, match="OFDMMultiCell-v0"):
        ofdm_agents.train("small-cells", **BRIEF, **setting)


def test_sweeps_run_and_tuning_follows_the_objective():
    tiny = {"num_users": 1, "num_subchannels": 1, "num_slots": 2, "num_problems": 8}
    sweep = ofdm_agents.sweep(["max-rate"], "small-cells", over={"num_cells": [1, 4]}, **tiny)
    alone, together = (result["max-rate"].throughput for result in sweep.results)
    assert alone > together
    options = tiny | {"num_cells": 4, "objective": thrift}
    before, after = (
        ofdm_agents.benchmark([], "small-cells", tune=t, **options) for t in (False, True)
    )
    assert after["pricing"].score > before["pricing"].score


def test_seeds_differ_and_a_stopped_run_resumes_to_the_same_weights_on_any_device():
    options = {"num_cells": 2, "num_slots": 4, "steps": 32, "round_steps": 16, "batch_size": 16}
    options |= {"width": 8, "validations": 1, "validation_problems": 2, "test_problems": 0}
    train("small-cells", out="both", seeds=[0, 1], **options)
    train("small-cells", out="stopped", seed=1, callback=lambda _: False, **options)
    resume("stopped")
    first, second, resumed = (
        safetensors.numpy.load_file(f"{folder}/checkpoint.safetensors")
        for folder in ("both/seed-0", "both/seed-1", "stopped")
    )
    assert_same(second, resumed)
    assert any((first[name] != second[name]).any() for name in first)
    with fake_device():
        assert np.isfinite(train("small-cells", device=FAKE, **options).validation_score)
