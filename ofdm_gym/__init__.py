"""OFDM subchannel and power allocation: Gymnasium environments, solvers and bounds.

Importing this package registers its environments. The public names are listed in `__init__.pyi`,
and each is imported on first use.
"""

import lazy_loader

from ofdm_gym.envs.registry import register

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Datasets store these entry points, so they name the package and not a module inside it.
register("OFDM-v0", "ofdm_gym:OFDMEnv", "ofdm_gym:OFDMVectorEnv")
register("OFDMScheduler-v0", "ofdm_gym:OFDMSchedulerEnv", "ofdm_gym:OFDMSchedulerVectorEnv")
register("OFDMMultiCell-v0", "ofdm_gym:OFDMMultiCellEnv", "ofdm_gym:OFDMMultiCellVectorEnv")
