"""The shared network as a policy for sb3-contrib's MaskablePPO."""

import math
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from ofdm_agents.allocation.network import Network, PickDistribution, refuse_tracing
from ofdm_agents.allocation.policy import unscaled_batch
from ofdm_gym import InputError
from ofdm_gym.allocation.simulation.observation import KEYS


class SharedPolicy(MaskableActorCriticPolicy):
    """The built-in network of `OFDM-v0`, as a policy class for sb3-contrib's `MaskablePPO`.

    Its weights are shared between users and between subchannels, so after training,
    `Policy(model.policy.network)` runs on any number of either. It needs `action_mode="pair"`, and
    observations that are not normalised or flattened. It obeys any action mask. It also reads the
    free subchannels from the observation, so its actions are legal even without masks.

    `MaskablePPO` builds the policy and supplies the first three arguments. Give the others in its
    `policy_kwargs`.

    Args:
        observation_space: the environment's observation space.
        action_space: the environment's action space.
        lr_schedule: the learning rate, as a function of the share of training that remains.
        width: the units in each layer.
        depth: the number of hidden layers.
        **options: the keywords of `MaskableActorCriticPolicy`, such as `optimizer_kwargs`.

    Example:
        >>> import ofdm_agents
        >>> from sb3_contrib import MaskablePPO
        >>> envs = ofdm_agents.OFDMVecEnv(2, "tiny")
        >>> model = MaskablePPO(ofdm_agents.SharedPolicy, envs, policy_kwargs={"width": 32})
        >>> model.predict(envs.reset())[0].shape
        (2,)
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
        picks, values = self._picks_and_values(obs, action_masks)
        actions = picks.mode() if deterministic else picks.sample()
        return actions, values, picks.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The entropy is that of the choice of user."""
        picks, values = self._picks_and_values(obs, action_masks)
        return values, picks.log_prob(actions), picks.entropy()

    def predict_values(self, obs: Any) -> Tensor:
        return self._picks_and_values(obs, None)[1]

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        logits = self._picks_and_values(obs, action_masks)[0].logits()
        return self.action_dist.proba_distribution(action_logits=logits)

    def _predict(
        self, observation: Any, deterministic: bool = False, action_masks: Any = None
    ) -> Tensor:
        return self(observation, deterministic, action_masks)[0]

    def _picks_and_values(
        self, observations: dict[str, Tensor], masks: Any
    ) -> tuple[PickDistribution, Tensor]:
        refuse_tracing()
        arrays, _ = unscaled_batch({key: part.cpu().numpy() for key, part in observations.items()})
        tensors = {key: torch.from_numpy(values).to(self.device) for key, values in arrays.items()}
        picks, values = self.network.distribution(tensors)
        if masks is not None:
            count, users, subchannels = picks.gains.shape
            masks = torch.as_tensor(masks, device=self.device).bool()
            if masks.numel() not in (users * subchannels, picks.gains.numel()):
                raise InputError(
                    f"action_masks has shape {tuple(masks.shape)}; it needs {users * subchannels} "
                    f"values for each of the {count} observations"
                )
            picks = picks.restricted(masks.reshape(-1, users, subchannels))
        return picks, values[:, None]
