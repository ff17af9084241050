"""PPO's rounds on `OFDMScheduler-v0`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor
from torch.distributions import Normal
from torch.optim import Optimizer

from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.scheduling.features import NUM_FEATURES, extract
from ofdm_agents.scheduling.network import SchedulerNetwork, has_effect
from ofdm_agents.scheduling.training.advantages import COPIES, PairedBuffer, window_of
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_agents.training.settings import Settings
from ofdm_gym import SchedulingScenario
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.simulation.actions import action_space
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.observation import Observation

_WINDOWS_PER_ROLLOUT = 6  # The last one is cut short, and leans on the critic.
_REWARD_SCALE = 0.05
_VALUE_WEIGHT = 3.0  # One user's value errors are small beside the policy's gradient.
_GAINS_AT_ONCE = 2**24
_USER_STEPS_AT_ONCE = 2**21


class PerUserGaussian:
    """Each user has a log probability of its own, which PPO treats as a separate sample.

    Weights that the decoder does not read are left out: they would only add variance.

    Args:
        mean, std, effect: (B, K, 4). `effect` is 1 for the weights that are read, and else 0.
    """

    def __init__(self, mean: Tensor, std: Tensor, effect: Tensor) -> None:
        self._normal, self._effect = Normal(mean, std, validate_args=False), effect

    def mode(self) -> Tensor:
        return self._normal.mean.flatten(1)

    def sample(self) -> Tensor:
        mean = self._normal.mean
        return (mean + self._normal.stddev * torch.randn_like(mean)).flatten(1)

    def log_prob(self, actions: Tensor) -> Tensor:
        return (self._normal.log_prob(actions.view_as(self._effect)) * self._effect).sum(2)

    def entropy(self) -> Tensor:
        return (self._normal.entropy() * self._effect).sum(2).flatten()


class PairedEnv(VecEnv):
    """`COPIES` episodes on each of `traces` traces. It gives features, and a reward per user."""

    render_mode = None

    def __init__(self, scenario: SchedulingScenario, traces: int) -> None:
        self.scenario, self._traces = scenario, traces
        self.np_random = np.random.default_rng(0)
        features = spaces.Box(-np.inf, np.inf, (scenario.num_users, NUM_FEATURES), np.float32)
        actions = action_space(scenario.num_users, scenario.num_subchannels, "weights")
        super().__init__(traces * COPIES, features, actions)

    def reset(self) -> Array:
        traces = self.scenario.sample(self._traces, self.np_random)
        self._episodes = Episodes(traces, self.scenario, copies=COPIES, copy=False)
        return _features(self._episodes.observe())

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, _ = self._episodes.step(self._actions)
        rewards = (_REWARD_SCALE * self._episodes.user_rewards()).astype(np.float32)
        is_over = self._episodes.steps_left == 0
        features = self.reset() if is_over else _features(observations)
        return features, rewards, np.full(self.num_envs, is_over), [{}] * self.num_envs

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """It holds nothing but memory."""


class EpisodeLearner(PPOLearner):
    """A round is one batch of episodes in each scenario. Their updates take turns."""

    def __init__(
        self,
        settings: Settings,
        scenarios: Sequence[SchedulingScenario],
        policy: BasePolicy,
        optimiser: Optimizer,
    ) -> None:
        models = [_build_model(settings, scenario, policy, optimiser) for scenario in scenarios]
        super().__init__(models, "train/score")
        self._most_steps = settings.steps

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        rollouts = max(model.env.scenario.num_slots / model.n_steps for model in self.models)
        steps_per_turn = sum(model.n_steps * model.n_envs for model in self.models)
        turns = math.ceil(min(rollouts, self._most_steps / steps_per_turn))
        rewards = []
        for turn in range(turns):
            for model in self.models:
                model.env.np_random = rng
                rewards.append(self.update(model, reset=turn == 0).sum(axis=2).mean())
        metrics = {
            self.return_tag: float(np.mean(rewards)) / _REWARD_SCALE,
            **model.logger.name_to_value,
        }
        return turns * steps_per_turn, metrics


def _build_model(
    settings: Settings, scenario: SchedulingScenario, policy: BasePolicy, optimiser: Optimizer
) -> PPO:
    users, slots = scenario.num_users, scenario.num_slots
    horizon = min(slots, _WINDOWS_PER_ROLLOUT * window_of(settings.gae_lambda, slots))
    steps = min(settings.round_steps, _USER_STEPS_AT_ONCE // users)
    affordable = _GAINS_AT_ONCE // scenario.num_gains
    envs = PairedEnv(scenario, max(1, min(steps // (horizon * COPIES), affordable)))
    network = policy.network
    assert isinstance(network, SchedulerNetwork)

    def head(features: Tensor) -> tuple[PerUserGaussian, Tensor]:
        mean, values = network.mean_and_value(features)
        std = settings.exploration * network.std(features)
        return PerUserGaussian(mean, std, has_effect(features)), values

    options: dict[str, Any] = {"rollout_buffer_class": PairedBuffer, "vf_coef": _VALUE_WEIGHT}
    return build_model(envs, horizon, settings, policy, optimiser, head, **options)


def _features(observations: Observation) -> Array:
    return extract({key: torch.from_numpy(value) for key, value in observations.items()}).numpy()
