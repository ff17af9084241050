"""Makes PettingZoo's form of `OFDMMultiCell-v0`, without needing PettingZoo to be imported."""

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
    """A PettingZoo `ParallelEnv` with the agents "cell_0", "cell_1" and so on.

    An agent's observation, action and `info["rates"]` are its slice of `OFDMMultiCellEnv`'s, whose
    keywords are the `options`. `state()` is all cells' observations as one vector.

    Args:
        credit: an agent's reward. "team" is the Gymnasium environment's. "own" is the same formula
            for the agent's cell alone, so its mean over cells is "team". "difference" is "own",
            less what the other cells would have gained in this slot had the agent been silent.
    """
    if importlib.util.find_spec("pettingzoo") is None:
        raise ImportError("this needs PettingZoo: pip install 'ofdm-gym[pettingzoo]'")
    from ofdm_gym.multicell.parallel_env import MultiCellParallelEnv

    return MultiCellParallelEnv(OFDMMultiCellEnv(scenario, **options), credit)
