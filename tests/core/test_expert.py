import numpy as np
import pytest

import oracles
from ofdm_gym import Problem, allocate, distribute_power, get_scenario


@pytest.mark.parametrize("name", ["tiny", "paper", "mixed", "crowded"])
def test_equals_a_plain_table_one(name):
    problems = get_scenario(name).sample(60, seed=1)
    results = allocate(problems)
    assert 0 < results.feasible.mean() < 1
    for problem, result in zip(problems, results, strict=True):
        np.testing.assert_array_equal(result.assignment, oracles.table_one(problem))
        assert result.sum_rate == pytest.approx(oracles.best_sum_rate(problem, result.assignment))


@pytest.mark.parametrize(
    ("name", "mean", "interval", "outage"),
    [
        ("paper", 421, 3, 0.087),
        ("tiny", 46, 1, 0.14),
        ("mixed", 377, 7, 0.17),
        ("crowded", 521, 11, 0.12),
    ],
)
def test_means_match_an_independent_prototype(name, mean, interval, outage):
    results = allocate(get_scenario(name).sample(20_000, seed=0))
    own_interval = 1.96 * results.sum_rate.std() / np.sqrt(20_000)
    assert abs(results.sum_rate.mean() - mean) < interval + own_interval
    assert 1 - results.feasible.mean() == pytest.approx(outage, abs=0.015)


def test_power_meets_the_kkt_conditions_for_any_assignment():
    problems = get_scenario("mixed", power_budget=20).sample(200, seed=2)
    results = distribute_power(problems, np.random.default_rng(0).integers(4, size=(200, 64)))
    served = np.flatnonzero(results.feasible)
    assert len(served) > 100
    for problem, result in zip(problems[served], results[served], strict=True):
        floors = 1 / problem.gains[result.assignment, np.arange(64)]
        wet = result.power > 0
        levels = np.array(
            [(floors + result.power)[wet & (result.assignment == user)][0] for user in range(4)]
        )
        assert result.power.sum() == pytest.approx(20, rel=1e-12)
        np.testing.assert_allclose(
            result.power, np.maximum(levels[result.assignment] - floors, 0), atol=1e-9
        )
        slack = result.rates - problem.min_rates
        assert (slack > -1e-9).all()
        np.testing.assert_allclose(levels[slack > 1e-7], levels.min(), rtol=1e-9)


def test_required_power_is_the_edge_of_feasibility():
    problem = get_scenario("paper").sample(seed=3)
    result = allocate(problem)
    for factor in (1 - 1e-9, 1 + 1e-9):
        edge = Problem(problem.gains, problem.min_rates, result.required_power * factor)
        assert distribute_power(edge, result.assignment).feasible == (factor > 1)


def test_a_partial_assignment_is_kept_and_completed():
    problems = get_scenario("paper").sample(50, seed=4)
    partial = np.full((50, 64), -1)
    partial[:, :5] = 3
    owners = allocate(problems, partial_assignment=partial).assignment
    assert (owners[:, :5] == 3).all()
    assert (owners >= 0).all()


@pytest.mark.parametrize(
    ("gains", "min_rates", "budget", "owners", "sum_rate"),
    [
        pytest.param([[1, 3], [3, 1]], 0, 2, [1, 0], 4, id="no minimums"),
        pytest.param([[3, 3]], 1, 2, [0, 0], 4, id="one user"),
        pytest.param([[0, 0], [0, 0]], 0, 2, [0, 0], 0, id="all gains zero"),
        pytest.param([[3, 0, 1], [1, 0, 3]], 1, 2, [0, 0, 1], 4, id="a null subchannel"),
        pytest.param([[1, 1, 1], [1, 1, 1]], 1, 3, [0, 1, 0], 3, id="ties"),
        pytest.param([[1], [3], [7]], [0, 1, 0], 1, [1], 2, id="more users than subchannels"),
        pytest.param([[1, 1]], 2, 2, [0, 0], 2, id="the budget met exactly"),
        pytest.param(np.ones((1, 1024)), 1500, 3072, [0] * 1024, 2048, id="2^R overflows"),
    ],
)
def test_edge_cases_that_can_be_served(gains, min_rates, budget, owners, sum_rate):
    result = allocate(Problem(gains, min_rates, budget))
    assert result.feasible
    assert result.assignment.tolist() == owners
    assert result.sum_rate == pytest.approx(sum_rate)


@pytest.mark.parametrize(
    ("gains", "min_rates"),
    [([[1], [2]], 1), ([[0, 0], [1, 1]], 1), ([[1, 1]], 5000), ([[1, 1]], 1e308)],
)
def test_edge_cases_that_no_power_serves(gains, min_rates):
    result = allocate(Problem(gains, min_rates, 1))
    assert (result.feasible, result.sum_rate, result.required_power) == (False, 0, np.inf)
    assert (result.assignment >= 0).all()
