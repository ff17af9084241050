"""A trained network as the controller of each cell."""

from collections.abc import Mapping

import numpy as np
import torch

from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym import InputError, MultiCellTrace
from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.observation import Observation, observation_space

_AXES = {key: len(box.shape or ()) for key, box in observation_space((), 1, 1, 1).items()}


class MultiCellPolicy(BasePolicy):
    """Call it on the observation of one cell, or of any batch of cells, for the greedy weights.

    Each cell's action depends on that cell's observation alone. It keeps no state.
    """

    env_id = MultiCellTrace.env_id
    action_mode = "weights"

    def __call__(self, observation: Observation) -> Array:
        if not isinstance(observation, Mapping) or not _AXES.keys() <= observation.keys():
            raise InputError(f"this policy takes the observations of {self.env_id}, unwrapped")
        batch, cells = np.shape(observation["backlog"])[:-1], {}
        for key, axes in _AXES.items():
            values = np.asarray(observation[key], np.float32)
            if values.shape[:-axes] != batch:
                raise InputError(
                    f"{key} has shape {values.shape} in a batch of {batch} cells; give one whole "
                    "observation, or a batch of them"
                )
            cells[key] = values.reshape(-1, *values.shape[-axes:])
        if (cells["slots_left"] % 1).any():
            raise InputError(
                "these observations were rescaled; this policy takes them as they come"
            )
        with torch.no_grad(), torch_threads(1):
            actions = self.network(self.as_tensors(cells))[0].clamp(-1.0, 1.0)
        return actions.cpu().numpy().reshape(*batch, -1)
