"""The scheduler's compiled step, against a plain simulator and against what must always hold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import assert_same
from ofdm_gym import InputError, Trace, get_scenario, make_scheduler
from ofdm_gym.scheduling.model import tables
from ofdm_gym.scheduling.simulation.actions import as_weights
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.observation import observation_space
from ofdm_gym.scheduling.simulation.rollout import roll_out
from plain_simulator import PlainSimulator, effective_db

SLOTS = 40


def random_case(seed):
    """A small trace, its rules, and random grants for each slot."""
    rng = np.random.default_rng(seed)
    users, subchannels, warmup = rng.integers([1, 1, 0], [6, 7, 9])
    period, delay, ack_delay = rng.integers([1, 0, 1], 7)
    scenario = get_scenario("city", report_period=period, report_delay=delay, ack_delay=ack_delay)
    deadlines = rng.choice([0, 1, 3, 8, 17, 60], users)
    arrivals = rng.integers(1, 3000, (SLOTS, users)) * (rng.random((SLOTS, users)) < rng.random())
    gains = rng.exponential(60, (warmup + SLOTS, users, subchannels))
    gains[rng.random(gains.shape) < 0.03] = 0
    trace = Trace(gains, arrivals * (deadlines > 0), deadlines, rng.random((SLOTS, users)))
    grants = [
        {
            "owner": rng.integers(users + 1, size=(1, subchannels)),
            "power": rng.uniform(0, 2.5, (1, subchannels)),
            "mcs": rng.integers(rng.choice([10, 28]), size=(1, users)),
        }
        for _ in range(SLOTS)
    ]
    return trace, scenario, grants


def observations_of(trace, scenario, grants):
    episodes = Episodes(trace, scenario, "grants")
    return [episodes.observe(), *(episodes.step(grant)[0] for grant in grants)]


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_the_kernel_agrees_with_the_plain_simulator_and_keeps_every_bit(seed):
    trace, scenario, grants = random_case(seed)
    episodes, plain = Episodes(trace, scenario, "grants"), PlainSimulator(trace, scenario)
    space, paid = observation_space(trace.num_users, trace.num_subchannels), 0.0
    for slot, grant in enumerate(grants):
        plain.open(slot)
        seen = {key: value[0] for key, value in episodes.observe().items()}
        assert seen in space
        assert seen["ack"].tolist() == plain.acks
        queues = np.array([plain.queue(user) for user in plain.users])
        np.testing.assert_allclose(seen["queue"] * 576 * trace.num_subchannels, queues, rtol=1e-6)
        for user, (row, values) in plain.reports.items():
            assert seen["report_age"][user] == plain.warmup + slot - row
            assert_same(seen["report_db"][user], np.float32(values))

        paid += episodes.step(grant)[1][0]
        delivered, lost = plain.play(slot, *(grant[key][0] for key in ("owner", "power", "mcs")))
        assert episodes.info()["delivered_bits"][0].tolist() == delivered
        assert episodes.info()["lost_bits"][0].tolist() == lost

    totals, has_packets = episodes.totals, trace.deadlines > 0
    accounted = (
        totals.delivered_bits[0] + totals.lost_bits[0] + [*map(plain.open_bits, plain.users)]
    )
    assert_same(accounted[has_packets], trace.arrivals.sum(axis=0)[has_packets])
    assert np.repeat(*zip(*enumerate(totals.delays[0]), strict=True)).tolist() == sorted(
        plain.delays
    )
    shares = totals.lost_bits[0] / np.maximum(trace.arrivals.sum(axis=0), 1)
    loss = shares[has_packets].mean() if has_packets.any() else 0
    score = totals.delivered_bits.sum() / (720 * trace.num_subchannels * SLOTS) - 20 * loss
    assert totals.score[0] == pytest.approx(score)
    assert paid == pytest.approx(SLOTS * score)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(0, SLOTS - 2))
def test_no_observation_depends_on_what_the_base_station_cannot_know_yet(seed, slot):
    """Change later packets, unreported rows, and the luck of blocks that await their ACK."""
    trace, scenario, grants = random_case(seed)
    gains, arrivals, deadlines, luck = (array.copy() for array in vars(trace).values())
    rng, row = np.random.default_rng(seed + 1), len(gains) - SLOTS + slot
    unacknowledged = max(0, slot - scenario.ack_delay + 1)
    unknown = max(0, row - scenario.report_delay + 1, row - scenario.ack_delay + 1)
    gains[unknown:] = rng.exponential(60, gains[unknown:].shape)
    luck[unacknowledged:] = rng.choice([0.0, 0.999], luck[unacknowledged:].shape)
    arrivals[slot + 1 :] = 999 * (deadlines > 0)
    first = observations_of(trace, scenario, grants)
    second = observations_of(Trace(gains, arrivals, deadlines, luck), scenario, grants)
    assert_same(first[: slot + 1], second[: slot + 1])


def test_the_true_channel_shows_only_through_the_cqi():
    trace, scenario, grants = random_case(3)
    silent = [grant | {"owner": np.full_like(grant["owner"], trace.num_users)} for grant in grants]
    thresholds = np.array([0, *10 ** (tables.CQI_THRESHOLD_DB / 10)]) * (1 + 1e-12)
    floored = thresholds[np.searchsorted(thresholds, trace.gains, "right") - 1]
    other = Trace(floored, trace.arrivals, trace.deadlines, trace.luck)
    assert_same(observations_of(trace, scenario, silent), observations_of(other, scenario, silent))


def steady(sinr_db, deadlines, bits=0.0, slots=30):
    """A channel that stands still, one packet for each packet user at slot 0, and good luck."""
    gains = np.broadcast_to(10 ** (np.array(sinr_db) / 10), (10 + slots, *np.shape(sinr_db)))
    arrivals = np.zeros((slots, len(deadlines)))
    arrivals[0] = bits * (np.array(deadlines) > 0)
    return Trace(gains, arrivals, deadlines, np.full(arrivals.shape, 0.5))


@pytest.mark.parametrize(("deadline", "delivered_at", "lost_at"), [(5, [4], []), (4, [], [3])])
def test_a_retry_must_fit_before_the_deadline(deadline, delivered_at, lost_at):
    episodes = Episodes(
        steady([[10.0]], [deadline], 100), get_scenario("city"), "grants", "score", True
    )
    for slot in range(10):
        episodes.step({"owner": [[0]], "power": [[1.0]], "mcs": [[0 if slot else 27]]})
    assert (
        np.flatnonzero([slot.delivered_bits for slot in episodes.history]).tolist() == delivered_at
    )
    assert np.flatnonzero([slot.lost_bits for slot in episodes.history]).tolist() == lost_at


def one_slot(trace, **weights):
    episodes = Episodes(trace, get_scenario("city"), keep_history=True)
    episodes.step(as_weights(episodes.observe()["deadline"], **weights))
    return episodes.history[0].owner[0].tolist(), episodes.info()["delivered_bits"][0]


def highest_mcs(sinrs_db):
    sinrs = 10 ** (np.array(sinrs_db) / 10)
    return max(mcs for mcs in range(28) if effective_db(sinrs, mcs) >= tables.SNR10_DB[mcs])


def test_weights_cover_the_queue_from_the_best_subchannels_and_leave_the_rest():
    trace = steady([[20.22, 20.22, 16.8, 12.83], [5.33, 12.83, 1.6, 10.83]], [0, 10], bits=2000)
    owner, delivered = one_slot(trace, log_priority=np.array([0, 4]))
    assert owner == [0, 1, 0, 1]
    assert delivered.tolist() == [tables.EFFICIENCY[highest_mcs([20.22, 16.8])] * 576 * 2, 2000]
    assert one_slot(trace, log_priority=np.array([0, -4]))[0] == [0, 0, 0, 0]


def test_a_boost_comes_out_of_best_effort_power():
    trace = steady([[20.22] * 4, [7.2] * 4], [0, 10], bits=1300)
    assert one_slot(trace, log_priority=np.array([0, 4]))[0] == [1, 1, 0, 0]
    owner, delivered = one_slot(trace, log_priority=np.array([0, 4]), boost_db=4.0)
    left_db = 10 * np.log10((4 - 10**0.4) / 3)
    assert owner == [1, 0, 0, 0]
    assert delivered.tolist() == [tables.EFFICIENCY[highest_mcs([20.22 + left_db])] * 576 * 3, 1300]


def test_margin_and_trust_set_the_estimate():
    trace = steady([[26.36, 22.24]], [0])
    mean_db = (26.36 + 22.24) / 2
    mcs = highest_mcs([mean_db + 0.5 * (db - mean_db) - 6 for db in (26.36, 22.24)])
    delivered = one_slot(trace, log_priority=0, margin_db=-6.0, trust=0.5)[1]
    assert delivered.tolist() == [tables.EFFICIENCY[mcs] * 576 * 2]


def test_the_gain_reward_is_the_lead_over_the_papers_algorithm():
    scenario = get_scenario("rush", num_slots=60)
    traces, rule = scenario.sample(3, seed=0), make_scheduler("edf", scenario)
    episodes = Episodes(traces, scenario, reward="gain")
    paid = sum(episodes.step(rule(episodes.observe()))[1] for _ in range(60))
    paper = roll_out(make_scheduler("zhao-wang", scenario), traces, scenario).score
    np.testing.assert_allclose(paid, 60 * (episodes.totals.score - paper), atol=1e-9)


def test_copies_and_threads_change_nothing():
    scenario = get_scenario("rush", num_slots=30)
    traces, rule = scenario.sample(5, seed=0), make_scheduler("predictive", scenario)
    many, few = roll_out(rule, traces, scenario, copies=50), roll_out(rule, traces, scenario)
    assert_same(many.delivered_bits, few.delivered_bits.repeat(50, axis=0))


GOOD = {"gains": np.ones((6, 2, 3)), "arrivals": [[0, 9]] * 4, "deadlines": [0, 2]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gains": np.ones((3, 2, 3))}, "3 rows for 4 slots"),
        ({"gains": np.ones((6, 3, 2))}, r"arrivals needs \(slots, 3\)"),
        ({"gains": -np.ones((6, 2, 3))}, "dB"),
        ({"gains": np.full((6, 2, 3), np.nan)}, "NaN"),
        ({"arrivals": [[1, 9]] * 4}, "user 0 has arrivals"),
        ({"arrivals": [[0, -9]] * 4}, "arrivals has -9"),
        ({"deadlines": [0, 0.02]}, "whole slots"),
        ({"deadlines": [2]}, "one value a user"),
        ({"luck": np.ones((4, 2))}, "luck has 1"),
        ({"luck": np.zeros((2, 4))}, "luck must have"),
    ],
)
def test_a_bad_trace_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        Trace(**GOOD | {"luck": np.zeros((4, 2))} | change)


def test_an_empty_batch_has_the_axes_of_a_full_one():
    scenario = get_scenario("city", num_slots=5)
    empty, full = scenario.sample(0, seed=0), scenario.sample(2, seed=0)
    for name, array in vars(full).items():
        assert getattr(empty, name).shape == (0, *array.shape[1:])
        assert getattr(empty, name).dtype == array.dtype
