from .allocation.env import OFDMEnv
from .allocation.problem import Allocation, CertifiedAllocation, Problem
from .allocation.scenarios import SCENARIOS, Scenario
from .allocation.solvers.methods import METHODS, allocate, distribute_power, upper_bound
from .allocation.vector import OFDMVectorEnv
from .channels.loading import load_gains
from .common.checks import InputError
from .envs.registry import register
from .multicell.baselines.catalogue import MULTICELL_BASELINES, make_multicell_baseline
from .multicell.env import OFDMMultiCellEnv, OFDMMultiCellVectorEnv
from .multicell.parallel import multicell_parallel_env
from .multicell.scenarios import MULTICELL_SCENARIOS, MultiCellScenario
from .multicell.trace import MultiCellTrace
from .scenarios import get_scenario
from .scheduling.env import OFDMSchedulerEnv
from .scheduling.scenarios import SCHEDULING_SCENARIOS, SchedulingScenario
from .scheduling.schedulers.catalogue import SCHEDULERS, make_scheduler
from .scheduling.trace import Trace
from .scheduling.vector import OFDMSchedulerVectorEnv

__version__: str
__all__ = [
    "METHODS",
    "MULTICELL_BASELINES",
    "MULTICELL_SCENARIOS",
    "SCENARIOS",
    "SCHEDULERS",
    "SCHEDULING_SCENARIOS",
    "Allocation",
    "CertifiedAllocation",
    "InputError",
    "MultiCellScenario",
    "MultiCellTrace",
    "OFDMEnv",
    "OFDMMultiCellEnv",
    "OFDMMultiCellVectorEnv",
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
    "make_multicell_baseline",
    "make_scheduler",
    "multicell_parallel_env",
    "register",
    "upper_bound",
]
