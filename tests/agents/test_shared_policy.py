"""`SharedPolicy` with masks, wrappers and exporters that are not ours."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import VecNormalize

from helpers import STORED
from ofdm_agents import OFDMVecEnv, SharedPolicy
from ofdm_gym import InputError, OFDMEnv

# torch 2.16 has no `jit.trace`.
TRACERS = [torch.export.export, *([torch.jit.trace] if hasattr(torch.jit, "trace") else [])]


def new_model(env, **options):
    shape = {"width": 8, "depth": 1}
    short = {"n_steps": 16, "batch_size": 16, "n_epochs": 1} | options
    return MaskablePPO(SharedPolicy, env, seed=0, device="cpu", policy_kwargs=shape, **short)


def test_a_stricter_mask_holds_in_rollouts_and_in_updates():
    env = ActionMasker(OFDMEnv("tiny"), lambda env: env.action_masks() & (np.arange(24) >= 8))
    model = new_model(env, learning_rate=0.0).learn(16)
    assert model.rollout_buffer.actions.min() >= 8
    # With unchanged weights, an update that dropped the mask would see other probabilities.
    assert model.logger.name_to_value["train/approx_kl"] == pytest.approx(0, abs=1e-7)


def test_any_mask_gives_one_distribution_over_what_it_allows():
    envs, rng = OFDMVecEnv(200, "tiny"), np.random.default_rng(0)
    policy = new_model(envs).policy
    envs.reset()
    for _ in range(4):
        observations = envs.step(rng.integers(24, size=200))[0]
    free, masks = envs.env.action_masks(), rng.random((200, 24)) < 0.1
    # The mask's free pairs; failing those the mask's own; and without any, the free ones.
    allowed = np.array(
        [next(m for m in (a & b, a, b) if m.any()) for a, b in zip(masks, free, strict=True)]
    )
    assert 0 < (~masks.any(1)).sum() < (~(masks & free).any(1)).sum()

    for deterministic in (False, True):
        picks, _ = policy.predict(observations, deterministic=deterministic, action_masks=masks)
        assert allowed[np.arange(200), picks].all()
    tensors = policy.obs_to_tensor(observations)[0]
    actions, _, log_prob = policy(tensors, action_masks=masks)
    distribution = policy.get_distribution(tensors, masks)
    assert not distribution.distribution.probs[~allowed].any()
    torch.testing.assert_close(distribution.log_prob(actions), log_prob, atol=1e-5, rtol=0)
    as_stored = torch.tensor(masks, dtype=torch.float32)
    torch.testing.assert_close(policy.evaluate_actions(tensors, actions, as_stored)[1], log_prob)
    with pytest.raises(InputError, match="24 values for each"):
        policy.predict(observations, action_masks=masks[:, :3])


@pytest.mark.parametrize("keys", [None, ["gains"]])
def test_normalised_observations_are_refused(keys):
    envs = VecNormalize(OFDMVecEnv(64, "tiny"), norm_obs_keys=keys)
    with pytest.raises(InputError, match="norm_obs=False"):
        new_model(envs).learn(1)


def test_normalised_rewards_are_welcome():
    model = new_model(VecNormalize(OFDMVecEnv(2, "tiny"), norm_obs=False)).learn(32)
    assert model.num_timesteps == 32


def test_flat_observations_are_refused():
    with pytest.raises(InputError, match="not flattened"):
        new_model(gym.wrappers.FlattenObservation(OFDMEnv("tiny")))


class Greedy(torch.nn.Module):
    def __init__(self, policy):
        super().__init__()
        self.policy = policy

    def forward(self, observations):
        return self.policy(observations, deterministic=True)[0]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("trace", TRACERS)
def test_tracing_is_refused(trace):
    envs = OFDMVecEnv(1, "tiny")
    policy = new_model(envs).policy
    with pytest.raises(InputError, match="cannot be traced or exported"):
        trace(Greedy(policy), (policy.obs_to_tensor(envs.reset())[0],))


def test_a_model_saved_by_the_first_release_makes_the_same_picks():
    model = MaskablePPO.load(STORED / "v1" / "shared_policy.zip", device="cpu")
    envs, picks = OFDMVecEnv(2, "tiny"), []
    envs.seed(0)
    observations = envs.reset()
    for _ in range(8):
        masks = envs.env.action_masks()
        picks.append(model.predict(observations, deterministic=True, action_masks=masks)[0])
        observations = envs.step(picks[-1])[0]
    assert np.transpose(picks).tolist() == [[6, 16, 12, 5, 1, 7, 3, 2], [14, 4, 11, 16, 7, 5, 1, 2]]
