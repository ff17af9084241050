"""PPO's rounds on `OFDMScheduler-v0`.

Most of an episode's return is settled by its trace: who is near, who is fast, when packets come.
So several copies play each trace, and an action is judged against what the other copies did in
the same slot. That removes about three quarters of the advantages' variance.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env import VecEnv

from ofdm_agents.scheduling.features import NUM_FEATURES, extract
from ofdm_agents.scheduling.network import SchedulerNetwork
from ofdm_agents.scheduling.sb3 import FeaturePolicy
from ofdm_agents.training.learning import Optimiser
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_agents.training.settings import Settings
from ofdm_gym import SchedulingScenario
from ofdm_gym.toolkit import Array
from ofdm_gym.toolkit.scheduling import Episodes, Observation, action_space

_COPIES = 8
_HORIZON = 40  # slots between updates
_REWARD_SCALE = 0.05
_GAINS_AT_ONCE = 2**24
_USER_STEPS_AT_ONCE = 2**21


class PairedBuffer(RolloutBuffer):
    """The critic, too, learns only how the copies of a trace differ."""

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: Array) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        by_trace = self.advantages.reshape(self.buffer_size, -1, _COPIES)
        by_trace -= by_trace.mean(axis=2, keepdims=True)
        self.returns = self.values + self.advantages


class PairedEnv(VecEnv):
    """`_COPIES` episodes on each of `traces` traces, with features for observations."""

    render_mode = None

    def __init__(self, scenario: SchedulingScenario, traces: int) -> None:
        self.scenario, self._traces = scenario, traces
        self.np_random = np.random.default_rng(0)
        features = spaces.Box(-np.inf, np.inf, (scenario.num_users, NUM_FEATURES), np.float32)
        actions = action_space(scenario.num_users, scenario.num_subchannels, "weights")
        super().__init__(traces * _COPIES, features, actions)

    def reset(self) -> Array:
        traces = self.scenario.sample(self._traces, self.np_random)
        self._episodes = Episodes(traces, self.scenario, copies=_COPIES, copy=False)
        return _features(self._episodes.observe())

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards = self._episodes.step(self._actions)
        features, is_over = _features(observations), self._episodes.steps_left == 0
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        if is_over:
            infos = [{"terminal_observation": row, "TimeLimit.truncated": True} for row in features]
            features = self.reset()
        scaled = (_REWARD_SCALE * rewards).astype(np.float32)
        return features, scaled, np.full(self.num_envs, is_over), infos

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
        slots = max(model.env.scenario.num_slots for model in self.models)
        steps_a_turn = sum(model.n_steps * model.n_envs for model in self.models)
        turns = math.ceil(min(slots / _HORIZON, self._most_steps / steps_a_turn))
        rewards = []
        for turn in range(turns):
            for model in self.models:
                model.env.np_random = rng
                rewards.append(self.update(model, reset=turn == 0).mean() / _REWARD_SCALE)
        metrics = {self.return_tag: float(np.mean(rewards)), **model.logger.name_to_value}
        return turns * steps_a_turn, metrics


def _build_model(settings: Settings, scenario: SchedulingScenario) -> PPO:
    users, horizon = scenario.num_users, min(_HORIZON, scenario.num_slots)
    steps = min(settings.round_steps, _USER_STEPS_AT_ONCE // users)
    affordable = _GAINS_AT_ONCE // (scenario.num_rows * users * scenario.num_subchannels)
    envs = PairedEnv(scenario, max(1, min(steps // (horizon * _COPIES), affordable)))
    return build_model(
        PPO, FeaturePolicy, envs, horizon, settings, rollout_buffer_class=PairedBuffer
    )


def _features(observations: Observation) -> Array:
    return extract({key: torch.from_numpy(value) for key, value in observations.items()}).numpy()
