"""Action masks for libraries that read them from the observation, such as RLlib."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ofdm_gym.common.checks import Array, InputError


class MaskInObservation(gymnasium.ObservationWrapper, gymnasium.utils.RecordConstructorArgs):
    """A Gymnasium wrapper that puts the action mask of `OFDM-v0` into the observation.

    RLlib and some other libraries look for it there. The new observation is a dictionary. Its
    "observations" is the old observation as one flat vector. Its "action_mask" is a float32 vector
    with 1 for each legal action, and 0 for the others.

    Args:
        env: an environment with discrete actions and an `action_masks` method.

    Example:
        >>> import gymnasium
        >>> import ofdm_agents
        >>> env = ofdm_agents.MaskInObservation(gymnasium.make("OFDM-v0", scenario="tiny"))
        >>> observation, info = env.reset(seed=0)
        >>> observation["observations"].shape, observation["action_mask"].shape
        ((57,), (24,))
    """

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
        """Flatten the inner environment's `observation`, and add the current mask."""
        return {
            "action_mask": self.env.get_wrapper_attr("action_masks")().astype(np.float32),
            "observations": np.asarray(spaces.flatten(self.env.observation_space, observation)),
        }
