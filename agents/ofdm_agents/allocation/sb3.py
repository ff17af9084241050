"""The shared network as a policy for sb3-contrib's MaskablePPO."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from ofdm_agents.allocation.network import Judgement, Network
from ofdm_gym import InputError


class SharedPolicy(MaskableActorCriticPolicy):
    """`MaskablePPO(SharedPolicy, env, device="cpu")`, for `action_mode="pair"`.

    It reads the free subchannels from the observation, so it cannot make an invalid pick even if
    the masks are left out. `Policy(model.policy.network)` then runs at any K and N.
    """

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Discrete,
        lr_schedule: Schedule,
        width: int = 64,
        depth: int = 2,
        **options: Any,
    ) -> None:
        self._shape = {"width": width, "depth": depth}
        users, subchannels = observation_space["gains"].shape or ()
        if action_space.n != users * subchannels:
            raise InputError("SharedPolicy needs an environment with action_mode='pair'")
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = Network(**self._shape)
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._shape

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        judgement = self._judge(obs)
        actions, log_prob = self.network.pick(judgement, deterministic)
        return actions, self.network.value(judgement), log_prob

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The entropy is that of the choice of user."""
        judgement = self._judge(obs)
        log_users = judgement.user_logits.log_softmax(1)
        entropy = -(log_users.exp() * log_users).sum(1)
        return self.network.value(judgement), self.network.log_prob(judgement, actions), entropy

    def predict_values(self, obs: Any) -> Tensor:
        return self.network.value(self._judge(obs))

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        judgement = self._judge(obs)
        count, users = judgement.user_logits.shape
        rows = [
            self.network.subchannel_logits(judgement, torch.full((count,), user)).log_softmax(1)
            for user in range(users)
        ]
        logits = torch.stack(rows, 1) + judgement.user_logits[..., None]
        return self.action_dist.proba_distribution(action_logits=logits.flatten(1))

    def _predict(
        self, observation: Any, deterministic: bool = False, action_masks: Any = None
    ) -> Tensor:
        return self.network.pick(self._judge(observation), deterministic)[0]

    def _judge(self, observations: dict[str, Tensor]) -> Judgement:
        if self.device.type != "cpu":
            raise InputError("SharedPolicy runs on the CPU; pass device='cpu' to MaskablePPO")
        return self.network({key: value.numpy() for key, value in observations.items()})
