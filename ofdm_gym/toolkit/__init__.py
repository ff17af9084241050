"""All that `ofdm_agents` may import from `ofdm_gym`, beside the public names.

This module has what the shared tools need, and `allocation` and `scheduling` have each
environment's part. A test holds that. The names may change with any release.
"""

from ofdm_gym._checks import (
    MAX_VALUES,
    Array,
    as_indices,
    as_numbers,
    check_choice,
    check_count,
    check_number,
)
from ofdm_gym._lazy import load_on_use
from ofdm_gym._moved import keep_importable
from ofdm_gym._seeds import Seed, Stream, as_generator
from ofdm_gym._threads import thread_count, use_one_thread
from ofdm_gym.channels.conversion import UNITS
from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.channels.files.binary import read_npy_stream
from ofdm_gym.channels.files.table import LAYOUTS
from ofdm_gym.envs.vector_env import BatchedEnv, unstack
from ofdm_gym.scenarios import (
    IN_MEMORY,
    OVERRIDES,
    AnyScenario,
    as_json,
    describe,
    describe_channels,
    from_description,
)
from ofdm_gym.scheduling.traffic import CLASSES as TRAFFIC_CLASSES

__all__ = [
    "FADING_MODELS",
    "IN_MEMORY",
    "LAYOUTS",
    "MAX_VALUES",
    "OVERRIDES",
    "TRAFFIC_CLASSES",
    "UNITS",
    "AnyScenario",
    "Array",
    "BatchedEnv",
    "Seed",
    "Stream",
    "as_generator",
    "as_indices",
    "as_json",
    "as_numbers",
    "check_choice",
    "check_count",
    "check_number",
    "describe",
    "describe_channels",
    "from_description",
    "keep_importable",
    "load_on_use",
    "read_npy_stream",
    "thread_count",
    "unstack",
    "use_one_thread",
]
