"""Agents, training, datasets and benchmarks for `ofdm_gym`.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that what needs no
torch does not wait for it.
"""

import lazy_loader

from ofdm_agents.allocation.tools import AllocationTools
from ofdm_agents.multicell.tools import MultiCellTools
from ofdm_agents.registry import register
from ofdm_agents.scheduling.tools import SchedulingTools

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register(AllocationTools())
register(SchedulingTools())
register(MultiCellTools())
