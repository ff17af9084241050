"""OFDM subchannel and power allocation: a Gymnasium environment, solvers and bounds.

Importing this package registers `OFDM-v0` and `OFDMScheduler-v0`. Names load on first use, so that
neither environment waits for the other, or for the solvers.
"""

from typing import TYPE_CHECKING

import gymnasium

from ofdm_gym._checks import InputError
from ofdm_gym._lazy import load_on_use
from ofdm_gym._moved import keep_importable

if TYPE_CHECKING:
    from ofdm_gym.allocation.env import OFDMEnv
    from ofdm_gym.allocation.problem import Allocation, CertifiedAllocation, Problem
    from ofdm_gym.allocation.scenarios import SCENARIOS, Scenario
    from ofdm_gym.allocation.solvers.methods import METHODS, allocate, distribute_power, upper_bound
    from ofdm_gym.allocation.vector import OFDMVectorEnv
    from ofdm_gym.channels.loading import load_gains
    from ofdm_gym.scenarios import get_scenario
    from ofdm_gym.scheduling.env import OFDMSchedulerEnv
    from ofdm_gym.scheduling.scenarios import SCHEDULING_SCENARIOS, SchedulingScenario
    from ofdm_gym.scheduling.schedulers.catalogue import SCHEDULERS, make_scheduler
    from ofdm_gym.scheduling.trace import Trace
    from ofdm_gym.scheduling.vector import OFDMSchedulerVectorEnv

__version__ = "0.2.0"
__all__ = [
    "METHODS",
    "SCENARIOS",
    "SCHEDULERS",
    "SCHEDULING_SCENARIOS",
    "Allocation",
    "CertifiedAllocation",
    "InputError",
    "OFDMEnv",
    "OFDMSchedulerEnv",
    "OFDMSchedulerVectorEnv",
    "OFDMVectorEnv",
    "Problem",
    "Scenario",
    "SchedulingScenario",
    "Trace",
    "allocate",
    "distribute_power",
    "get_scenario",
    "load_gains",
    "make_scheduler",
    "upper_bound",
]

_MODULES = {
    "Allocation": "allocation.problem",
    "CertifiedAllocation": "allocation.problem",
    "METHODS": "allocation.solvers.methods",
    "OFDMEnv": "allocation.env",
    "OFDMSchedulerEnv": "scheduling.env",
    "OFDMSchedulerVectorEnv": "scheduling.vector",
    "OFDMVectorEnv": "allocation.vector",
    "Problem": "allocation.problem",
    "SCENARIOS": "allocation.scenarios",
    "SCHEDULERS": "scheduling.schedulers.catalogue",
    "SCHEDULING_SCENARIOS": "scheduling.scenarios",
    "Scenario": "allocation.scenarios",
    "SchedulingScenario": "scheduling.scenarios",
    "Trace": "scheduling.trace",
    "allocate": "allocation.solvers.methods",
    "distribute_power": "allocation.solvers.methods",
    "get_scenario": "scenarios",
    "load_gains": "channels.loading",
    "make_scheduler": "scheduling.schedulers.catalogue",
    "upper_bound": "allocation.solvers.methods",
}
__getattr__, __dir__ = load_on_use(globals(), _MODULES)

# Datasets store these entry points, so they name the package and not a module inside it.
gymnasium.register(
    "OFDM-v0",
    entry_point="ofdm_gym:OFDMEnv",
    vector_entry_point="ofdm_gym:OFDMVectorEnv",
)
gymnasium.register(
    "OFDMScheduler-v0",
    entry_point="ofdm_gym:OFDMSchedulerEnv",
    vector_entry_point="ofdm_gym:OFDMSchedulerVectorEnv",
)

keep_importable({"ofdm_gym.problem": "ofdm_gym.allocation.problem"})
