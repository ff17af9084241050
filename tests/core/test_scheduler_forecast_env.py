import gymnasium as gym
import numpy as np
import pytest

from ofdm_gym import SCHEDULERS, InputError, Trace, get_scenario, make_scheduler
from ofdm_gym.scheduling.forecasting.interface import QUANTILES

SMALL = {"num_users": 4, "num_subchannels": 5, "num_slots": 20}


def last_report(reports_db, period, ages):
    return np.tile(reports_db[:, None, -1:], (1, len(ages), len(QUANTILES), 1))


def mean_report(reports_db, period, ages):
    return last_report(reports_db.mean(axis=1, keepdims=True), period, ages)


def run(env, act, **reset):
    """The observations and the rewards of one episode."""
    seen, rewards = [env.reset(**reset)[0]], []
    for _ in range(SMALL["num_slots"]):
        observation, reward, *_ = env.step(act(seen[-1]))
        seen.append(observation)
        rewards.append(reward)
    return seen, np.array(rewards)


def make(**options):
    return gym.make("OFDMScheduler-v0", **SMALL, **options)


def test_a_forecaster_adds_one_key_and_leaves_the_actions():
    plain, env = make(), make(forecaster=mean_report)
    assert set(env.observation_space) - set(plain.observation_space) == {"forecast_db"}
    assert env.observation_space["forecast_db"].shape == (4, len(QUANTILES), 5)
    assert env.action_space == plain.action_space
    seen, _ = run(env, lambda _: np.zeros(16), seed=0)
    assert all(observation in env.observation_space for observation in seen)
    assert "forecaster" not in get_scenario("rush").describe()


@pytest.mark.parametrize(
    ("mode", "action"), [("weights", np.zeros(16)), ("picks", np.array([0, 1, 0, 3, 0]))]
)
@pytest.mark.parametrize("quantile", range(len(QUANTILES)))
def test_the_decoders_read_the_second_quantile_in_place_of_the_report(mode, action, quantile):
    def lowered(*question):
        forecast = last_report(*question)
        forecast[:, :, quantile] -= 6
        return forecast

    envs = make(action_mode=mode), make(action_mode=mode, forecaster=lowered)
    plain, rewards = (run(env, lambda _: action, seed=0)[1] for env in envs)
    assert np.array_equal(plain, rewards) == (quantile != 1)


def test_the_gain_is_over_the_paper_on_plain_reports():
    paper = []
    for forecaster in (None, mean_report):
        envs = (make(forecaster=forecaster, reward=reward) for reward in ("score", "gain"))
        score, gain = (run(env, lambda _: np.zeros(16), seed=0)[1] for env in envs)
        paper.append(score - gain)
    np.testing.assert_allclose(*paper, atol=1e-9)


def test_each_copy_of_a_vector_gets_the_single_environments_forecasts():
    envs = gym.make_vec("OFDMScheduler-v0", 3, forecaster=mean_report, **SMALL)
    together, _ = run(envs, lambda _: np.zeros((3, 16)), seed=[4, 5, 6])
    alone, _ = run(make(forecaster=mean_report), lambda _: np.zeros(16), seed=5)
    for batch, one in zip(together, alone, strict=True):
        np.testing.assert_allclose(batch["forecast_db"][1], one["forecast_db"], atol=1e-5)


def test_no_observation_depends_on_the_channel_after_the_last_report():
    trace, slot = get_scenario("rush", **SMALL).sample(seed=0), 11
    gains = trace.gains.copy()
    gains[60 + slot - 4 + 1 :] *= 30  # A report made in `slot` describes the row 4 before it.
    changed, env = (
        Trace(gains, trace.arrivals, trace.deadlines, trace.luck),
        make(forecaster=mean_report),
    )
    before, after = (
        np.array(
            [
                seen["forecast_db"]
                for seen in run(env, lambda _: np.zeros(16), options={"trace": each})[0]
            ]
        )
        for each in (trace, changed)
    )
    np.testing.assert_array_equal(before[: slot + 1], after[: slot + 1])
    assert (before[slot + 1] != after[slot + 1]).any()


def test_a_forecaster_can_be_swapped_but_not_added_or_removed():
    env = make(forecaster=mean_report).unwrapped
    env.forecaster = last_report
    observation, _ = env.reset(seed=0)
    np.testing.assert_array_equal(observation["forecast_db"][:, 0], observation["report_db"])
    for other, forecaster in ((env, None), (make().unwrapped, "linear")):
        with pytest.raises(InputError, match="make a new environment"):
            other.forecaster = forecaster


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        ("linaer", "Did you mean 'linear'"),
        (3, "a function of"),
        (dict, "is a class"),
        ("", "unknown"),
    ],
)
def test_what_is_no_forecaster_is_refused_at_once(forecaster, message):
    with pytest.raises(InputError, match=message):
        make(forecaster=forecaster)


@pytest.mark.parametrize("name", SCHEDULERS)
def test_every_rule_runs_behind_a_forecaster_and_asks_for_it(name):
    rule = make_scheduler(f"{name}+linear")
    env = make(forecaster=mean_report, action_mode=rule.action_mode)
    assert run(env, rule, seed=0)[1].sum() > 0
    with pytest.raises(InputError, match="forecaster='linear'"):
        rule(make().reset(seed=0)[0])


def test_a_rule_with_plain_constants_warns_of_a_forecast():
    with pytest.warns(UserWarning, match=r"'\+linear'"):
        make_scheduler("edf")(make(forecaster=mean_report).reset(seed=0)[0])
