import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from helpers import assert_same
from ofdm_agents import OFDMVecEnv, Policy, SharedPolicy, benchmark
from ofdm_gym import InputError, OFDMEnv, allocate, get_scenario


@pytest.mark.filterwarnings("ignore:Your observation")
@pytest.mark.parametrize("mode", ["pair", "user"])
def test_sb3_checker_passes(mode):
    assert check_env(gym.make("OFDM-v0", action_mode=mode)) is None


def test_the_adapter_matches_dummy_vec_env():
    options = {"scenario": "tiny", "channels": get_scenario("tiny").sample(seed=0).gains * 30}
    native = OFDMVecEnv(3, **options)
    looped = DummyVecEnv([lambda: Monitor(OFDMEnv(**options))] * 3)
    assert is_masking_supported(native)
    assert not native.has_attr("nothing")
    assert_same(native.reset(), looped.reset())
    for actions in np.random.default_rng(0).integers(24, size=(20, 3)):
        assert_same(get_action_masks(native), get_action_masks(looped))
        assert_same(*(env.env_method("expert_action", indices=[2]) for env in (native, looped)))
        steps = native.step(actions), looped.step(actions)
        for info in (info for *_, infos in steps for info in infos if "episode" in info):
            assert info["episode"].pop("t") >= 0
        assert_same(*steps)
        assert_same(native.reset_infos, looped.reset_infos)


def test_the_adapter_takes_a_seed_and_problems():
    envs, problems = OFDMVecEnv(2, "tiny"), get_scenario("tiny").sample(2, seed=0)
    envs.seed(3)
    first = envs.reset()
    envs.seed(3)
    assert_same(envs.reset(), first)
    envs.set_options([{"problem": problem} for problem in problems])
    envs.reset()
    assert_same(envs.get_attr("problem")[1].gains, problems.gains[1])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_subproc_vec_env_has_masks_after_a_threaded_call():
    allocate(get_scenario().sample(3000, seed=0))
    envs = SubprocVecEnv([lambda: gym.make("ofdm_gym:OFDM-v0")] * 2, start_method="fork")
    envs.reset()
    envs.step(np.array([0, 1]))
    assert get_action_masks(envs).sum(axis=1).tolist() == [252, 252]
    envs.close()


def flat_env():
    return gym.wrappers.FlattenObservation(OFDMEnv("tiny", action_mode="user"))


SHORT = {"n_steps": 16, "batch_size": 16, "n_epochs": 1}
MODELS = {
    "ppo": lambda: PPO("MultiInputPolicy", OFDMEnv("tiny"), **SHORT),
    "dqn": lambda: DQN("MultiInputPolicy", OFDMEnv("tiny"), buffer_size=100, learning_starts=8),
    "flat": lambda: PPO("MlpPolicy", flat_env(), **SHORT),
    "masked": lambda: MaskablePPO("MultiInputPolicy", OFDMVecEnv(2, "tiny"), **SHORT),
    "normalised": lambda: PPO("MultiInputPolicy", VecNormalize(OFDMVecEnv(2, "tiny")), **SHORT),
}


@pytest.mark.parametrize("name", MODELS)
def test_any_sb3_model_trains_and_is_benchmarked_as_it_plays(name):
    model = MODELS[name]()
    model.set_random_seed(0)
    model.learn(32)
    problems, envs = get_scenario("tiny").sample(6, seed=0), model.get_env()
    scores = benchmark({name: model}, problems).scores[name]

    envs.training = False  # VecNormalize keeps its statistics from here on.
    invalid_picks = 0
    for problem, sum_rate in zip(problems, scores.sum_rate[0], strict=True):
        envs.set_options({"problem": problem})
        observations = envs.reset()
        for _ in range(8):
            masks = {"action_masks": get_action_masks(envs)} if name == "masked" else {}
            actions, _ = model.predict(observations, deterministic=True, **masks)
            observations, _, _, infos = envs.step(actions)
            invalid_picks += infos[0]["invalid_action"]
        assert infos[0]["sum_rate"] == pytest.approx(sum_rate)
    assert scores.invalid_picks == invalid_picks
    assert (invalid_picks == 0) == (name in ("masked", "flat"))
    with pytest.raises(InputError, match="not trained on OFDM-v0 at 4 users"):
        benchmark({name: model}, num_problems=1)


def test_the_shared_policy_is_an_ordinary_sb3_policy():
    envs = OFDMVecEnv(2, "tiny")
    model = MaskablePPO(SharedPolicy, envs, device="cpu", policy_kwargs={"width": 8}, **SHORT)
    model.learn(32).save("model")
    envs.reset()
    observations = envs.step(np.array([0, 9]))[0]
    actions, _ = MaskablePPO.load("model", device="cpu").predict(observations, deterministic=True)
    assert_same(actions, Policy(model.policy.network).act(observations))

    tensors = model.policy.obs_to_tensor(observations)[0]
    actions, _, log_prob = model.policy(tensors)
    distribution = model.policy.get_distribution(tensors)
    torch.testing.assert_close(distribution.log_prob(actions), log_prob, atol=1e-5, rtol=0)
    torch.testing.assert_close(model.policy.evaluate_actions(tensors, actions)[1], log_prob)
    assert not distribution.distribution.probs[~get_action_masks(envs)].any()
