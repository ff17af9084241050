from .allocation.env import OFDMEnv
from .allocation.problem import Allocation, CertifiedAllocation, Problem
from .allocation.scenarios import SCENARIOS, Scenario
from .allocation.solvers.methods import METHODS, allocate, distribute_power, upper_bound
from .allocation.vector import OFDMVectorEnv
from .channels.loading import load_gains
from .common.checks import InputError
from .envs.registry import register
from .scenarios import get_scenario
from .scheduling.env import OFDMSchedulerEnv
from .scheduling.scenarios import SCHEDULING_SCENARIOS, SchedulingScenario
from .scheduling.schedulers.catalogue import SCHEDULERS, make_scheduler
from .scheduling.trace import Trace
from .scheduling.vector import OFDMSchedulerVectorEnv

__version__: str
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
    "register",
    "upper_bound",
]
