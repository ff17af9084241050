"""Action masks for libraries that read them from the observation, such as RLlib."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ofdm_gym.common.checks import Array, InputError


class MaskInObservation(gymnasium.ObservationWrapper, gymnasium.utils.RecordConstructorArgs):
    """Observations become `{"observations": one flat vector, "action_mask": floats}`."""

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        actions = env.action_space
        if not (env.has_wrapper_attr("action_masks") and isinstance(actions, spaces.Discrete)):
            raise InputError(
                "MaskInObservation needs discrete actions, and this environment has no mask; "
                "for flat observations use gymnasium.wrappers.FlattenObservation"
            )
        self.observation_space = spaces.Dict(
            action_mask=spaces.Box(0.0, 1.0, (int(actions.n),), np.float32),
            observations=spaces.flatten_space(env.observation_space),
        )

    def observation(self, observation: Any) -> dict[str, Array]:
        return {
            "action_mask": self.env.get_wrapper_attr("action_masks")().astype(np.float32),
            "observations": np.asarray(spaces.flatten(self.env.observation_space, observation)),
        }
