import numpy as np
import pytest

from ofdm_gym import InputError, Trace, get_scenario
from ofdm_gym.scheduling.forecasting.episodes import forecast_episodes, forecast_error_db
from ofdm_gym.scheduling.forecasting.interface import FORECAST_RANGE_DB, HISTORY, QUANTILES
from ofdm_gym.scheduling.forecasting.linear import LinearForecaster
from ofdm_gym.scheduling.forecasting.reports import Timing, draw_examples, history_of, true_db
from ofdm_gym.scheduling.simulation.episodes import Episodes

TIMING = Timing(5, 4)


def last_report(reports_db, period, ages):
    return np.tile(reports_db[:, None, -1:], (1, len(ages), len(QUANTILES), 1))


def echo(reports_db, period, ages):
    """The last two reports and the age, in the places of the first three quantiles."""
    forecast = last_report(reports_db, period, ages)
    forecast[:, :, 1], forecast[:, :, 2] = reports_db[:, None, -2], ages[:, None]
    return forecast


@pytest.fixture(scope="module")
def linear():
    return LinearForecaster(get_scenario("city", num_slots=100))


@pytest.mark.parametrize(
    ("period", "delay", "warmup"), [(5, 4, 60), (1, 0, 3), (3, 7, 0), (7, 0, 2), (20, 2, 1)]
)
def test_a_forecaster_gets_the_reports_and_ages_that_the_simulation_shows(period, delay, warmup):
    timing = {"report_period": period, "report_delay": delay, "warmup_slots": warmup}
    scenario = get_scenario("city", num_users=6, num_slots=18, **timing)
    traces = scenario.sample(3, seed=0)
    episodes, compared = Episodes(traces, scenario), 0
    for forecast in forecast_episodes(echo, traces, Timing(period, delay))[:-1]:
        seen = episodes.observe()
        np.testing.assert_array_equal(forecast[:, :, 0], seen["report_db"])
        np.testing.assert_array_equal(forecast[:, :, 1], seen["previous_report_db"])
        has_report = forecast[:, :, 2, 0] >= 0
        np.testing.assert_array_equal(forecast[has_report][:, 2, 0], seen["report_age"][has_report])
        compared += has_report.sum()
        episodes.step(np.zeros((3, 24)))
    assert compared


def test_a_long_wide_episode_is_forecast_in_pieces_that_join():
    scenario = get_scenario("city", num_users=1, num_subchannels=600, num_slots=90)
    traces = scenario.sample(2, seed=0)
    forecasts = forecast_episodes(last_report, traces, TIMING)
    narrow = Trace(traces.gains[..., :2], traces.arrivals, traces.deadlines, traces.luck)
    np.testing.assert_array_equal(
        forecasts[..., :2], forecast_episodes(last_report, narrow, TIMING)
    )


def test_a_short_history_is_mirrored_and_holds_no_later_report():
    history = history_of(np.arange(50))
    assert history[2, -6:].tolist() == [1, 2, 1, 0, 1, 2]
    assert history[40].tolist() == list(range(41 - HISTORY, 41))
    assert history.max(axis=1).tolist() == list(range(50))


def test_an_examples_targets_are_the_rows_at_its_ages():
    rows_db = np.arange(30.0)  # The SINR tells the row.
    gains = np.broadcast_to(10 ** (rows_db / 10)[:, None, None], (1, 30, 2, 1))
    reports_db, targets_db = draw_examples(gains, TIMING, 99, np.random.default_rng(0))
    assert len(reports_db) == 10
    described_db = targets_db[:, :, 0] - TIMING.ages
    np.testing.assert_allclose(described_db, described_db[:, :1].repeat(5, axis=1), atol=1e-4)
    assert sorted(set(described_db[:, 0].round())) == [1, 6, 11, 16, 21]
    np.testing.assert_allclose(reports_db[:, -1, 0], described_db[:, 0], atol=1.01)


def test_changing_the_channel_after_the_last_report_changes_no_forecast(linear):
    traces, slot = get_scenario("city", num_slots=40).sample(2, seed=0), 20
    gains, row = traces.gains.copy(), 60 + slot
    for user in range(traces.num_users):
        described = TIMING.report_rows(user, row + 1)[-1] - TIMING.delay
        gains[:, described + 1 :, user] *= 30
    changed = Trace(gains, traces.arrivals, traces.deadlines, traces.luck)
    before, after = (forecast_episodes(linear, each, TIMING) for each in (traces, changed))
    np.testing.assert_array_equal(before[: slot + 1], after[: slot + 1])
    assert (before[slot + 1] != after[slot + 1]).any()


def test_the_linear_forecaster_is_calibrated_and_beats_the_last_report(linear):
    traces = get_scenario("city", num_slots=100).sample(24, seed=1)
    forecasts = forecast_episodes(linear, traces, TIMING)
    truth_db = true_db(traces.gains[:, 60:]).swapaxes(0, 1)[:, :, :, None]
    np.testing.assert_allclose((truth_db < forecasts[:-1]).mean((0, 1, 2, 4)), QUANTILES, atol=0.03)
    stale = forecast_error_db(forecast_episodes(last_report, traces, TIMING), traces)
    assert forecast_error_db(forecasts, traces).mean() < 0.8 * stale.mean()


def test_the_linear_forecaster_refuses_another_timing(linear):
    with pytest.raises(InputError, match="fitted for report_period=5 and report_delay=4"):
        linear(np.zeros((1, HISTORY, 3)), 2, np.arange(2))


def test_the_error_is_the_medians_distance_from_the_clipped_sinr():
    gains = np.array([10.0, 1e9]).reshape(2, 1, 1, 1) * np.ones((2, 12, 1, 1))
    traces = Trace(gains, np.zeros((2, 4, 1)), [0], np.zeros((2, 4, 1)))
    forecasts = np.tile(np.array([0.0, 0.0, 7.0, 0.0])[:, None], (5, 2, 1, 1, 1))
    np.testing.assert_allclose(forecast_error_db(forecasts, traces), [3, 25], atol=1e-4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda forecast: forecast[:, :, 0], r"shape \(\d+, 5, 13\).*\(\d+, 5, 4, 13\)"),
        (lambda forecast: forecast * np.nan, "returned NaN"),
        (lambda forecast: forecast - np.inf, "returned -inf"),
        (lambda forecast: forecast * 1j, "real SINRs"),
        (lambda forecast: None, "forecaster's result"),
    ],
)
def test_a_bad_forecast_is_refused(spoil, message):
    traces = get_scenario("city", num_slots=5).sample(1, seed=0)
    with pytest.raises(InputError, match=message):
        forecast_episodes(lambda *question: spoil(last_report(*question)), traces, TIMING)


def test_a_forecast_is_clipped_to_its_range():
    traces = get_scenario("city", num_slots=5).sample(1, seed=0)
    forecasts = forecast_episodes(lambda *question: 100 * last_report(*question), traces, TIMING)
    assert (forecasts.min(), forecasts.max()) == FORECAST_RANGE_DB
