"""Checks on observations that come from outside, before a kernel reads them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ofdm_gym import InputError
from ofdm_gym.allocation.simulation.observation import KEYS, LOG_LIMIT, MAX_SHOWN_RATE, Observation
from ofdm_gym.common.checks import Array

_PER_PAIR = ("assignment", "gains")


def checked_batch(observation: Any) -> Observation:
    """One observation of `OFDM-v0` or a batch of them, as a batch of float32 arrays."""
    if not isinstance(observation, Mapping) or not all(key in observation for key in KEYS):
        raise InputError(
            f"this policy needs an observation of OFDM-v0: a dictionary with {', '.join(KEYS)}. "
            "Check the environment, and that no wrapper flattens or nests its observations"
        )
    try:
        arrays = {key: np.asarray(observation[key], np.float32) for key in KEYS}
    except (TypeError, ValueError) as error:
        raise InputError(f"an observation must hold arrays of numbers ({error})") from None
    shape = arrays["gains"].shape
    if len(shape) not in (2, 3) or 0 in shape[-2:]:
        raise InputError(f"gains must have shape (K, N) or (B, K, N), got {shape}")
    for key, values in arrays.items():
        needed = shape if key in _PER_PAIR else shape[:-1]
        if values.shape != needed:
            raise InputError(
                f"{key} has shape {values.shape}, but gains of shape {shape} need {needed}; "
                "take every field from the same observation"
            )
        if not _is_unaltered(key, values):
            raise InputError(
                f"{key} has values that OFDM-v0 never gives, as after normalising. This policy "
                "reads physical quantities and scales them itself: use VecNormalize(envs, "
                "norm_obs=False), and no wrapper that changes observations"
            )
    return arrays if len(shape) == 3 else {key: values[None] for key, values in arrays.items()}


def _is_unaltered(key: str, values: Array) -> bool:
    if key == "assignment":
        return bool(((values == 0.0) | (values == 1.0)).all())
    low, high = (0.0, MAX_SHOWN_RATE) if key == "min_rates" else (-LOG_LIMIT, LOG_LIMIT)
    return bool(values.min(initial=low) >= low and values.max(initial=high) <= high)
