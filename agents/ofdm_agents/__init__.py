"""Agents, training, datasets and benchmarks for `ofdm_gym`.

Names load on first use, so that what needs no torch does not wait for it.
"""

from typing import TYPE_CHECKING

from ofdm_gym.toolkit import keep_importable, load_on_use

if TYPE_CHECKING:
    from ofdm_agents.adapters.masking import MaskInObservation
    from ofdm_agents.adapters.vec_env import OFDMVecEnv
    from ofdm_agents.allocation.policy import Policy
    from ofdm_agents.allocation.sb3 import SharedPolicy
    from ofdm_agents.common.cluster import start_local_ray
    from ofdm_agents.datasets.create import create_dataset
    from ofdm_agents.datasets.load import load_dataset
    from ofdm_agents.evaluation.models import WrappedModel
    from ofdm_agents.evaluation.results import BenchmarkResult, load_results
    from ofdm_agents.evaluation.runner import benchmark
    from ofdm_agents.policies.policy import load_policy
    from ofdm_agents.scheduling.export import export_onnx
    from ofdm_agents.scheduling.policy import SchedulerPolicy
    from ofdm_agents.training.launch import resume, train

__all__ = [
    "BenchmarkResult",
    "MaskInObservation",
    "OFDMVecEnv",
    "Policy",
    "SchedulerPolicy",
    "SharedPolicy",
    "WrappedModel",
    "benchmark",
    "create_dataset",
    "export_onnx",
    "load_dataset",
    "load_policy",
    "load_results",
    "resume",
    "start_local_ray",
    "train",
]

_MODULES = {
    "BenchmarkResult": "evaluation.results",
    "MaskInObservation": "adapters.masking",
    "OFDMVecEnv": "adapters.vec_env",
    "Policy": "allocation.policy",
    "SchedulerPolicy": "scheduling.policy",
    "SharedPolicy": "allocation.sb3",
    "WrappedModel": "evaluation.models",
    "benchmark": "evaluation.runner",
    "create_dataset": "datasets.create",
    "export_onnx": "scheduling.export",
    "load_dataset": "datasets.load",
    "load_policy": "policies.policy",
    "load_results": "evaluation.results",
    "resume": "training.launch",
    "start_local_ray": "common.cluster",
    "train": "training.launch",
}
__getattr__, __dir__ = load_on_use(globals(), _MODULES)

keep_importable(
    {
        "ofdm_agents.masking": "ofdm_agents.adapters.masking",
        "ofdm_agents.policies.network": "ofdm_agents.allocation.network",
        "ofdm_agents.policies.sb3": "ofdm_agents.allocation.sb3",
    }
)
