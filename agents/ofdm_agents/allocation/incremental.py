"""Run the built-in network along episodes, and recompute only the inputs that a pick changed."""

import numpy as np
import torch

from ofdm_agents.allocation.features import extract, update
from ofdm_agents.allocation.network import Network, PickDistribution, demand_for
from ofdm_gym.allocation.simulation.observation import Observation
from ofdm_gym.common.checks import Array


class Inputs:
    """The network's inputs for a batch of episodes, from their first observations on."""

    def __init__(self, network: Network, observations: Observation) -> None:
        self._network, self._features = network, extract(observations)
        self._device = next(network.parameters()).device
        self._gains = self._tensor(observations["gains"].copy())
        self._demand = demand_for(self._gains, self._tensor(self._features.best_free))

    def advance(self, picks: Array, observations: Observation) -> None:
        """Follow a step, given its valid picks and the observations after it."""
        best_free = self._features.best_free
        before = best_free.copy()
        update(self._features, observations, picks)
        changed = np.flatnonzero(best_free != before)
        rows = self._tensor(changed)
        gains = self._gains.flatten(0, 1).index_select(0, rows)
        demand = demand_for(gains, self._tensor(best_free.ravel()[changed]))
        self._demand.flatten(0, 1).index_copy_(0, rows, demand)

    def distribution(self, temperature: float) -> PickDistribution:
        picks, _ = self._network.picks(self._features, self._gains, self._demand)
        picks.temperature = temperature
        return picks

    def _tensor(self, values: Array) -> torch.Tensor:
        return torch.from_numpy(values).to(self._device)
