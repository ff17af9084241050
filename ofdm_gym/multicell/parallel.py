"""Builds the PettingZoo form of `OFDMMultiCell-v0`. PettingZoo is imported only on that call."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

from ofdm_gym.multicell.env import OFDMMultiCellEnv
from ofdm_gym.multicell.scenarios import MultiCellScenario

if TYPE_CHECKING:
    from ofdm_gym.multicell.parallel_env import MultiCellParallelEnv


def multicell_parallel_env(
    scenario: str | MultiCellScenario = "small-cells", *, credit: str = "team", **options: Any
) -> MultiCellParallelEnv:
    """Build `OFDMMultiCell-v0` as a PettingZoo environment, with one agent for each cell.

    It needs the extra `pettingzoo`. An agent's observation, action and `info["rates"]` are its
    cell's slice of those of `OFDMMultiCellEnv`.

    Args:
        scenario: a name in `MULTICELL_SCENARIOS`, or a `MultiCellScenario`.
        credit: what an agent's reward is. "team" is the reward of `OFDMMultiCellEnv`. "own" is the
            same formula for the agent's cell alone, so its mean over the cells is "team".
            "difference" is "own", minus what the other cells would have gained in this slot if the
            agent had sent nothing.
        **options: the other keywords of `OFDMMultiCellEnv`.

    Returns:
        A `ParallelEnv` with the agents "cell_0", "cell_1" and so on. Its `state()` is all cells'
        observations as one vector, for a central critic.

    Example:
        >>> import ofdm_gym
        >>> cells = ofdm_gym.multicell_parallel_env(num_cells=3, credit="own")
        >>> observations, infos = cells.reset(seed=0)
        >>> cells.agents, observations["cell_0"]["gain_db"].shape
        (['cell_0', 'cell_1', 'cell_2'], (4, 8))
    """
    if importlib.util.find_spec("pettingzoo") is None:
        raise ImportError(
            'PettingZoo is not installed; in a clone, run: pip install ".[pettingzoo]"'
        )
    from ofdm_gym.multicell.parallel_env import MultiCellParallelEnv

    return MultiCellParallelEnv(OFDMMultiCellEnv(scenario, **options), credit)
