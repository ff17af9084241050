from .adapters.masking import MaskInObservation
from .adapters.vec_env import OFDMVecEnv
from .allocation.policy import Policy
from .allocation.sb3 import SharedPolicy
from .common.cluster import start_local_ray
from .datasets.create import create_dataset
from .datasets.load import load_dataset
from .evaluation.models import WrappedModel
from .evaluation.results import BenchmarkResult, load_results
from .evaluation.runner import benchmark
from .evaluation.sweep import SweepResult, sweep
from .policies.loading import load_policy
from .registry import Tools, register
from .scheduling.export import export_onnx
from .scheduling.forecasting.forecaster import load_forecaster
from .scheduling.policy import SchedulerPolicy
from .training.launch import Run, resume, train
from .training.loop import Progress

__all__ = [
    "BenchmarkResult",
    "MaskInObservation",
    "OFDMVecEnv",
    "Policy",
    "Progress",
    "Run",
    "SchedulerPolicy",
    "SharedPolicy",
    "SweepResult",
    "Tools",
    "WrappedModel",
    "benchmark",
    "create_dataset",
    "export_onnx",
    "load_dataset",
    "load_forecaster",
    "load_policy",
    "load_results",
    "register",
    "resume",
    "start_local_ray",
    "sweep",
    "train",
]
