"""The scheduler's network as a policy for Stable-Baselines3's PPO."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor
from torch.distributions import Normal

from ofdm_agents.scheduling.network import SchedulerNetwork, has_effect


class FeaturePolicy(ActorCriticPolicy):
    """Takes the features in place of the observation, so that each is computed once.

    Each user has a value and a log probability of its own, which PPO treats as separate samples.
    Weights that the decoder does not read are left out: they would add noise, and nothing else.
    """

    def __init__(self, *arguments: Any, exploration: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._exploration = exploration

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = SchedulerNetwork()
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1))

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        noise, value = self._noise_and_value(obs)
        actions = (
            noise.mean
            if deterministic
            else noise.mean + noise.stddev * torch.randn_like(noise.mean)
        )
        return actions.flatten(1), value, (noise.log_prob(actions) * has_effect(obs)).sum(2)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        (noise, value), effect = self._noise_and_value(obs), has_effect(obs)
        log_prob = noise.log_prob(actions.view_as(effect)) * effect
        return value, log_prob.sum(2).flatten(), (noise.entropy() * effect).sum(2).flatten()

    def predict_values(self, obs: Any) -> Tensor:
        return self.network.mean_and_value(obs)[1]

    def _noise_and_value(self, features: Tensor) -> tuple[Normal, Tensor]:
        mean, value = self.network.mean_and_value(features)
        std = self._exploration * self.network.std(features)
        return Normal(mean, std, validate_args=False), value
