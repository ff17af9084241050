import warnings

import numpy as np
import pytest

from ofdm_gym import InputError, OFDMEnv, get_scenario
from ofdm_gym.channels.fading import FADING_MODELS, fading_gains, tapped_response
from ofdm_gym.channels.profiles import PROFILES

SPREAD_NS, SPACING_HZ = 300, 360e3


def taps(model):
    """Delays in ns and normalised powers, with the line of sight as a tap of its own."""
    profile = PROFILES[model]
    los_db = -np.inf if profile.los_power_db is None else profile.los_power_db
    powers = 10 ** (np.array([los_db, *profile.powers_db]) / 10)
    delays = np.array([0, *profile.delays]) * (SPREAD_NS if profile.scalable else 1)
    return delays, powers / powers.sum()


def response(model, size):
    return tapped_response(np.random.default_rng(0), size, model, SPREAD_NS, SPACING_HZ)


@pytest.mark.parametrize("model", FADING_MODELS)
def test_unit_mean_power(model):
    gains = fading_gains(np.random.default_rng(0), (10_000, 4, 8), model, SPREAD_NS, SPACING_HZ)
    np.testing.assert_allclose(gains.mean(axis=(0, 1)), 1, atol=0.02)


@pytest.mark.parametrize("model", PROFILES)
def test_frequency_correlation_is_the_transform_of_the_delay_profile(model):
    delays, powers = taps(model)
    values = response(model, (40_000, 1, 24))[:, 0]
    expected = np.exp(-2j * np.pi * np.outer(SPACING_HZ * np.arange(24), 1e-9 * delays)) @ powers
    np.testing.assert_allclose((values * values[:, :1].conj()).mean(axis=0), expected, atol=0.02)


@pytest.mark.parametrize(
    ("model", "spread_ns"),
    [
        *((f"TDL-{letter}", SPREAD_NS) for letter in "ABCDE"),
        ("EPA", 43),
        ("EVA", 357),
        ("ETU", 991),
    ],
)
def test_rms_delay_spread(model, spread_ns):
    delays, powers = taps(model)
    assert np.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(
        spread_ns, rel=0.01
    )


@pytest.mark.parametrize(("model", "first_tap_db"), [("TDL-D", 13.3), ("TDL-E", 22.0)])
def test_rician_factor(model, first_tap_db):
    _, powers = taps(model)
    assert 10 * np.log10(powers[0] / powers[1]) == pytest.approx(first_tap_db, abs=0.01)
    gains = abs(response(model, (200_000, 1, 1))) ** 2
    steady = np.sqrt(1 - gains.var() / gains.mean() ** 2)  # the moment estimate of K / (K + 1)
    assert steady / (1 - steady) == pytest.approx(powers[0] / (1 - powers[0]), rel=0.03)


def test_the_link_budget():
    at_one_km = get_scenario(cell_side_m=1, min_distance_m=1000, shadowing_std_db=0)
    assert at_one_km.sample(2000, seed=0).gains.mean() == pytest.approx(1e-12 / (1e-13 / 64), 0.01)
    shadowed = get_scenario(at_one_km, shadowing_std_db=10).sample(2000, seed=0)
    assert (10 * np.log10(shadowed.gains.mean(axis=2))).std() == pytest.approx(10, rel=0.03)


def test_users_fill_a_square_around_the_base_station():
    gains = get_scenario(shadowing_std_db=0, num_subchannels=512).sample(2000, seed=0).gains
    distances = (gains.mean(axis=2) * 1e-13 / 512) ** -0.25
    assert (distances < 1500).mean() == pytest.approx(np.pi / 4, abs=0.02)


def test_a_target_ber_sets_the_snr_gap():
    plain, coded = (get_scenario(target_ber=ber).sample(seed=0).gains for ber in (None, 1e-3))
    np.testing.assert_allclose(plain / coded, -np.log(5e-3) / 1.6)


def test_a_gap_that_beats_shannon_brings_a_warning():
    with pytest.warns(UserWarning, match="gap of 0.866.*Shannon"):
        get_scenario(target_ber=0.05)
    with warnings.catch_warnings(action="error"):
        assert get_scenario(target_ber=0.04).snr_gap > 1


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ([1e4, 0, 1e4], r"no usable gain for user 1 \("),
        ([1e-9, 1e4, 1e-9], r"no usable gain for user 0, user 2 \("),
        ([1e-9, 1e-9, 1e-9], "SNR per watt"),
    ],
)
def test_a_user_with_no_usable_gain_is_named(levels, message):
    with pytest.raises(InputError, match=message):
        OFDMEnv(channels=np.outer(levels, np.ones(4)), min_rates=1).reset(seed=0)


def test_minimum_rates_from_a_range():
    rates = get_scenario(min_rate_range=[5, 15]).sample(500, seed=0).min_rates
    assert 5 <= rates.min() < 5.1
    assert 14.9 < rates.max() <= 15
    assert len(np.unique(rates)) == rates.size


def test_a_generator_gets_the_environments_rng():
    def rayleigh(rng, size):
        return 30 * (rng.normal(size=size) + 1j * rng.normal(size=size))

    env = OFDMEnv(channels=rayleigh, num_users=2, num_subchannels=5)
    env.reset(seed=7)
    expected = abs(rayleigh(np.random.default_rng(7), (2, 5))) ** 2
    np.testing.assert_allclose(env.problem.gains, expected)


def test_an_array_in_memory_sets_the_size():
    stored = np.random.default_rng(0).uniform(10, 20, (1, 6, 2))
    options = {"unit": "db", "axes": "snapshot,subchannel,user"}
    problem = get_scenario(channels=stored, channel_options=options).sample(seed=0)
    np.testing.assert_allclose(problem.gains, 10 ** (stored[0].T / 10))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"scenario": "papers"}, "Did you mean 'paper'"),
        ({"num_users": 2.5}, "whole number"),
        ({"num_users": 10**6}, "outside the limits"),
        ({"scenario": "mixed", "num_users": 8}, "there are 8 users"),
        ({"min_rates": 1, "min_rate_range": [1, 2]}, "not both"),
        ({"min_rate_range": [2, 1]}, "high end"),
        ({"fading": "TDL-F"}, "unknown fading"),
        ({"delay_spread_ns": 30}, "no effect on Rayleigh"),
        ({"fading": "EVA", "delay_spread_ns": 30}, "fixed delays"),
        ({"channels": np.ones((2, 3)), "num_users": 4}, "the channels have 2"),
        ({"channels": np.ones((2, 3)), "noise_power_w": 1}, "--noise-power"),
        ({"channels": lambda rng, size: np.ones((2, 2))}, "was asked for"),
    ],
)
def test_bad_scenarios_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        get_scenario(**overrides).sample(seed=0)
