"""The textbook rules on full buffers and mixed traffic, and `zhao-wang` in an overloaded cell."""

import pickle

import numpy as np
import pytest

from ofdm_gym import (
    SCHEDULING_SCENARIOS,
    InputError,
    Problem,
    allocate,
    get_scenario,
    make_scheduler,
)
from ofdm_gym.scheduling.model.decoders import PACKET_PRIORITY, PRIORITY_SPAN
from ofdm_gym.scheduling.schedulers import paper
from ofdm_gym.scheduling.simulation.episodes import Episodes

SINRS_DB = [24, 18, 12, 6]
FAIR = ["proportional-fair", "m-lwdf", "exp-rule", "log-rule"]
GREEDY = ["max-rate", "max-weight", "edf"]
MIXED = ["best-effort", "gaming"]


def static_cell(sinrs_db=SINRS_DB, slots=400, traffic="best-effort", preset="city"):
    gains = 10 ** (np.array(sinrs_db)[:, None] / 10) * np.ones((slots + 60, 1, 6))
    source = {"channels": gains, "channel_options": {"axes": "snapshot,user,subchannel"}}
    return get_scenario(preset, num_slots=slots, traffic=traffic, **source)


def run_episode(name, scenario, **constants):
    """The (T, N) owners, and the episode's totals."""
    rule = make_scheduler(name, scenario, constants)
    episodes = Episodes(scenario.sample(1, seed=0), scenario, keep_history=True)
    while episodes.steps_left:
        episodes.step(rule(episodes.observe()))
    return np.array([slot.owner[0] for slot in episodes.history]), episodes.totals


def shares(owners, users=4):
    return np.bincount(owners.ravel(), minlength=users)[:users] / owners.size


def log_priorities(rule, **values):
    """Of four users with the same channel, of whom 0 and 2 are best-effort."""
    scenario = static_cell([15] * 4, slots=1, traffic=MIXED)
    observation = Episodes(scenario.sample(1, seed=0), scenario).observe()
    observation |= {key: np.float32([value]) for key, value in values.items()}
    return PRIORITY_SPAN * rule(observation)[0, ::4] + PACKET_PRIORITY * np.array([0, 1, 0, 1])


@pytest.mark.parametrize("preset", SCHEDULING_SCENARIOS)
def test_round_robin_gives_full_buffers_one_slot_each_in_turn_under_fading(preset):
    scenario = get_scenario(preset, num_users=7, traffic="best-effort", num_slots=70)
    owners, _ = run_episode("round-robin", scenario)
    assert (owners == (np.arange(70) % 7)[:, None]).all()


def test_round_robin_gives_best_effort_users_equal_turns_among_packet_users():
    scenario = static_cell(np.repeat(SINRS_DB, 2), traffic=MIXED)
    owners, totals = run_episode("round-robin", scenario)
    turns = [(owners == user).any(axis=1).sum() for user in range(0, 8, 2)]
    assert max(turns) - min(turns) <= 1
    assert min(turns) > 80
    assert totals.loss[0] < 0.02


def test_round_robin_gives_backlogged_packet_users_equal_turns_whatever_their_boost():
    flood = {"class": "stream", "rate_mbps": 500}
    scenario = static_cell(np.linspace(24, 0, 8), slots=200, traffic=flood)
    owners, _ = run_episode("round-robin", scenario, boost_db=6)
    np.testing.assert_allclose(shares(owners[40:], 8), 1 / 8, atol=0.01)


@pytest.mark.parametrize("name", FAIR)
def test_a_fair_rule_gives_full_buffers_equal_time_on_static_channels(name):
    owners, _ = run_episode(name, static_cell())
    np.testing.assert_allclose(shares(owners), 1 / 4, atol=0.03)


@pytest.mark.parametrize("preset", SCHEDULING_SCENARIOS)
def test_proportional_fair_starves_nobody_in_a_crowd(preset):
    scenario = static_cell(np.linspace(24, 3, 60), preset=preset)
    owners, _ = run_episode("proportional-fair", scenario)
    assert shares(owners, 60).min() > 0.5 / 60


@pytest.mark.parametrize("name", GREEDY)
def test_a_greedy_rule_gives_the_band_to_the_strongest_full_buffer(name):
    owners, _ = run_episode(name, static_cell(slots=50))
    assert (owners == 0).all()


@pytest.mark.parametrize("name", ["round-robin", *FAIR])
def test_an_exponent_of_zero_is_max_rate_on_full_buffers(name):
    owners, _ = run_episode(name, static_cell(slots=50), fairness_exponent=0)
    assert (owners == 0).all()


@pytest.mark.parametrize("exponent", [0.5, 2, 8])
def test_the_exponent_gives_alpha_fair_shares(exponent):
    """On static channels, alpha-fairness gives a user a time share of r ** (1 / alpha - 1)."""
    owners, totals = run_episode(
        "proportional-fair", static_cell(slots=1000), fairness_exponent=exponent
    )
    best = (totals.delivered_bits[0] / shares(owners)) ** (1 / exponent - 1)
    np.testing.assert_allclose(shares(owners), best / best.sum(), atol=0.035)


def test_proportional_fair_has_one_formula_for_all_users_even_beyond_the_weights_cap():
    served = np.array([0.002, 0.004, 0.008, 0.003])
    rule = make_scheduler("proportional-fair", constants={"priority": 0, "fairness_exponent": 3})
    found = log_priorities(rule, served_rate=served, queue=[0, 1, 0, 1])
    np.testing.assert_allclose(found - found[0], 3 * np.log(served[0] / served), atol=1e-4)


@pytest.mark.parametrize("name", [*FAIR[1:], *GREEDY])
def test_the_exponent_of_a_packet_rule_moves_only_best_effort_users(name):
    state = {"served_rate": [0.2, 0.1, 0.8, 0.3], "queue": [0, 1, 0, 2], "slots_left": [0, 3, 0, 9]}
    fair, greedy = (
        log_priorities(make_scheduler(name, constants={"fairness_exponent": exponent}), **state)
        for exponent in (1, 0)
    )
    np.testing.assert_allclose(fair - greedy, [0, 0, np.log(1 / 4), 0], atol=1e-5)


@pytest.mark.parametrize(("name", "exponent"), [("proportional-fair", 1), ("exp-rule", 0)])
def test_a_rule_pickled_without_an_exponent_acts_as_it_did(name, exponent):
    rule = make_scheduler(name)
    del rule.constants["fairness_exponent"]
    found = log_priorities(pickle.loads(pickle.dumps(rule)), served_rate=[0.2, 0.1, 0.8, 0.3])
    assert found[0] - found[2] == pytest.approx(exponent * np.log(4), abs=1e-5)


def test_fixed_constants_are_checked_and_not_tuned():
    rule = make_scheduler("proportional-fair", constants={"least_rate": 0.05})
    assert (rule.constants["least_rate"], rule.constants["fairness_exponent"]) == (0.05, 1)
    assert rule.tunable.keys().isdisjoint({"least_rate", "fairness_exponent"})
    with pytest.raises(InputError, match="fairness_exponent"):
        make_scheduler("proportional-fair", constants={"fairness_exponent": -1})


def drop_one_at_a_time(gains, min_rates):
    """One problem's allocation, and how many minimums it dropped."""
    min_rates, dropped = min_rates.copy(), 0
    while not (result := allocate(Problem(gains, min_rates, gains.shape[1]))).feasible:
        min_rates[np.argmax(min_rates / (np.log2(1 + gains).mean(axis=1) + 1e-9))] = 0
        dropped += 1
    return result, dropped


@pytest.mark.parametrize(
    ("count", "users", "subchannels"), [(1, 60, 13), (40, 50, 13), (30, 8, 13), (20, 30, 1)]
)
def test_zhao_wang_drops_the_same_minimums_as_a_plain_loop(count, users, subchannels):
    rng = np.random.default_rng(0)
    gains = rng.choice([0, 0.5, 3, 20, 100], (count, users, subchannels))  # Many ties, as in CQIs.
    gains *= rng.choice([0, 0.1, 1, 1], (count, users, 1))
    min_rates = rng.choice([0, 0, 0.5, 8, 30], (count, users))
    owner, power = paper._solve(gains, min_rates)
    results, dropped = zip(*map(drop_one_at_a_time, gains, min_rates), strict=True)
    assert max(dropped) > 2
    np.testing.assert_array_equal(owner, [result.assignment for result in results])
    np.testing.assert_array_equal(power, [result.power for result in results])
