import json

import numpy as np
import pytest
import torch

from ofdm_agents.scheduling.forecasting.channels import RandomChannel
from ofdm_agents.scheduling.forecasting.fitting import fit_network
from ofdm_agents.scheduling.forecasting.forecaster import LearnedForecaster, load_forecaster
from ofdm_agents.scheduling.forecasting.mix import random_scenario
from ofdm_agents.scheduling.forecasting.muon import orthogonalised
from ofdm_gym import InputError, get_scenario
from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.scheduling.forecasting.episodes import forecast_episodes, forecast_error_db
from ofdm_gym.scheduling.forecasting.interface import HISTORY
from ofdm_gym.scheduling.forecasting.reports import Timing

WALK = get_scenario("walk", num_slots=100, num_subchannels=4)
REPORTS = np.random.default_rng(0).uniform(-5, 25, (3, HISTORY, 7))


@pytest.fixture(scope="module")
def fitted():
    return LearnedForecaster(fit_network(lambda rng: WALK, 60))


def error_db(forecaster, scenario, episodes=4):
    traces = scenario.sample(episodes, seed=1)
    timing = Timing(scenario.report_period, scenario.report_delay)
    return forecast_error_db(forecast_episodes(forecaster, traces, timing), traces).mean()


def test_fitting_learns(fitted):
    def mean_report(reports_db, period, ages):
        return np.tile(reports_db.mean(axis=1)[:, None, None], (1, len(ages), 4, 1))

    assert error_db(fitted, WALK) < 0.6 * error_db(mean_report, WALK)


def test_a_stored_forecaster_gives_the_same_forecasts(fitted, tmp_path):
    fitted.save(tmp_path)
    question = REPORTS, 3, np.arange(2, 5)
    np.testing.assert_array_equal(load_forecaster(tmp_path)(*question), fitted(*question))
    with pytest.raises(InputError, match="exists"):
        fitted.save(tmp_path)


def test_a_missing_damaged_or_newer_forecaster_is_refused(fitted, tmp_path):
    with pytest.raises(InputError, match=r"has no forecaster\.json"):
        load_forecaster(tmp_path)
    fitted.save(tmp_path)
    weights, description = tmp_path / "forecaster.safetensors", tmp_path / "forecaster.json"
    weights.write_bytes(weights.read_bytes()[:-9])
    with pytest.raises(InputError, match="truncated or damaged"):
        load_forecaster(tmp_path)
    description.write_text(json.dumps(json.loads(description.read_text()) | {"format_version": 9}))
    with pytest.raises(InputError, match="upgrade"):
        load_forecaster(tmp_path)


def test_a_question_that_the_network_cannot_answer_is_refused(fitted):
    with pytest.raises(InputError, match="reports_db must have shape"):
        fitted(REPORTS[:, :10], 5, np.arange(5))
    with pytest.raises(InputError, match="within one period"):
        fitted(REPORTS, 5, np.arange(9))


def test_muons_update_keeps_the_directions_and_evens_their_sizes():
    matrix = torch.zeros(5, 3)
    matrix[:3] = torch.diag(torch.tensor([9.0, -1.0, 0.2]))
    np.testing.assert_allclose(orthogonalised(matrix), matrix.sign(), atol=0.35)


def test_the_mix_is_wide():
    rng = np.random.default_rng(0)
    cells = [random_scenario(rng) for _ in range(600)]
    assert {2, 40} <= {cell.num_users for cell in cells}
    assert {1, 52} <= {cell.num_subchannels for cell in cells}
    assert {cell.fading for cell in cells} == set(FADING_MODELS)
    assert all(np.isfinite(cell.sample(seed=0).gains).all() for cell in cells[:12])


def test_a_gauss_markov_channel_has_its_mean_and_its_memory():
    channel = RandomChannel((10, 10), (0.05, 0.05), 0.3, 1.0, 0.0, 0.0, 0.0)
    gains = channel(np.random.default_rng(0), (400, 40, 4))
    assert gains.mean() == pytest.approx(10, rel=0.06)
    correlation = np.corrcoef(gains[3:].ravel(), gains[:-3].ravel())[0, 1]
    assert correlation == pytest.approx(np.exp(-2 * 0.05 * 3) ** 2, abs=0.04)


def test_the_shipped_forecaster_beats_a_short_fit_where_that_was_fitted(fitted):
    assert error_db(load_forecaster("pretrained"), WALK) < 0.85 * error_db(fitted, WALK)


def test_a_channel_that_never_changes_is_forecast_within_its_cqi():
    still = np.broadcast_to([9.2, 16.8], (1, HISTORY, 2))
    forecast = load_forecaster()(still, 5, np.arange(4, 9))
    assert (abs(forecast - still[:, :1, None]) < 1).all()
    assert (np.diff(forecast, axis=2) > 0).all()
