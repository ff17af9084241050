"""The shared network as a policy for sb3-contrib's MaskablePPO."""

import math
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from ofdm_agents.allocation.network import Network, Outputs, refuse_tracing
from ofdm_agents.allocation.observations import checked_batch
from ofdm_gym import InputError
from ofdm_gym.allocation.simulation.observation import KEYS


class SharedPolicy(MaskableActorCriticPolicy):
    """`MaskablePPO(SharedPolicy, env, device="cpu")`, for `action_mode="pair"`.

    It obeys any mask, and reads the free subchannels from the observation, so it makes no invalid
    pick even if the masks are left out. It needs the observations as the environment gives them,
    not normalised. `Policy(model.policy.network)` then runs at any K and N.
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
        fields = observation_space.spaces if isinstance(observation_space, spaces.Dict) else {}
        if not all(key in fields for key in KEYS) or len(fields["gains"].shape or ()) != 2:
            raise InputError(
                "SharedPolicy needs the observations of OFDM-v0, not flattened, nested or stacked"
            )
        if getattr(action_space, "n", None) != math.prod(fields["gains"].shape or ()):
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
        outputs = self._outputs(obs, action_masks)
        actions, log_prob = self.network.pick(outputs, deterministic)
        return actions, self.network.value(outputs), log_prob

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The entropy is that of the choice of user."""
        outputs = self._outputs(obs, action_masks)
        log_users = outputs.user_logits.log_softmax(1)
        entropy = -(log_users.exp() * log_users).sum(1)
        return self.network.value(outputs), self.network.log_prob(outputs, actions), entropy

    def predict_values(self, obs: Any) -> Tensor:
        return self.network.value(self._outputs(obs, None))

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        outputs = self._outputs(obs, action_masks)
        count, users = outputs.user_logits.shape
        rows = [
            self.network.subchannel_logits(outputs, torch.full((count,), user)).log_softmax(1)
            for user in range(users)
        ]
        logits = torch.stack(rows, 1) + outputs.user_logits[..., None]
        return self.action_dist.proba_distribution(action_logits=logits.flatten(1))

    def _predict(
        self, observation: Any, deterministic: bool = False, action_masks: Any = None
    ) -> Tensor:
        return self.network.pick(self._outputs(observation, action_masks), deterministic)[0]

    def _outputs(self, observations: dict[str, Tensor], masks: Any) -> Outputs:
        refuse_tracing()
        if self.device.type != "cpu":
            raise InputError("SharedPolicy runs on the CPU; pass device='cpu' to MaskablePPO")
        outputs = self.network(checked_batch({k: v.numpy() for k, v in observations.items()}))
        if masks is None:
            return outputs
        count, users, subchannels = outputs.gains.shape
        masks = torch.as_tensor(masks).bool()
        if masks.numel() not in (users * subchannels, outputs.gains.numel()):
            raise InputError(
                f"action_masks has shape {tuple(masks.shape)}; it needs {users * subchannels} "
                f"values for each of the {count} observations"
            )
        return outputs.restricted(masks.reshape(-1, users, subchannels))
