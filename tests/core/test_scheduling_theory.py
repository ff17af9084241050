"""The moving channel, the traffic and the rules, against theory."""

import numpy as np
import pytest
from scipy import special

from helpers import assert_same
from ofdm_gym import (
    SCHEDULERS,
    SCHEDULING_SCENARIOS,
    InputError,
    Trace,
    get_scenario,
    make_scheduler,
)
from ofdm_gym.channels.fading import FADING_MODELS, delay_line
from ofdm_gym.scheduling.model import decoders
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.rollout import roll_out

FLAT = {"traffic": "best-effort", "sinr_range_db": (0, 0), "warmup_slots": 0}


@pytest.mark.parametrize("fading", FADING_MODELS)
def test_the_fading_has_jakes_autocorrelation(fading):
    """The covariance of |h|^2 is s^2 J0^2 + 2 s d J0 cos(0.7 x), with s scattered and d direct."""
    size = {"num_users": 10, "num_subchannels": 2, "num_slots": 60}
    scenario = get_scenario("city", fading=fading, speed_range_kmh=(30, 30), **size, **FLAT)
    gains = scenario.sample(200, seed=0).gains
    direct = 0 if fading == "rayleigh" else delay_line(fading, 300, 1, 1).los_power
    lags = np.arange(20)
    phase = 2 * np.pi * (30 / 3.6 / 299_792_458 * 3.5e9) * 1e-3 * lags
    scattered = (1 - direct) * special.j0(phase)
    theory = scattered**2 + 2 * direct * scattered * np.cos(0.7 * phase)
    measured = [((gains[:, :40] - 1) * (gains[:, lag : 40 + lag] - 1)).mean() for lag in lags]
    assert gains.mean() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(measured, theory, atol=0.05 * theory[0])


def test_moving_and_still_channels_have_the_same_frequency_correlation():
    gains = get_scenario("highway", num_slots=20, **FLAT).sample(200, seed=0).gains - 1
    line = delay_line("TDL-C", 300, 720e3, 13)
    measured = (gains * gains[..., :1]).mean(axis=(0, 1, 2))
    np.testing.assert_allclose(measured, abs(line.powers @ line.steering) ** 2, atol=0.05)


def test_the_traffic_classes_have_their_rates_sizes_and_deadlines():
    trace = get_scenario("city", num_users=4, num_subchannels=1).sample(200, seed=0)
    assert trace.deadlines[0].tolist() == [0, 20, 10, 50]
    np.testing.assert_allclose(trace.arrivals.mean(axis=(0, 1)), [0, 1500, 200, 500], rtol=0.03)
    _, video, gaming, stream = np.moveaxis(trace.arrivals, 2, 0)
    assert video[video > 0].std() == pytest.approx(0.105 * 25_000, rel=0.05)
    gaps = np.concatenate([np.diff(np.flatnonzero(row)) for row in video])
    assert gaps.std() == pytest.approx(2.5, abs=0.15)  # Two jitters of 1.76 ms, once they are cut.
    assert (gaming / 2000).var() == pytest.approx(0.1, rel=0.05)
    assert set(np.diff(np.flatnonzero(stream[0]))) == {10}


def test_own_series_and_packets_are_played_as_recorded(tmp_path):
    series = np.arange(1.0, 1 + 50 * 2 * 3).reshape(50, 2, 3)
    (tmp_path / "packets.txt").write_text("".join(f"{ms / 1000} {ms + 1}\n" for ms in range(100)))
    traffic = ["best-effort", {"file": "packets.txt", "deadline_ms": 7}]
    scenario = get_scenario("city", channels=series, traffic=traffic, num_slots=30, warmup_slots=10)
    traces = scenario.sample(20, seed=0)
    assert len(set(traces.gains[:, 0, 0, 0])) > 5
    for trace in traces:
        start = int(trace.gains[0, 0, 0]) // 6
        assert_same(trace.gains, series[start : start + 40])
        assert_same(np.diff(trace.arrivals[:, 1]), np.full(29, 8))
        assert trace.deadlines.tolist() == [0, 7]


def test_olla_settles_at_its_target():
    size = {"num_users": 1, "num_slots": 1500, "sinr_range_db": (12, 18)}
    scenario = get_scenario("city", traffic="best-effort", **size)
    traces = scenario.sample(12, seed=0)
    own_target = {"best_effort_bler": 0.3, "olla_step_db": 0.5}
    for scheduler, target in (
        (lambda seen: np.zeros((12, 13), int), 0.1),
        (make_scheduler("max-rate", scenario, own_target), 0.3),
    ):
        totals = roll_out(scheduler, traces, scenario)
        assert totals.failed_blocks.sum() / totals.blocks.sum() == pytest.approx(target, abs=0.015)


def test_a_textbook_rules_margin_starts_tilted_and_settles_in_shrinking_steps():
    scenario = get_scenario("city", num_users=3, traffic=["video", "video", "best-effort"])
    link = {"packet_margin_db": -2, "packet_tilt_db": -1.5, "packet_bler": 0.2}
    link |= {"best_effort_margin_db": 1, "best_effort_tilt_db": 0.5, "olla_step_db": 0.1}
    rule = make_scheduler("edf", scenario, link | {"first_step_db": 1, "settling_blocks": 2})
    seen = Episodes(scenario.sample(1, seed=0), scenario).observe()

    def margins_db(ack):
        told = {"mean_report_db": np.float32([[2, 22, 32]]), "ack": np.float32([ack])}
        return -3 + 15 * rule(seen | told).reshape(3, 4)[:, 2]

    first, second = 1.1, 0.1 + np.exp(-1 / 2)
    np.testing.assert_allclose(margins_db([0, 0, 0]), [-0.5, -3.5, 2], atol=1e-5)
    np.testing.assert_allclose(margins_db([-1, 1, 0]), [-1.6, -3.5 + first / 4, 2], atol=1e-5)
    expected = [-1.6 - second, -3.5 + first / 4, 2 - first]
    np.testing.assert_allclose(margins_db([-1, 0, -1]), expected, atol=1e-5)
    rule.reset()
    np.testing.assert_allclose(margins_db([-1, 0, 0]), [-1.6, -3.5, 2], atol=1e-5)


def test_proportional_fair_gains_from_more_users():
    def throughput(users):
        cell = {"num_users": users, "sinr_range_db": (10, 10), "speed_range_kmh": (3, 3)}
        scenario = get_scenario("walk", traffic="best-effort", num_slots=200, **cell)
        rule = make_scheduler("proportional-fair", scenario)
        return roll_out(rule, scenario.sample(24, seed=0), scenario).throughput.mean()

    one, four, sixteen = map(throughput, (1, 4, 16))
    assert 1.2 * one < four < sixteen / 1.1


def log_priorities(name, **values):
    """Of three packet users with the same channel, as the decoder reads them."""
    scenario = get_scenario("city", num_users=3, traffic="video", num_slots=1)
    trace = Trace(np.full((20, 3, 13), 20.0), [[1000] * 3], [20] * 3, [[0.5] * 3])
    seen = Episodes(trace, scenario).observe() | {k: np.float32([v]) for k, v in values.items()}
    constants = {"priority": 2} | {
        "exp-rule": {"slope": 6},
        "log-rule": {"slope": 5, "offset": 1.1},
    }.get(name, {})
    weights = make_scheduler(name, scenario, constants)(seen).reshape(3, 4)
    return decoders.PRIORITY_SPAN * (weights[:, 0] - weights[0, 0])


WAITED = np.array([2, 8, 15]) / 20


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("max-rate", np.ones(3)),
        ("proportional-fair", 1 / np.array([0.2, 0.4, 0.3])),
        ("max-weight", np.array([1, 3, 2])),
        ("edf", 1 / np.array([18, 12, 5])),
        ("m-lwdf", WAITED),
        ("exp-rule", np.exp(6 * WAITED / (1 + np.sqrt(6 * WAITED.mean())))),
        ("log-rule", np.log(1.1 + 5 * WAITED)),
    ],
)
def test_each_textbook_rule_has_its_formula(name, factor):
    found = log_priorities(
        name, served_rate=[0.2, 0.4, 0.3], queue=[1, 3, 2], slots_left=[18, 12, 5]
    )
    np.testing.assert_allclose(found, np.log(factor / factor[0]), atol=1e-4)


def test_round_robin_takes_turns_whatever_the_channels():
    gains = np.broadcast_to(np.array([[300.0], [20.0], [5.0]]), (42, 3, 1))
    trace = Trace(gains, np.full((30, 3), 9000), [20] * 3, np.full((30, 3), 0.5))
    episodes = Episodes(trace, get_scenario("city"), keep_history=True)
    rule = make_scheduler("round-robin", "city")
    while episodes.steps_left:
        episodes.step(rule(episodes.observe()))
    owners = [slot.owner.item() for slot in episodes.history]
    assert sorted(owners[3:6]) == [0, 1, 2]
    assert owners[3:] == owners[3:6] * 9


@pytest.mark.parametrize("name", SCHEDULING_SCENARIOS)
def test_every_rule_is_tuned_for_every_scenario_and_predictive_leads(name):
    scenario = get_scenario(name, num_slots=100)
    traces, rules = scenario.sample(8, seed=0), [make_scheduler(rule, name) for rule in SCHEDULERS]
    for rule in rules:
        assert (rule.tuned_for, rule.is_tuned) == (name, True)
        assert any(rule.constants[key] != constant.start for key, constant in rule.tunable.items())
    assert not make_scheduler("edf", scenario).is_tuned
    scores = [roll_out(rule, traces, scenario).score.mean() for rule in rules]
    assert SCHEDULERS[np.argmax(scores)] == "predictive"


def test_a_scenario_survives_its_description():
    scenario = get_scenario("rush", num_users=5, speed_range_kmh=[2, 9], num_slots=10)
    again = type(scenario)(**scenario.describe())
    assert_same(vars(scenario.sample(2, seed=1)), vars(again.sample(2, seed=1)))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"channels": np.ones((100, 3, 4))}, "shorter than the 460"),
        ({"channels": np.ones((500, 3, 4)), "speed_range_kmh": (1, 2)}, "no effect"),
        ({"fading": "EVA", "delay_spread_ns": 9}, "fixed delays"),
        ({"min_rates": 3}, "not a scenario option of OFDMScheduler-v0"),
        ({"ack_delay": 0}, "at least 1"),
        ({"num_slots": 10**9}, "GB of memory"),
        ({"speed_range_kmh": (0, 9)}, "log-uniform"),
        ({"traffic": "vidoe"}, "Did you mean 'video'"),
        ({"traffic": []}, "empty"),
        ({"traffic": ["video"] * 13}, "unused"),
        ({"traffic": {"class": "best-effort", "deadline_ms": 5}}, "option of best-effort"),
        ({"traffic": {"class": "video", "deadline_ms": 0.02}}, "deadline_ms must be"),
        ({"traffic": {"packets": [[0, 900], [0.1, 900]]}}, "shorter than an episode"),
        ({"traffic": {"packets": [[0, 900], [16, 900], [33, 900]]}}, "seconds"),
    ],
)
def test_a_bad_scenario_is_explained(overrides, message):
    with pytest.raises(InputError, match=message):
        get_scenario("rush", **overrides)
