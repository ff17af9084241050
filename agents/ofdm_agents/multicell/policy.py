"""A trained network as the controller of each cell."""

from collections.abc import Mapping

import numpy as np
import torch

from ofdm_agents.policies.base import BasePolicy, checked_batch
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym import InputError, MultiCellTrace
from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.observation import Observation, observation_space

_EXAMPLE = observation_space((), 2, 3, 5)  # Distinct sizes identify the axes.


class MultiCellPolicy(BasePolicy):
    """A trained controller for the cells of `OFDMMultiCell-v0`. Get one from `load_policy`.

    Each cell's action depends on that cell's observation alone. It keeps no state between slots.

    Args:
        network: the PyTorch module that maps a flat batch of cells to their actions and values.
    """

    env_id = MultiCellTrace.env_id
    action_mode = "weights"

    def __call__(self, observation: Observation) -> Array:
        """Choose the actions for one slot, without exploration noise.

        Args:
            observation: that of one cell, or of cells along any leading axes, not normalised.

        Returns:
            Actions in the mode "weights", of shape (..., K + N) with the same leading axes.
        """
        batch: tuple[int, ...] = ()
        if isinstance(observation, Mapping) and "backlog" in observation:
            batch = np.shape(observation["backlog"])[:-1]
            observation = flat_cells(observation, len(batch))
        cells, _ = checked_batch(observation, _EXAMPLE, self.env_id)
        if (cells["slots_left"] % 1).any():
            raise InputError(
                "these observations were rescaled, and this policy needs the environment's own "
                "values; remove any wrapper that normalises observations"
            )
        with torch.no_grad(), torch_threads(1):
            actions = self.network(self.as_tensors(cells))[0].clamp(-1.0, 1.0)
        return actions.cpu().numpy().reshape(*batch, -1)


def flat_cells(observation: Mapping[str, Array], batch_axes: int = 2) -> Observation:
    """Merge the leading axes, by default episodes and cells, into one batch of cells."""
    return {key: np.reshape(x, (-1, *np.shape(x)[batch_axes:])) for key, x in observation.items()}
