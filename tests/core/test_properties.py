import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ofdm_gym import METHODS, InputError, OFDMEnv, Problem, allocate, load_gains, upper_bound

SEEDS = st.integers(0, 2**32)
DETERMINISTIC = [method for method in METHODS if method != "random"]


@st.composite
def problems(draw):
    """Ties, zeros, and gains over 18 orders of magnitude."""
    users, subchannels = draw(st.integers(1, 4)), draw(st.integers(1, 7))
    gains = st.just(0.0) | st.floats(-6, 12).map(lambda exponent: 10**exponent)
    rates = st.just(0.0) | st.floats(1e-3, 30) | st.just(2000.0)
    return Problem(
        draw(arrays(float, (users, subchannels), elements=gains)),
        draw(arrays(float, users, elements=rates)),
        draw(st.floats(0.01, 100)),
    )


@st.composite
def problems_without_ties(draw):
    rng = np.random.default_rng(draw(SEEDS))
    users, subchannels = draw(st.integers(1, 4)), draw(st.integers(1, 9))
    gains = 10 ** rng.uniform(0, 4, (users, 1)) * rng.exponential(size=(users, subchannels))
    return Problem(gains, rng.uniform(0, 6, users), 2)


@settings(max_examples=300)
@given(problems())
def test_feasible_means_within_the_budget_and_above_the_minimums(problem):
    for method in METHODS:
        result = allocate(problem, method)
        gains = problem.gains[result.assignment, np.arange(problem.num_subchannels)]
        bits = np.log1p(result.power * gains) / np.log(2)
        rates = np.bincount(result.assignment, bits, problem.num_users)
        assert (result.power >= 0).all()
        assert result.power.sum() <= problem.power_budget * (1 + 1e-9)
        np.testing.assert_allclose(result.rates, rates, rtol=1e-8, atol=1e-12)
        assert result.sum_rate == pytest.approx(rates.sum() * result.feasible, rel=1e-8)
        assert not result.feasible or (rates >= problem.min_rates * (1 - 1e-9)).all()


@settings(max_examples=300)
@given(problems() | problems_without_ties())
def test_expert_dual_exact_and_bound_are_in_order(problem):
    expert, dual, exact = (allocate(problem, m).sum_rate for m in ("zhao-wang", "dual", "exact"))
    assert expert <= dual <= exact <= upper_bound(problem)


@given(problems_without_ties(), st.floats(-9, 9))
def test_scaling_gains_up_and_power_down_changes_nothing(problem, exponent):
    scaled = Problem(problem.gains * 10**exponent, problem.min_rates, 2 / 10**exponent)
    assert upper_bound(scaled) == pytest.approx(upper_bound(problem))
    for method in METHODS:
        assert allocate(scaled, method).sum_rate == pytest.approx(
            allocate(problem, method).sum_rate
        )


@given(problems_without_ties(), SEEDS)
def test_relabelling_changes_no_sum_rate(problem, seed):
    rng = np.random.default_rng(seed)
    users, subchannels = map(rng.permutation, problem.gains.shape)
    relabelled = Problem(problem.gains[users][:, subchannels], problem.min_rates[users], 2)
    assert upper_bound(relabelled) == pytest.approx(upper_bound(problem))
    for method in DETERMINISTIC:
        expected = allocate(problem, method).sum_rate
        assert allocate(relabelled, method).sum_rate == pytest.approx(expected), method


@given(problems(), st.sampled_from(["pair", "user"]), st.data())
def test_any_actions_keep_observations_in_their_space(problem, mode, data):
    users, subchannels = problem.gains.shape
    env = OFDMEnv(action_mode=mode, num_users=users, num_subchannels=subchannels)
    observation, _ = env.reset(options={"problem": problem})
    assert observation in env.observation_space
    for _ in range(subchannels):
        observation, reward, *_ = env.step(data.draw(st.integers(0, int(env.action_space.n) - 1)))
        assert observation in env.observation_space
        assert np.isfinite(reward)


PIECES = [*'0129.,;\t\n\n\r "#-+eij()|%', "nan", "user", "tone", "gain", "1.5", "sep=", "inf", "\0"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=1000)
@given(
    st.binary(max_size=40)
    | (st.text(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join)).map(
        str.encode
    )
)
def test_the_text_reader_returns_numbers_or_its_own_error(tmp_path, content):
    path = tmp_path / "any.csv"
    path.write_bytes(content)
    try:
        gains = load_gains(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert gains.ndim == 3
        assert np.isfinite(gains).all()
        assert (gains >= 0).all()
