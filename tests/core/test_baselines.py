import numpy as np
import pytest

import oracles
from cvxpy_bound import cvxpy_bound
from ofdm_gym import METHODS, Problem, allocate, distribute_power, get_scenario, upper_bound
from ofdm_gym.allocation.solvers.partial_bound import PartialBound


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("name", "count"), [("tiny", 60), ("mixed", 30)])
def test_bound_matches_cvxpy(name, count):
    problems = get_scenario(name, power_budget=0.5).sample(count, seed=0)
    expected = np.array([cvxpy_bound(problem) for problem in problems])
    solved = ~np.isnan(expected)
    assert solved.mean() > 0.8
    assert 0 < (expected[solved] == 0).mean() < 0.8
    np.testing.assert_allclose(upper_bound(problems)[solved], expected[solved], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("users", "subchannels"), [(3, 8), (10, 12), (6, 6)])
def test_tight_bound_matches_cvxpy(users, subchannels):
    size = {"num_users": users, "num_subchannels": subchannels}
    drawn = get_scenario(min_rates=2, power_budget=8, **size).sample(20, seed=0)
    problems = Problem(drawn.gains, [0] + [2] * (users - 1), 8)
    expected = np.array([cvxpy_bound(problem, tight=True) for problem in problems])
    solved, tight = ~np.isnan(expected), upper_bound(problems, tight=True)
    assert solved.mean() > 0.7
    np.testing.assert_allclose(tight[solved], expected[solved], rtol=1e-5)
    assert (tight <= upper_bound(problems)).all()
    assert tight.mean() < 0.995 * upper_bound(problems).mean()


@pytest.mark.parametrize("gain", [1e-6, 1e-3, 1, 1e6, 1e12])
def test_bound_of_identical_users_is_plain_water_filling(gain):
    capacity = 6 * np.log1p(gain * 2 / 6) / np.log(2)
    gains = np.pad(np.full((4, 6), gain), ((0, 0), (0, 2)))
    assert upper_bound(Problem(gains, 0.24 * capacity, 2)) == pytest.approx(capacity, rel=1e-6)
    assert upper_bound(Problem(gains, 0.26 * capacity, 2)) == 0


@pytest.mark.parametrize("steps", [0, 1, 5, 20])
def test_a_bound_stopped_early_is_looser_and_never_wrong(steps):
    problems = get_scenario("mixed").sample(200, seed=1)
    early, final = upper_bound(problems, max_steps=steps), upper_bound(problems)
    assert (early >= final).all()
    assert (early > final).any()


@pytest.mark.parametrize("name", ["tiny", "paper", "crowded"])
def test_no_method_exceeds_the_bound(name):
    problems = get_scenario(name).sample(100, seed=2)
    bound = upper_bound(problems, tight=True)
    for method in METHODS:
        options = {"max_nodes": 20} if method == "exact" else {}
        assert (allocate(problems, method, **options).sum_rate <= bound).all(), method


@pytest.mark.parametrize(("users", "subchannels"), [(2, 9), (3, 7), (4, 5), (5, 3)])
def test_exact_equals_exhaustive_search(users, subchannels):
    size = {"num_users": users, "num_subchannels": subchannels}
    problems = get_scenario("tiny", min_rate_range=(0, 6), **size).sample(40, seed=3)
    owners = oracles.every_assignment(users, subchannels)
    for problem, result in zip(problems, allocate(problems, "exact", tolerance=1e-9), strict=True):
        copies = Problem(np.tile(problem.gains, (len(owners), 1, 1)), problem.min_rates, 2)
        optimum = distribute_power(copies, owners).sum_rate.max()
        assert result.optimal
        assert result.sum_rate == pytest.approx(optimum, rel=1e-8)
        assert optimum <= upper_bound(problem, tight=True) <= upper_bound(problem)


def test_exact_proves_paper_problems():
    assert (
        allocate(get_scenario().sample(200, seed=4), "exact", tolerance=1e-4).optimal.mean() >= 0.97
    )


def test_exact_at_its_work_limit_claims_only_what_it_proved():
    problems = get_scenario().sample(100, seed=5)
    cut, again = (allocate(problems, "exact", max_nodes=2) for _ in range(2))
    optimum = allocate(problems, "exact").sum_rate
    np.testing.assert_equal(vars(cut), vars(again))
    assert cut.nodes.max() == 2
    assert not cut.optimal.all()
    assert (cut.bound >= optimum * (1 - 1e-12)).all()
    np.testing.assert_allclose(cut.sum_rate[cut.optimal], optimum[cut.optimal], rtol=1e-6)


@pytest.mark.parametrize(("name", "share"), [("paper", 0.997), ("crowded", 0.95)])
def test_dual_is_near_the_bound_and_never_below_the_expert(name, share):
    problems = get_scenario(name).sample(300, seed=6)
    dual = allocate(problems, "dual").sum_rate
    assert dual.mean() >= share * upper_bound(problems).mean()
    assert (dual >= allocate(problems).sum_rate).all()


def test_dual_is_near_the_tight_bound_where_users_nearly_fill_the_band():
    problems = get_scenario(num_users=48, min_rates=3, power_budget=30).sample(10, seed=7)
    dual = allocate(problems, "dual").sum_rate.mean()
    assert dual < 0.85 * upper_bound(problems).mean()
    assert dual > 0.99 * upper_bound(problems, tight=True).mean()


def test_duals_work_limit_takes_effect():
    problems = get_scenario("crowded").sample(50, seed=8)
    cut, whole = allocate(problems, "dual", max_passes=0), allocate(problems, "dual")
    assert (allocate(problems).sum_rate <= cut.sum_rate).all()
    assert cut.sum_rate.mean() < whole.sum_rate.mean()


def test_the_partial_bound_covers_every_completion_and_closes_on_the_last():
    problems = get_scenario("tiny", num_subchannels=5).sample(30, seed=9)
    bound, owners = PartialBound(problems), oracles.every_assignment(3, 5)
    picks = np.random.default_rng(0).integers(3, size=(30, 5))
    sum_rates = np.array(
        [
            distribute_power(Problem(np.tile(p.gains, (len(owners), 1, 1)), 2, 2), owners).sum_rate
            for p in problems
        ]
    )
    for subchannel in range(5):
        bound.assign(picks[:, subchannel], np.full(30, subchannel))
        sum_rates *= np.asarray(owners)[:, subchannel] == picks[:, subchannel, None]
        assert (bound.sum_rate >= sum_rates.max(axis=1) - 1e-9).all()
    assert np.median(bound.sum_rate - sum_rates.max(axis=1)) < 0.1


# At 1 W a subchannel these gains carry [[4, 3, 2, 5], [2, 1, 1, 3]] bits.
WORKED = Problem([[15, 7, 3, 31], [3, 1, 1, 7]], [2, 3], 4)


@pytest.mark.parametrize(
    ("method", "owners"),
    [
        ("qos-increment", [0, 0, 0, 1]),
        ("deficit-first", [0, 0, 0, 1]),
        ("reallocation", [0, 0, 0, 1]),
        ("max-snr", [0, 0, 0, 0]),
    ],
)
def test_baselines_follow_their_rules(method, owners):
    assert allocate(WORKED, method).assignment.tolist() == owners


@pytest.mark.parametrize(
    ("method", "subchannel"), [("qos-increment", 3), ("deficit-first", 0), ("reallocation", 2)]
)
def test_baselines_differ_in_what_the_weak_user_gets(method, subchannel):
    """Its own best; its best after the needier user's pick; the cheapest for the other to lose."""
    problem = Problem([[31, 15, 3, 63], [3, 1, 1, 4]], [4, 0.9], 4)
    assert np.flatnonzero(allocate(problem, method).assignment).tolist() == [subchannel]


def test_qos_increment_spreads_power_evenly():
    result = allocate(WORKED, "qos-increment")
    np.testing.assert_allclose(result.power, 1)
    np.testing.assert_allclose(result.rates, [9, 3])
    assert result.feasible


def test_max_snr_is_an_outage_when_it_misses_a_minimum():
    result = allocate(WORKED, "max-snr")
    assert (result.feasible, result.sum_rate) == (False, 0)
    assert result.rates.sum() == pytest.approx(upper_bound(Problem(WORKED.gains, 0, 4)))


def test_random_follows_its_seed():
    problem = get_scenario().sample(seed=0)
    first, again, other = (allocate(problem, "random", seed=s).assignment for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
