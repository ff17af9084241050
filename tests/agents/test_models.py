"""The benchmark runs an SB3 model as it was trained, or refuses and says how to pass it."""

import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.utils import get_action_masks
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize

from ofdm_agents import MaskInObservation, OFDMVecEnv, WrappedModel, benchmark
from ofdm_gym import InputError, OFDMEnv, OFDMSchedulerEnv, get_scenario

# With no minimums there is no outage, so every pick shows in the sum rate.
PROBLEMS = get_scenario("tiny", min_rates=0).sample(5, seed=0)
CELL = {"scenario": "city", "num_users": 4, "num_subchannels": 2, "num_slots": 10}
SHORT = {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0}


def tiny(mode="user"):
    return OFDMEnv("tiny", action_mode=mode)


def flat():
    return wrappers.FlattenObservation(tiny())


def trained(algorithm, env, **options):
    kind = "MultiInput" if isinstance(env.observation_space, gym.spaces.Dict) else "Mlp"
    policy = f"{kind}{'Lstm' if algorithm is RecurrentPPO else ''}Policy"
    options = options or (SHORT | {"policy_kwargs": {"net_arch": [8]}})
    model = algorithm(policy, env, **options).learn(16)
    with torch.no_grad():  # Large weights make the picks hang on every input.
        for weights in model.policy.parameters():
            weights.normal_(std=float(weights.ndim > 1))
    return model


def played(model):
    """The sum rates in the model's own environment."""
    envs, sum_rates = model.get_env(), []
    envs.training = False
    for problem in PROBLEMS:
        envs.set_options({"problem": problem})
        observations, state = envs.reset(), None
        for _ in range(8):
            is_masked = isinstance(model, MaskablePPO)
            masks = {"action_masks": get_action_masks(envs)} if is_masked else {}
            actions, state = model.predict(observations, state, deterministic=True, **masks)
            observations, _, _, infos = envs.step(actions)
        sum_rates.append(infos[0]["sum_rate"])
    assert all(sum_rates)
    return pytest.approx(sum_rates)


def scored(model):
    return benchmark({"model": model}, PROBLEMS).scores["model"].sum_rate[0].tolist()


def reloaded(model, **options):
    model.save("model")
    return type(model).load("model", **options)


def own_features():
    env = tiny()
    space = gym.spaces.Box(-99, 99, (32,))

    def features(_):  # A closure over the training environment.
        return np.float32([*np.log10(env.problem.gains).ravel() - 3, *env.assignment])

    return wrappers.TransformObservation(env, features, space)


def in_turns():
    def mask(env):
        return np.arange(3) != (env.unwrapped.assignment >= 0).sum() % 3

    return ActionMasker(Monitor(tiny(), "log"), mask)


SETUPS = {
    "recurrent": lambda: trained(RecurrentPPO, tiny()),
    "masks in the observation": lambda: trained(MaskablePPO, MaskInObservation(tiny("pair"))),
    "own masks": lambda: trained(MaskablePPO, in_turns()),
    "own features": lambda: trained(PPO, own_features()),
    "stacked by Gymnasium": lambda: trained(PPO, wrappers.FrameStackObservation(flat(), 3)),
    "stacked and normalised": lambda: trained(
        PPO, VecNormalize(VecFrameStack(OFDMVecEnv(2, "tiny", action_mode="user"), 3))
    ),
    "other actions": lambda: trained(
        PPO, wrappers.TransformAction(tiny(), lambda action: (action + 1) % 3, None)
    ),
}


@pytest.mark.parametrize("name", SETUPS)
def test_a_model_is_scored_as_it_plays_in_its_own_wrappers(name):
    model = SETUPS[name]()
    assert scored(model) == played(model)
    assert scored(WrappedModel(reloaded(model), model.get_env())) == played(model)


def test_gymnasiums_normalisation_is_frozen_in_a_copy():
    env = wrappers.NormalizeObservation(flat())
    model = trained(PPO, env)
    count, sum_rates = env.obs_rms.count, scored(model)
    assert (env.obs_rms.count, env.update_running_mean) == (count, True)
    env.update_running_mean = False
    assert sum_rates == played(model)


@pytest.mark.parametrize("name", ["recurrent", "masks in the observation"])
def test_a_loaded_model_needs_no_help_where_its_spaces_tell_all(name):
    model = SETUPS[name]()
    assert scored(reloaded(model)) == played(model)


def test_a_loaded_model_without_its_frames_is_refused():
    model = reloaded(SETUPS["stacked by Gymnasium"]())
    with pytest.raises(InputError, match=r"stacked frames.*WrappedModel"):
        scored(model)
    with pytest.raises(InputError, match="another observation_space"):
        scored(WrappedModel(model, wrappers.FrameStackObservation(flat(), 2)))


OFF_POLICY = {"buffer_size": 50, "learning_starts": 99, "seed": 0}


@pytest.mark.parametrize("keys", [None, ["gains"]])
@pytest.mark.parametrize(("algorithm", "options"), [(PPO, {}), (DQN, OFF_POLICY)])
def test_normalisation_lost_in_saving_is_asked_for(algorithm, options, keys):
    envs = VecNormalize(DummyVecEnv([tiny]), norm_obs_keys=keys)
    model = trained(algorithm, envs, **options)
    envs.save("statistics")
    for env in (None, VecNormalize(DummyVecEnv([tiny]))):
        with pytest.raises(InputError, match=r"VecNormalize\.load"):
            scored(reloaded(model, env=env))
    restored = VecNormalize.load("statistics", DummyVecEnv([tiny]))
    assert scored(reloaded(model, env=restored)) == played(model)


def test_a_loaded_off_policy_model_is_not_taken_for_a_normalised_one():
    model = trained(DQN, tiny(), **OFF_POLICY)
    assert scored(reloaded(model)) == played(model)


class ShowsTheReward(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation + np.float32(reward), reward, *rest


class ChangesTheAction(gym.Wrapper):
    def step(self, action):
        return self.env.step((action + 1) % 3)


class OwnReward(gym.RewardWrapper):
    def step(self, action):
        observation, _, *ends, info = self.env.step(action)
        return observation, info["sum_rate"], *ends, info


class OwnEnv(OFDMEnv):
    def step(self, action):
        return super().step((action + 1) % 3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ShowsTheReward(flat()),
        lambda: ChangesTheAction(flat()),
        lambda: OwnReward(flat()),
        lambda: OwnEnv("tiny", action_mode="user"),
    ],
)
def test_wrappers_and_subclasses_may_use_all_that_the_environment_gives(make):
    model = trained(PPO, make())
    assert scored(model) == played(model)


def test_a_reward_wrapper_that_reads_the_delivered_bits_is_benchmarked():
    class Throughput(gym.Wrapper):
        def step(self, action):
            observation, _, *ends, info = self.env.step(action)
            return observation, info["delivered_bits"].sum(), *ends, info

    model = trained(PPO, Throughput(OFDMSchedulerEnv(**CELL)))
    result = benchmark({"wrapped": model, "plain": reloaded(model)}, num_problems=3, **CELL)
    assert result["wrapped"].score == pytest.approx(result["plain"].score)


def test_a_wrapper_that_ends_episodes_early_is_refused():
    class Impatient(gym.Wrapper):
        def step(self, action):
            observation, reward, _, _, info = self.env.step(action)
            return observation, reward, True, False, info

    with pytest.raises(InputError, match="ends episodes early"):
        scored(trained(PPO, Impatient(flat())))


class OFDMScaled(ChangesTheAction):
    pass


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("wrapper", [ChangesTheAction, OFDMScaled])
def test_wrappers_in_another_process_are_asked_for(wrapper):
    def make():
        return Monitor(gym.make("ofdm_gym:OFDM-v0", scenario="tiny"))

    envs = SubprocVecEnv([make, lambda: wrapper(make())], start_method="fork")
    with pytest.raises(InputError, match=f"model's {wrapper.__name__} runs in another process"):
        scored(PPO("MultiInputPolicy", envs))
    envs.close()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_plain_model_in_other_processes_is_scored():
    model = trained(PPO, SubprocVecEnv([lambda: Monitor(flat())] * 2, start_method="fork"))
    assert scored(model) == played(model)
    model.env.close()


@pytest.mark.parametrize("period", [1, 5])
@pytest.mark.parametrize("steps", [2, 10, 11, 12])
def test_a_plain_off_policy_model_is_scored_wherever_it_stopped(steps, period):
    cell = CELL | {"report_period": period}
    model = SAC("MultiInputPolicy", OFDMSchedulerEnv(**cell), **OFF_POLICY).learn(steps)
    result = benchmark({"live": model, "loaded": reloaded(model)}, num_problems=2, **cell)
    assert result["live"].score == result["loaded"].score


@pytest.mark.parametrize(
    "normalised",
    [lambda: VecNormalize(DummyVecEnv([flat])), lambda: wrappers.NormalizeObservation(flat())],
)
def test_a_new_normaliser_is_refused_even_after_a_reset(normalised):
    model, env = reloaded(trained(PPO, normalised())), normalised()
    for _ in range(2):
        with pytest.raises(InputError, match="lacks the statistics of training"):
            WrappedModel(model, env)
        env.reset()


@pytest.mark.parametrize(
    "make",
    [
        lambda: trained(PPO, flat()),
        lambda: trained(RecurrentPPO, tiny()),
        lambda: trained(MaskablePPO, tiny("pair")),
        lambda: trained(DQN, tiny(), **OFF_POLICY),
    ],
)
def test_a_saved_model_is_benchmarked_by_its_file_name(make):
    (model := make()).save("model.zip")
    assert scored("model.zip") == played(model)


def test_a_saved_scheduler_is_benchmarked_and_other_zip_files_are_refused():
    model = SAC("MultiInputPolicy", OFDMSchedulerEnv(**CELL), **OFF_POLICY).learn(3)
    model.save("model.zip")
    result = benchmark({"live": model, "file": "model.zip"}, num_problems=2, **CELL)
    assert result["live"].score == result["file"].score
    trained(PPO, VecNormalize(DummyVecEnv([tiny]))).save("normalised.zip")
    zipfile.ZipFile("empty.zip", "w").close()
    Path("text.zip").write_text("no archive")
    for name, message in {
        "normalised.zip": "trained under VecNormalize",
        "empty.zip": "holds no policy",
        "text.zip": "truncated or damaged",
        "absent.zip": "does not exist",
    }.items():
        with pytest.raises(InputError, match=message):
            scored(name)
