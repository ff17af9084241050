"""The three action modes: their spaces, their checks, and how to write weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ofdm_gym.common.checks import (
    Array,
    InputError,
    as_indices,
    as_numbers,
    check_choice,
    first_position,
)
from ofdm_gym.scheduling.model import decoders
from ofdm_gym.scheduling.model.decoders import NUM_WEIGHTS
from ofdm_gym.scheduling.model.state import Grants
from ofdm_gym.scheduling.model.tables import NUM_MCS
from ofdm_gym.scheduling.simulation.step import ACTION_MODES

_ROUNDING = 1e-5  # Rescaling an action in float32 can put it this far outside its box.
_MAX_POWER = 1e30


def action_space(users: int, subchannels: int, action_mode: str) -> spaces.Space[Any]:
    check_choice("action_mode", action_mode, ACTION_MODES)
    if action_mode == "weights":
        return spaces.Box(-1.0, 1.0, (users * NUM_WEIGHTS,), np.float32)
    if action_mode == "picks":
        return spaces.MultiDiscrete([users] * subchannels)
    return spaces.Dict(
        mcs=spaces.MultiDiscrete([NUM_MCS] * users),
        owner=spaces.MultiDiscrete([users + 1] * subchannels),
        power=spaces.Box(0.0, subchannels, (subchannels,), np.float32),
    )


def as_weights(
    deadline: Array, log_priority: Any, boost_db: Any = 0.0, margin_db: Any = 0.0, trust: Any = 1.0
) -> Array:
    """The "weights" action that stands for these values, each clipped to its range.

    `deadline` is the observation's, (K,) or (B, K); the others are broadcast to it.
    """
    weights = np.empty((*deadline.shape, NUM_WEIGHTS), np.float32)
    centre = np.float32(decoders.PACKET_PRIORITY) * (deadline > 0)
    weights[..., 0] = (log_priority - centre) / decoders.PRIORITY_SPAN
    weights[..., 1] = boost_db / decoders.BOOST_SPAN_DB
    weights[..., 2] = (margin_db - decoders.MARGIN_CENTRE_DB) / decoders.MARGIN_SPAN_DB
    weights[..., 3] = (trust - decoders.TRUST_CENTRE) / decoders.TRUST_SPAN
    return weights.clip(-1.0, 1.0, out=weights).reshape(*deadline.shape[:-1], -1)


def mode_of(actions: Any, count: int, users: int, subchannels: int) -> str:
    """The mode of a batch of actions, told from its form."""
    if isinstance(actions, Mapping):
        return "grants"
    array = as_numbers("a scheduler's actions", actions)
    shapes = {"weights": (count, users * NUM_WEIGHTS), "picks": (count, subchannels)}
    fitting = [mode for mode, shape in shapes.items() if shape == array.shape]
    if len(fitting) == 2 and array.dtype.kind in "iu":
        raise InputError(
            "these integers could be picks or weights; set the scheduler's action_mode"
        )
    if not fitting:
        raise InputError(
            f"a scheduler gets a batch of observations, and must return weights of shape "
            f"{shapes['weights']}, picks of shape {shapes['picks']}, or a dictionary of owner, "
            f"power and mcs; it gave shape {array.shape}"
        )
    return fitting[0]


def checked_weights(actions: Any, count: int, users: int) -> Array:
    weights = _reals("weights", actions, (count, users * NUM_WEIGHTS))
    if not (weights.min() >= -1 - _ROUNDING and weights.max() <= 1 + _ROUNDING):
        where = first_position(~(abs(weights) <= 1 + _ROUNDING))
        fix = "clip them" if np.isfinite(weights[where]) else "has the policy diverged?"
        raise InputError(
            f"the weights of user {where[1] // NUM_WEIGHTS} hold {_shown(weights[where])}, and "
            f"must lie between -1 and 1; {fix}"
        )
    return np.array(weights, np.float32, order="C")


def checked_grants(actions: Any, count: int, users: int, subchannels: int) -> Grants:
    if not isinstance(actions, Mapping) or set(actions) != set(Grants._fields):
        got = list(actions) if isinstance(actions, Mapping) else type(actions).__name__
        raise InputError(f"grants are a dictionary of owner, power and mcs; got {got}")
    power = np.array(_reals("power", actions["power"], (count, subchannels)), float, order="C")
    is_bad = ~((power >= 0) & (power <= _MAX_POWER))
    if is_bad.any():
        raise InputError(
            f"power holds {_shown(power[is_bad][0])}; it must be finite and not negative, in "
            "linear units of equal power"
        )
    return Grants(
        as_indices("owner", actions["owner"], (count, subchannels), 0, users + 1),
        power,
        as_indices("mcs", actions["mcs"], (count, users), 0, NUM_MCS),
    )


def _reals(name: str, values: Any, shape: tuple[int, int]) -> Array:
    array = as_numbers(name, values)
    if array.shape != shape or array.dtype.kind == "c":
        raise InputError(
            f"{name} must be real numbers of shape {shape}, got {array.dtype} of {array.shape}"
        )
    return array


def _shown(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:g}"
