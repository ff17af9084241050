import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib.common.maskable.utils import is_masking_supported
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.logger import configure
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from helpers import assert_same
from ofdm_agents import MaskInObservation, OFDMVecEnv
from ofdm_gym import InputError, OFDMEnv, OFDMSchedulerEnv, get_scenario

SMALL = {"num_users": 4, "num_subchannels": 3, "num_slots": 6, "warmup_slots": 10}


@pytest.mark.filterwarnings("ignore:Your observation")
@pytest.mark.parametrize("mode", ["weights", "picks"])  # SB3 has no dictionary actions.
def test_sb3_checker_passes_on_the_scheduler(mode):
    assert check_env(gym.make("OFDMScheduler-v0", action_mode=mode, **SMALL)) is None


@pytest.mark.parametrize("mode", ["weights", "picks", "grants"])
def test_the_schedulers_adapter_matches_dummy_vec_env(mode):
    native = OFDMVecEnv(3, "rush", action_mode=mode, **SMALL)
    looped = DummyVecEnv([lambda: Monitor(OFDMSchedulerEnv(action_mode=mode, **SMALL))] * 3)
    assert not is_masking_supported(native)
    native.env.reset(seed=[4, 5, 6])  # The copies keep these generators from here on.
    looped.seed(4)
    looped.reset()
    assert_same(native.reset(), looped.reset())
    native.action_space.seed(0)
    steps = []
    for _ in range(14):
        actions = [native.action_space.sample() for _ in range(3)]
        steps.append((native.step(actions), looped.step(actions)))
        for info in (info for *_, infos in steps[-1] for info in infos if "episode" in info):
            assert info["episode"].pop("t") >= 0
        assert_same(native.reset_infos, looped.reset_infos)
    assert_same(*zip(*steps, strict=True))
    _, _, dones, infos = steps[5][0]
    assert dones.all()
    assert infos[2]["TimeLimit.truncated"] is True
    assert infos[2]["terminal_observation"] in native.observation_space


def test_plain_ppo_trains_on_the_scheduler():
    envs = VecMonitor(OFDMVecEnv(2, "rush", **SMALL))
    model = PPO("MultiInputPolicy", envs, n_steps=12, batch_size=24, n_epochs=1).learn(24)
    assert [episode["l"] for episode in model.ep_info_buffer] == [6] * 4
    assert np.isfinite(model.rollout_buffer.returns).all()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("wrap", [lambda envs: envs, VecMonitor, VecNormalize])
def test_an_episodes_info_has_its_own_return_and_length(wrap):
    plain, envs = (OFDMVecEnv(2, "tiny") for _ in range(2))
    envs = wrap(envs)
    for each in (plain, envs):
        each.reset()
        each.step(np.array([3, 4]))  # A reset forgets this step.
        each.seed(0)
        each.reset()
    for episode in np.random.default_rng(0).integers(24, size=(2, 8, 2)):
        returns = sum(plain.step(actions)[1] for actions in episode)
        *earlier, last = (envs.step(actions)[3] for actions in episode)
        assert not any("episode" in info for infos in earlier for info in infos)
        assert [info["episode"]["r"] for info in last] == pytest.approx(returns, abs=1e-5)
        assert [info["episode"]["l"] for info in last] == [8, 8]


def test_sb3_logs_the_mean_return():
    model = PPO("MultiInputPolicy", OFDMVecEnv(2, "tiny"), n_steps=8, batch_size=16, n_epochs=1)
    model.set_logger(configure("log", ["json"]))
    model.learn(16)
    logged = json.loads(Path("log/progress.json").read_text())
    returns = model.rollout_buffer.rewards.sum(axis=0)
    assert logged["rollout/ep_rew_mean"] == pytest.approx(returns.mean(), abs=1e-5)
    assert logged["rollout/ep_len_mean"] == 8


def test_each_copy_takes_a_trace_of_its_own():
    envs = OFDMVecEnv(2, "city", **SMALL)
    traces = get_scenario("city", **SMALL).sample(2, seed=0)
    envs.set_options([{"trace": trace} for trace in traces])
    envs.reset()
    assert_same(envs.get_attr("trace")[1].gains, traces.gains[1])
    envs.set_options([{"trace": traces[0]}, {}])
    with pytest.raises(InputError, match="every copy"):
        envs.reset()


@pytest.mark.parametrize(
    "assign",
    [
        lambda envs, *pair: envs.set_attr(*pair),
        lambda envs, *pair: envs.env_method("set_wrapper_attr", *pair),
    ],
)
def test_a_new_scenario_is_played_from_the_next_reset(assign):
    envs = OFDMVecEnv(2, "tiny")
    assign(envs, "scenario", get_scenario("tiny", min_rates=5))
    envs.reset()
    assert envs.get_attr("scenario")[0].min_rates == 5
    assert envs.get_attr("problem")[1].min_rates.tolist() == [5, 5, 5]
    with pytest.raises(InputError, match="make a new environment"):
        assign(envs, "scenario", "paper")
    with pytest.raises(InputError, match="without indices"):
        envs.set_attr("scenario", "tiny", indices=[0])


def test_wrapper_attributes_read_as_in_dummy_vec_env():
    native, looped = OFDMVecEnv(2, "tiny"), DummyVecEnv([lambda: OFDMEnv("tiny")] * 2)

    def read(envs):
        envs.reset()
        envs.step(np.array([0, 9]))
        masks = envs.env_method("get_wrapper_attr", "action_masks")
        return (
            envs.env_method("get_wrapper_attr", "assignment", indices=[1]),
            envs.env_method("get_wrapper_attr", name="action_space"),
            [method() for method in masks],
            [envs.env_method("has_wrapper_attr", name) for name in ("problem", "nothing")],
            envs.env_method("set_wrapper_attr", "nothing", 1, force=False),
        )

    assert_same(read(native), read(looped))
    with pytest.raises(AttributeError):
        native.env_method("get_wrapper_attr", "nothing")


@pytest.mark.parametrize("options", [{"copy": False}, {"autoreset_mode": "NextStep"}])
def test_settings_that_would_mislead_sb3_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        OFDMVecEnv(2, "tiny", **options)


@pytest.mark.parametrize("mode", ["weights", "picks"])
def test_the_mask_wrapper_refuses_the_scheduler(mode):
    with pytest.raises(InputError, match="has no mask"):
        MaskInObservation(gym.make("OFDMScheduler-v0", action_mode=mode))
