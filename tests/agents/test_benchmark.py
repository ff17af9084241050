import csv
import dataclasses
from pathlib import Path

import numpy as np
import pytest

from helpers import STORED
from ofdm_agents import benchmark, load_policy, load_results
from ofdm_agents.allocation.evaluation.evaluator import AllocationEvaluator
from ofdm_gym import METHODS, InputError, Problem, allocate, get_scenario, upper_bound
from ofdm_gym.common.seeding import Stream

PROBLEMS = get_scenario("tiny").sample(40, seed=0)


def test_the_table_holds_what_the_methods_score():
    result = benchmark(None, PROBLEMS)
    assert list(result.scores) == [*METHODS, "pretrained", "pretrained+guarded"]
    expert, dual, row = allocate(PROBLEMS), allocate(PROBLEMS, "dual"), result["dual"]
    gain, rates = dual.sum_rate - expert.sum_rate, dual.rates[dual.feasible]
    assert row.mean_sum_rate == pytest.approx(dual.sum_rate.mean())
    assert row.share_of_bound == pytest.approx(dual.sum_rate.sum() / upper_bound(PROBLEMS).sum())
    assert row.outage_interval[0] < row.outage == 1 - dual.feasible.mean() < row.outage_interval[1]
    assert row.gain == pytest.approx(gain.mean())
    assert np.ptp(row.gain_interval) == pytest.approx(2 * 1.96 * gain.std() / 40**0.5, rel=0.15)
    assert (row.wins, row.ties, row.losses) == ((gain > 1e-6).mean(), (gain <= 1e-6).mean(), 0)
    assert row.relative_gain == pytest.approx(gain.sum() / expert.sum_rate.sum())
    assert row.relative_gain_interval[0] < row.relative_gain < row.relative_gain_interval[1]
    assert row.fairness == pytest.approx((rates.mean(1) ** 2 / (rates**2).mean(1)).mean())
    assert f"{row.mean_sum_rate:.2f}" in str(result)
    assert not any(scores.illegal.any() for scores in result.scores.values())


@pytest.mark.parametrize(
    "forge",
    [
        lambda honest: {"power": honest.power * 1.001 + 0.001},
        lambda honest: {"power": np.r_[np.nan, honest.power[1:]]},
        lambda honest: {"power": honest.power + np.r_[-5, 5, np.zeros(6)]},
        lambda honest: {"assignment": np.r_[3, honest.assignment[1:]]},
        lambda honest: {"assignment": np.r_[-1, honest.assignment[1:]]},
        lambda honest: {"assignment": np.r_[np.nan, honest.assignment[1:]]},
        lambda honest: {"assignment": honest.assignment + 0.5},
    ],
)
def test_a_cheat_is_caught(forge):
    def cheat(problem):
        honest = allocate(problem)
        return dataclasses.replace(honest, **forge(honest), sum_rate=1e9, feasible=True)

    result = benchmark({"cheat": cheat}, PROBLEMS[allocate(PROBLEMS).feasible])
    assert (result["cheat"].mean_sum_rate, result["cheat"].outage) == (0, 1)
    assert f"{len(result.bound)} illegal answers" in str(result)


def test_a_missed_minimum_is_an_outage_whatever_is_claimed():
    def boast(problem):
        return allocate(Problem(problem.gains, 0, problem.power_budget))

    scores = benchmark({"boast": boast}, PROBLEMS).scores["boast"]
    np.testing.assert_array_equal(scores.feasible[0], allocate(PROBLEMS, "max-snr").feasible)
    assert not scores.feasible.all()


def test_a_function_may_return_only_owners():
    row = benchmark({"mine": lambda problem: list(allocate(problem).assignment)}, PROBLEMS)["mine"]
    assert row.ties == 1
    with pytest.raises(InputError, match="one owner per subchannel"):
        benchmark({"mine": lambda problem: [0]}, PROBLEMS)


def test_runs_of_one_method_aggregate():
    result = benchmark({"both": ["dual", "zhao-wang"], "dual": "dual"}, PROBLEMS)
    assert result["both"].gain == pytest.approx(result["dual"].gain / 2)
    assert np.ptp(result["both"].gain_interval) > np.ptp(result["dual"].gain_interval)


def test_the_tight_bound_is_shown_where_it_differs():
    result = benchmark("dual", PROBLEMS)
    share = result["dual"].mean_sum_rate / upper_bound(PROBLEMS, tight=True).mean()
    assert result["dual"].share_of_tight_bound == pytest.approx(share)
    assert share > result["dual"].share_of_bound
    assert f"{share:.2%}" in str(result)
    assert "| tight bound" in str(result)
    assert "tight" not in str(benchmark("dual", "tiny", num_problems=20, min_rates=0))


def test_two_functions_with_one_name_are_both_scored():
    def by(method):
        return lambda problem: allocate(problem, method)

    result = benchmark([by("dual"), by("max-snr"), "dual", "dual", "max-snr"], PROBLEMS)
    assert list(result.scores) == ["zhao-wang", "<lambda>", "<lambda> (2)", "dual", "max-snr"]
    assert result["<lambda>"].gain == result["dual"].gain
    assert result["<lambda> (2)"].gain == result["max-snr"].gain


def test_a_folder_of_seeds_stands_for_its_runs():
    for seed, source in enumerate(["pretrained", STORED / "v1" / "run"]):
        load_policy(source).save(f"runs/seed-{seed}")
    methods = {"all": Path("runs"), "guarded": "runs+guarded", "last": "runs/seed-1+guarded"}
    result = benchmark(methods | {"first": "pretrained"}, PROBLEMS)
    assert result["all"].run_means[0] == result["first"].mean_sum_rate
    assert result["guarded"].run_means[1] == result["last"].mean_sum_rate
    assert len(result["all"].run_means) == 2


def test_the_hash_follows_the_problems_and_not_the_methods():
    def hash_of(method="dual", **options):
        return benchmark(method, "tiny", num_problems=20, **options).problem_hash

    assert hash_of() == hash_of("random")
    assert len({hash_of(), hash_of(seed=1), hash_of(min_rates=3), hash_of(power_budget=3)}) == 4


def test_no_seed_reaches_the_benchmarks_problems():
    scenario = get_scenario("tiny")
    draws = [
        next(AllocationEvaluator().fixed_problems(scenario, 250, stream, 0)) for stream in Stream
    ]
    gains = np.concatenate([problems.gains for problems in [*draws, scenario.sample(250, 0)]])
    assert len(np.unique(gains)) == gains.size


def test_an_infeasible_scenario_is_scored_and_not_skipped():
    result = benchmark("dual", "tiny", num_problems=5, min_rates=5000)
    result.save("out")
    assert (result["dual"].outage, result["dual"].share_of_bound) == (1, None)
    assert "nan" not in str(result)


def test_saved_results_come_back_whole_and_names_stay_text():
    name = "=SUM(A1)|$\\frac$"
    result = benchmark({name: "exact"}, PROBLEMS)
    result.save("out")
    assert load_results("out").summary == result.summary
    table = [line for line in str(result).splitlines() if line.startswith("| ")]
    assert any(line.startswith("| =SUM(A1)\\|$") for line in table)
    assert len({line.replace("\\|", "").count("|") for line in table}) == 1
    with Path("out/problems.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == f"'{name}"]
    assert [float(row["sum_rate"]) for row in rows] == result.scores[name].sum_rate[0].tolist()
    assert len(list(Path("out").glob("*.png"))) == 2
    with pytest.raises(InputError, match="--overwrite"):
        result.save("out")
