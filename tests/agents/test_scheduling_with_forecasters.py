import copy

import gymnasium as gym
import numpy as np
import pytest

import ofdm_agents
from ofdm_agents import benchmark, load_forecaster, load_policy
from ofdm_gym import InputError, get_scenario
from ofdm_gym.scheduling.forecasting.interface import HISTORY

SMALL = {
    "num_users": 4,
    "num_subchannels": 5,
    "num_slots": 40,
    "traffic": ("best-effort", "gaming"),
}


def last_report(reports_db, period, ages):
    return np.tile(reports_db[:, None, -1:], (1, len(ages), 4, 1))


def first_observation(**options):
    return gym.make("OFDMScheduler-v0", **SMALL, **options).reset(seed=0)[0]


def test_the_pretrained_policy_brings_its_forecaster_and_leads_by_it():
    result = benchmark(["pretrained", "predictive+learned"], "walk", num_problems=6)
    assert result["pretrained"].gain_over_predictive > 0.1
    assert result["predictive+learned"].gain_over_predictive > 0.1
    assert result["pretrained"].forecast_error_db == result["predictive+learned"].forecast_error_db
    assert result["predictive"].forecast_error_db is None


def test_a_users_forecaster_gets_a_row_with_its_error_and_leaves_the_references(tmp_path):
    plain = benchmark([], "city", num_problems=3, **SMALL)
    result = benchmark(
        ["predictive+learned"], "city", num_problems=3, forecaster=last_report, **SMALL
    )
    assert result.problem_hash == plain.problem_hash
    assert result["predictive"].score == plain["predictive"].score
    error_db = result["predictive+forecast"].forecast_error_db
    assert error_db > result["predictive+learned"].forecast_error_db > 0
    assert f" {error_db:.2f} " in repr(result) and "MAE" not in repr(plain)
    result.save(tmp_path)
    assert ofdm_agents.load_results(tmp_path)["predictive+forecast"].forecast_error_db == error_db
    with pytest.raises(InputError, match="needs a forecaster"):
        benchmark(["edf+forecast"], "city")


def test_a_policy_says_what_to_pass():
    with pytest.raises(InputError, match=r"forecaster=policy\.forecaster"):
        load_policy("pretrained-forecast")(first_observation())
    with pytest.raises(InputError, match="trained on plain reports"):
        load_policy("pretrained-scheduler")(first_observation(forecaster=last_report))


@pytest.mark.parametrize("out", ["set.npz", "test/forecast-v0"])
def test_a_dataset_holds_the_forecasts_that_its_teacher_saw(out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    options = {"scenario": "city", "teacher": "pretrained", "forecaster": "learned", **SMALL}
    episodes = ofdm_agents.load_dataset(ofdm_agents.create_dataset(2, out, **options)).episodes(
        0, 2
    )
    seen = {key: values[:, 7] for key, values in episodes.observations.items()}
    assert seen["forecast_db"].shape == (2, 4, 4, 5)
    actions = load_policy("pretrained-forecast")(seen)
    np.testing.assert_allclose(actions, episodes.actions[:, 7], atol=1e-5)


def test_training_fits_a_forecaster_and_stores_it_with_the_policy(tmp_path):
    sizes = {"steps": 600, "round_steps": 320, "validation_problems": 2, "test_problems": 0}
    run = ofdm_agents.train("city", out=tmp_path / "run", forecaster="learned", **sizes, **SMALL)
    policy = load_policy(run.folder)
    question = np.random.default_rng(0).uniform(0, 20, (1, HISTORY, 5)), 5, np.arange(4, 9)
    assert not np.allclose(policy.forecaster(*question), load_forecaster()(*question))
    assert policy(first_observation(forecaster=policy.forecaster)).any()

    stored = (run.folder / "forecaster.safetensors").read_bytes()
    assert ofdm_agents.resume(run.folder).validation_score == run.validation_score
    assert (run.folder / "forecaster.safetensors").read_bytes() == stored


@pytest.mark.parametrize(("forecaster", "restored"), [("linear", "linear"), (last_report, None)])
def test_a_policy_stores_no_forecaster_that_is_not_a_network(forecaster, restored, tmp_path):
    policy = copy.copy(load_policy("pretrained-forecast"))
    policy.forecaster = forecaster
    policy.save(tmp_path)
    assert load_policy(tmp_path).forecaster == restored and load_policy(tmp_path).has_forecast


def test_the_exported_pair_acts_as_the_policy_and_its_forecaster(tmp_path):
    runtime = pytest.importorskip("onnxruntime")
    paths = ofdm_agents.export_onnx("pretrained", tmp_path / "s.onnx", forecaster="learned")
    acting, forecasting = (runtime.InferenceSession(path) for path in paths)
    policy = load_policy("pretrained-forecast")
    seen = {key: value[None] for key, value in first_observation(forecaster="learned").items()}
    np.testing.assert_allclose(acting.run(None, seen)[0], policy(seen), atol=1e-4)
    for subchannels, period in ((1, 1), (20, 3)):
        reports_db = 10 * np.log10(
            get_scenario("city", num_subchannels=subchannels).sample(seed=0).gains
        )
        reports_db = np.float32(reports_db[:HISTORY].swapaxes(0, 1))
        ages = np.arange(2, 2 + period, dtype=np.float32)
        inputs = {"reports_db": reports_db, "period": np.float32([period]), "ages": ages}
        wanted = policy.forecaster(reports_db, period, ages)
        np.testing.assert_allclose(forecasting.run(None, inputs)[0], wanted, atol=1e-2)
