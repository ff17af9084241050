"""A user's objective and metrics, from the reward through validation to the table."""

import csv
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from helpers import BRIEF, progress_of, random_legal
from ofdm_agents import benchmark, load_policy, load_results, resume, train
from ofdm_agents.allocation.evaluation.evaluator import AllocationEvaluator
from ofdm_agents.evaluation.statistics import mean_interval
from ofdm_gym import InputError, OFDMEnv, OFDMSchedulerEnv, allocate, get_scenario, make_scheduler
from ofdm_gym.common.seeding import Stream

CELL = {"num_users": 4, "num_subchannels": 3, "num_slots": 16, "warmup_slots": 10}
PROBLEMS = get_scenario("tiny").sample(30, seed=0)


def fairness(outcome):
    return np.log1p(outcome.rates).sum(axis=-1)


def worst_user(outcome):
    return outcome.rates.min(axis=1)


@pytest.mark.parametrize("reward", ["dense", "sparse"])
def test_one_slot_rewards_follow_the_experts_completion(reward):
    envs = gym.make_vec("OFDM-v0", 30, scenario="tiny", objective=fairness, reward=reward)
    _, info = envs.reset(options={"problem": PROBLEMS})
    rng, total, expert = np.random.default_rng(0), 0, fairness(allocate(PROBLEMS))
    for step in range(8):
        _, rewards, _, _, info = envs.step(random_legal(info["action_mask"], rng))
        total += rewards
        completed = allocate(PROBLEMS, partial_assignment=envs.assignment)
        expected = fairness(completed) - expert if reward == "dense" or step == 7 else 0
        np.testing.assert_allclose(total, expected, atol=1e-9)
    assert total.any()


def scheduled(env, act):
    """The return, and each user's bits per symbol as a mean over the slots."""
    observation, _ = env.reset(seed=0)
    total, bits = 0, 0
    for _ in range(16):
        observation, reward, *_, info = env.step(act(observation))
        total, bits = total + reward, bits + info["delivered_bits"]
    return total, np.log1p(bits / (0.8 * 720 * 16)).sum()


def test_a_schedulers_return_is_the_objective_or_its_gain():
    def idle(_):
        return np.zeros(16)

    total, value = scheduled(OFDMSchedulerEnv(objective=fairness, **CELL), idle)
    assert total == pytest.approx(value)
    _, paper = scheduled(
        OFDMSchedulerEnv(action_mode="grants", **CELL), make_scheduler("zhao-wang")
    )
    gain, _ = scheduled(OFDMSchedulerEnv(objective=fairness, reward="gain", **CELL), idle)
    assert gain == pytest.approx(value - paper)


def test_the_table_is_paired_on_the_objective_and_has_no_bound():
    result = benchmark("dual", PROBLEMS, objective=fairness, metrics={"=worst": worst_user})
    dual, row = allocate(PROBLEMS, "dual"), result["dual"]
    assert row.score == pytest.approx(fairness(dual).mean())
    assert row.score_interval == pytest.approx(mean_interval(fairness(dual)[None]))
    assert row.gain == pytest.approx((fairness(dual) - fairness(allocate(PROBLEMS))).mean())
    assert row.metrics == {"=worst": pytest.approx(worst_user(dual).mean())}
    assert row.mean_sum_rate == pytest.approx(dual.sum_rate.mean())
    assert "bound" not in str(result)
    assert f"| {row.metrics['=worst']:.4g} [" in str(result)
    result.save("out")
    assert load_results("out").summary == result.summary
    with Path("out/problems.csv").open() as file:
        rows = [each for each in csv.DictReader(file) if each["method"] == "dual"]
    assert [float(each["objective"]) for each in rows] == pytest.approx(fairness(dual))
    assert [float(each["'=worst"]) for each in rows] == pytest.approx(worst_user(dual))


def test_a_metric_cannot_change_a_score():
    def vandal(outcome):
        outcome.score[:] = 0
        return outcome.feasible

    result = benchmark("dual", PROBLEMS, metrics={"served": vandal})["dual"]
    assert result.score == benchmark("dual", PROBLEMS)["dual"].score
    assert result.metrics["served"] == pytest.approx(1 - result.outage)


def test_tuning_follows_the_objective():
    from ofdm_agents.scheduling.evaluation.tuning import tune

    def waste(outcome):
        return outcome.failed_blocks.sum(axis=1)

    scenario = get_scenario("rush", **CELL)
    rule = make_scheduler("edf", scenario, tune("edf", scenario, objective=waste, effort=0.3))
    result = benchmark({"tuned": rule, "edf": "edf"}, scenario, num_problems=20, objective=waste)
    assert result["tuned"].score > result["edf"].score + 2


def test_validation_and_the_closing_table_follow_the_objective():
    run = train("tiny", objective=fairness, metrics={"worst": worst_user}, **BRIEF)
    (problems,) = AllocationEvaluator().fixed_problems(
        get_scenario("tiny"), 20, Stream.VALIDATION, 0
    )
    assert run.validation_score == pytest.approx(fairness(load_policy(run.folder)(problems)).mean())
    assert run.validation_score == max(e["shares"][0] for e in progress_of(run.folder)["history"])
    assert run.results[0].setting["objective"] == "fairness"
    assert "worst" in run.results[0]["learned"].metrics
    with pytest.raises(InputError, match=r"your own objective, .*fairness; pass it"):
        resume(run.folder)
    assert resume(run.folder, objective=fairness).validation_score == run.validation_score


def test_a_scheduler_learns_to_favour_the_user_that_the_objective_names():
    def first_user(outcome):
        return outcome.rates[:, 0]

    options = CELL | {"steps": 12_000, "round_steps": 1024, "batch_size": 256, "test_problems": 0}
    run = train("rush", objective=first_user, validation_problems=32, **options)
    assert run.validation_score > 1.3 * progress_of(run.folder)["history"][0]["shares"][0]


def test_the_best_sample_is_never_worse_than_the_greedy_one_by_the_objective():
    methods = ["pretrained", "pretrained+best8"]
    for objective in (None, worst_user):
        result = benchmark(methods, PROBLEMS, objective=objective)
        greedy, best = map(result.score_of, methods)
        assert (best >= greedy - 1e-9).all()
        assert (best > greedy + 1e-6).any()
    policy = load_policy(samples=8)
    assert policy(PROBLEMS).sum_rate.tolist() == policy(PROBLEMS).sum_rate.tolist()
    with pytest.raises(InputError, match="samples has no effect"):
        load_policy("pretrained-scheduler", samples=8)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"objective": lambda outcome: outcome.rates},
            r"shape \(B,\) = \(20,\), and gave shape \(20, 3",
        ),
        ({"objective": lambda outcome: outcome.rates.sum()}, r"gave shape \(\)"),
        ({"objective": lambda outcome: outcome.score * np.nan}, "gave NaN"),
        ({"objective": lambda o: np.log(o.rates).sum(1), "scenario": "rush", **CELL}, "np.log1p"),
        ({"objective": "fairness"}, "module:name"),
        ({"objective": fairness, "potential": "bound"}, "no effect with your own objective"),
        ({"metrics": {"all": lambda outcome: outcome.rates}}, "the metric 'all' must return"),
    ],
)
def test_a_bad_objective_fails_before_training(options, message):
    with pytest.raises(InputError, match=message):
        train(**{"scenario": "tiny"} | BRIEF | options)
    assert not Path("runs").exists()


def test_the_sum_rate_reward_is_refused_beside_an_objective():
    with pytest.raises(InputError, match="belongs to the built-in objective"):
        OFDMEnv(objective=fairness, reward="sum-rate")
