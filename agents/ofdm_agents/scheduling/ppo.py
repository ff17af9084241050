"""PPO's rounds on `OFDMScheduler-v0`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

from ofdm_agents.scheduling.advantages import COPIES, PairedBuffer, window_of
from ofdm_agents.scheduling.features import NUM_FEATURES, extract
from ofdm_agents.scheduling.network import SchedulerNetwork
from ofdm_agents.scheduling.sb3 import FeaturePolicy
from ofdm_agents.training.learning import Optimiser
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_agents.training.settings import Settings
from ofdm_gym import SchedulingScenario
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.simulation.actions import action_space
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.observation import Observation

_WINDOWS_A_ROLLOUT = 6  # The last one is cut short, and leans on the critic.
_REWARD_SCALE = 0.05
_VALUE_WEIGHT = 3.0  # One user's value errors are small beside the policy's gradient.
_GAINS_AT_ONCE = 2**24
_USER_STEPS_AT_ONCE = 2**21


class PairedEnv(VecEnv):
    """`COPIES` episodes on each of `traces` traces. It gives features and users' rewards."""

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
        network: SchedulerNetwork,
        optimiser: Optimiser,
    ) -> None:
        models = [_build_model(settings, scenario) for scenario in scenarios]
        super().__init__(models, network, optimiser, "train/score")
        self._most_steps = settings.steps

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        rollouts = max(model.env.scenario.num_slots / model.n_steps for model in self.models)
        steps_a_turn = sum(model.n_steps * model.n_envs for model in self.models)
        turns = math.ceil(min(rollouts, self._most_steps / steps_a_turn))
        rewards = []
        for turn in range(turns):
            for model in self.models:
                model.env.np_random = rng
                rewards.append(self.update(model, reset=turn == 0).sum(axis=2).mean())
        metrics = {
            self.return_tag: float(np.mean(rewards)) / _REWARD_SCALE,
            **model.logger.name_to_value,
        }
        return turns * steps_a_turn, metrics


def _build_model(settings: Settings, scenario: SchedulingScenario) -> PPO:
    users, slots = scenario.num_users, scenario.num_slots
    horizon = min(slots, _WINDOWS_A_ROLLOUT * window_of(settings.gae_lambda, slots))
    steps = min(settings.round_steps, _USER_STEPS_AT_ONCE // users)
    affordable = _GAINS_AT_ONCE // (scenario.num_rows * users * scenario.num_subchannels)
    envs = PairedEnv(scenario, max(1, min(steps // (horizon * COPIES), affordable)))
    return build_model(
        PPO,
        FeaturePolicy,
        envs,
        horizon,
        settings,
        rollout_buffer_class=PairedBuffer,
        policy_kwargs={"exploration": settings.exploration},
        vf_coef=_VALUE_WEIGHT,
    )


def _features(observations: Observation) -> Array:
    return extract({key: torch.from_numpy(value) for key, value in observations.items()}).numpy()
