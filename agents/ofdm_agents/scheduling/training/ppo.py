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
from ofdm_agents.scheduling.features import count_features, extract
from ofdm_agents.scheduling.network import UNITS, SchedulerNetwork, has_effect, noise_scale
from ofdm_agents.scheduling.training.advantages import COPIES, PairedBuffer, window_of
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_agents.training.settings import Settings
from ofdm_gym import SchedulingScenario
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective, values_of
from ofdm_gym.envs.registry import make_env
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.observation import Observation

_WINDOWS_PER_ROLLOUT = 6  # The last one is cut short, so it relies on the critic.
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
    """`COPIES` episodes on each of `traces` traces, with a row and a reward per user.

    A row holds the user's features. With `keeps_fields` its observation follows, for a user's own
    network. Under a user's objective, all users share the reward equally.
    """

    render_mode = None

    def __init__(
        self,
        scenario: SchedulingScenario,
        traces: int,
        objective: Objective | None = None,
        keeps_fields: bool = False,
    ) -> None:
        self.scenario, self._traces, self._objective = scenario, traces, objective
        self.np_random = np.random.default_rng(0)
        single = make_env(scenario.env_id, scenario)
        self._fields: dict[str, Any] = dict(single.observation_space) if keeps_fields else {}  # type: ignore[call-overload]
        self._widths = [spaces.flatdim(box) // scenario.num_users for box in self._fields.values()]
        self._features = count_features(scenario.forecaster is not None)
        shape = scenario.num_users, self._features + sum(self._widths)
        rows = spaces.Box(-np.inf, np.inf, shape, np.float32)
        super().__init__(traces * COPIES, rows, single.action_space)

    def reset(self) -> Array:
        traces = self.scenario.sample(self._traces, self.np_random)
        self._episodes = Episodes(traces, self.scenario, copies=COPIES, copy=False)
        if self._objective is not None:
            self._value = values_of(self._objective, self._episodes.totals)
        return self._rows(self._episodes.observe())

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, _ = self._episodes.step(self._actions)
        rewards = (_REWARD_SCALE * self._user_rewards()).astype(np.float32)
        is_over = self._episodes.steps_left == 0
        rows = self.reset() if is_over else self._rows(observations)
        return rows, rewards, np.full(self.num_envs, is_over), [{}] * self.num_envs

    def observations_in(self, rows: Tensor) -> dict[str, Tensor]:
        parts = rows[..., self._features :].split(self._widths, dim=2)
        named = zip(self._fields.items(), parts, strict=True)
        return {key: part.reshape(len(rows), *box.shape) for (key, box), part in named}

    def _rows(self, observations: Observation) -> Array:
        tensors = {key: torch.from_numpy(value) for key, value in observations.items()}
        features = extract(tensors)
        fields = [tensors[key].reshape(*features.shape[:2], -1) for key in self._fields]
        return (torch.cat([features, *fields], dim=2) if fields else features).numpy()

    def _user_rewards(self) -> Array:
        if self._objective is None:
            return self._episodes.user_rewards()
        before, self._value = self._value, values_of(self._objective, self._episodes.totals)
        users, slots = self.scenario.num_users, self.scenario.num_slots
        return np.repeat((self._value - before)[:, None] * slots / users, users, axis=1)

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
    """Each round runs one batch of episodes in each scenario. The scenarios' updates alternate."""

    def __init__(
        self,
        settings: Settings,
        scenarios: Sequence[SchedulingScenario],
        policy: BasePolicy,
        optimiser: Optimizer,
        objective: Objective | None = None,
    ) -> None:
        models = [
            _build_model(settings, scenario, policy, optimiser, objective) for scenario in scenarios
        ]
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
    settings: Settings,
    scenario: SchedulingScenario,
    policy: BasePolicy,
    optimiser: Optimizer,
    objective: Objective | None,
) -> PPO:
    users, slots = scenario.num_users, scenario.num_slots
    horizon = min(slots, _WINDOWS_PER_ROLLOUT * window_of(settings.gae_lambda, slots))
    steps = min(settings.round_steps, _USER_STEPS_AT_ONCE // users)
    affordable = _GAINS_AT_ONCE // scenario.num_gains
    network, traces = policy.network, max(1, min(steps // (horizon * COPIES), affordable))
    envs = PairedEnv(scenario, traces, objective, not isinstance(network, SchedulerNetwork))

    def head(rows: Tensor) -> tuple[PerUserGaussian, Tensor]:
        if isinstance(network, SchedulerNetwork):
            (mean, values), std = network.mean_and_value(rows), network.std(rows)
        else:
            output, value = network(envs.observations_in(rows))
            mean, values = (
                output.reshape(len(rows), users, -1),
                value[:, None].repeat(1, users) / users,
            )
            std = noise_scale(rows) * rows.new_tensor(UNITS)
        return PerUserGaussian(mean, settings.exploration * std, has_effect(rows)), values

    options: dict[str, Any] = {"rollout_buffer_class": PairedBuffer, "vf_coef": _VALUE_WEIGHT}
    return build_model(envs, horizon, settings, policy, optimiser, head, **options)
