import pickle

import numpy as np
import pytest

from ofdm_gym import METHODS, InputError, Problem, allocate, distribute_power, upper_bound

GAINS = np.array([[4.0, 1.0, 2.0], [1.0, 3.0, 5.0]])


@pytest.mark.parametrize(
    ("gains", "min_rates", "budget", "message"),
    [
        ([[1, np.nan]], 1, 1, r"NaN at \(0, 1\)"),
        ([[1, -2]], 1, 1, "negative.*dB"),
        ([[1, np.inf]], 1, 1, "the limit is"),
        ([[1j, 2]], 1, 1, "complex"),
        ([1, 2], 1, 1, "must have shape"),
        ([[1, 2], [3]], 1, 1, "rectangular"),
        ([["1", "2"]], 1, 1, "must hold numbers"),
        (np.ones((2, 0)), 1, 1, "outside the limits"),
        (GAINS, [1, 2, 3], 1, "there are 2 users"),
        (GAINS, -1, 1, "not negative"),
        (GAINS, np.nan, 1, "finite"),
        (GAINS, 1, 0, "positive watts"),
        (GAINS, 1, [1, 2], "one number"),
    ],
)
def test_bad_problems_are_refused(gains, min_rates, budget, message):
    with pytest.raises(InputError, match=message):
        Problem(gains, min_rates, budget)


@pytest.mark.parametrize(
    ("owners", "message"),
    [
        ([0, 1, 2], "between 0 and 1"),
        ([0, -1, 1], "between 0 and 1"),
        (np.array([0, 1, 2**64 - 1], np.uint64), "between 0 and 1"),
        ([0.0, 1.0, 0.5], "integers"),
        ([0, 1], "shape"),
    ],
)
def test_bad_owners_never_reach_a_kernel(owners, message):
    with pytest.raises(InputError, match=message):
        distribute_power(Problem(GAINS, 1, 2), owners)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "zhaowang"}, "Did you mean 'zhao-wang'"),
        ({"method": "dual", "tolerance": 0.1}, "unknown dual option"),
        ({"method": "exact", "max_nodes": 0}, "at least 1"),
        ({"method": "exact", "tolerance": np.nan}, "finite"),
        ({"partial_assignment": [0, -2, 1]}, "between -1 and 1"),
    ],
)
def test_bad_options_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        allocate(Problem(GAINS, 1, 2), **keywords)


@pytest.mark.parametrize(
    "gains",
    [
        GAINS.astype(np.float32),
        GAINS.astype(np.uint8),
        GAINS.astype(">f8"),
        np.asfortranarray(GAINS),
        np.repeat(GAINS, 2, axis=1)[:, ::2],
        np.broadcast_to(GAINS, (2, 3)),
    ],
)
def test_any_layout_or_dtype_gives_the_same_answer(gains):
    owners = np.broadcast_to(np.array([0, 9, 1, 9, 1], np.int8)[::2], 3)
    expected = allocate(Problem(GAINS, 1, 2)).sum_rate
    assert allocate(Problem(gains, 1, 2)).sum_rate == expected
    assert distribute_power(Problem(gains, 1, 2), owners).sum_rate == expected


def test_a_problem_cannot_be_changed_after_its_checks():
    gains = GAINS.copy()
    problem = Problem(gains, 1, 2)
    gains[0, 0] = np.nan
    assert problem.gains[0, 0] == 4
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        with pytest.raises(ValueError, match="read-only"):
            copy.gains[0, 0] = np.nan


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_batch_gives_empty_results(method):
    empty = Problem(np.empty((0, 2, 3)), 1, 2)
    result = allocate(empty, method)
    assert (result.assignment.shape, result.rates.shape) == ((0, 3), (0, 2))
    assert upper_bound(empty).shape == result.sum_rate.shape == (0,)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "random"])
def test_a_batch_equals_its_problems_one_by_one(method):
    rng = np.random.default_rng(0)
    batch = Problem(
        rng.exponential(20, (600, 3, 7)), rng.uniform(0, 5, (600, 3)), 1 + rng.random(600)
    )
    together = allocate(batch, method)
    for index in range(0, 600, 37):
        np.testing.assert_equal(vars(allocate(batch[index], method)), vars(together[index]))
