"""The three action modes: their spaces, their checks, and the owners and powers they stand for."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from ofdm_gym.common.checks import Array, InputError, as_indices, as_numbers
from ofdm_gym.multicell.radio import rate_of

ACTION_MODES = ("picks", "grants", "weights")
Actions = Array | Mapping[str, Array]

WEIGHT_SPAN = 3.0  # An action of a is a weight of exp(3 a).
POWER_EXPONENT = 3  # An action of a is a power of (1 + a) ** 3: off at -1, and equal power at 0.
_ROUNDING = 1e-5  # Rescaling an action in float32 can put it this far outside its box.
_MAX_POWER = 1e30


def action_space(cells: tuple[int, ...], users: int, subchannels: int, mode: str) -> spaces.Space:
    """`cells` is (C,) for all cells, and () for one."""
    owners = np.full((*cells, subchannels), users + 1)
    if mode == "picks":
        return spaces.MultiDiscrete(owners.ravel())
    if mode == "weights":
        return spaces.Box(-1.0, 1.0, (*cells, users + subchannels), np.float32)
    power = spaces.Box(0.0, subchannels, owners.shape, np.float32)
    return spaces.Dict(owner=spaces.MultiDiscrete(owners), power=power)


def as_weights(weights: Array, power: Array) -> Array:
    """The "weights" action for (..., K) positive weights and (..., N) powers, within its range."""
    parts = np.log(weights) / WEIGHT_SPAN, power ** (1 / POWER_EXPONENT) - 1
    return np.concatenate(parts, axis=-1, dtype=np.float32).clip(-1.0, 1.0)


def decode_picks(actions: object, size: tuple[int, int, int, int]) -> tuple[Array, Array]:
    count, cells, users, subchannels = size
    picks = as_indices("picks", actions, (count, cells * subchannels), 0, users + 1)
    return picks.reshape(count, cells, subchannels), np.ones((count, cells, subchannels))


def decode_grants(actions: object, size: tuple[int, int, int, int]) -> tuple[Array, Array]:
    count, cells, users, subchannels = size
    if not isinstance(actions, Mapping) or set(actions) != {"owner", "power"}:
        got = list(actions) if isinstance(actions, Mapping) else type(actions).__name__
        raise InputError(f"grants are a dictionary of owner and power; got {got}")
    power = _reals("power", actions["power"], (count, cells, subchannels))
    is_bad = ~((power >= 0) & (power <= _MAX_POWER))
    if is_bad.any():
        raise InputError(
            f"power holds {_shown(power[is_bad][0])}; it must be finite and not negative, in "
            "linear units of equal power"
        )
    return as_indices("owner", actions["owner"], power.shape, 0, users + 1), power


def decode_weights(actions: object, sinrs: Array) -> tuple[Array, Array]:
    """Turn "weights" actions into owners and powers, each (B, C, N).

    Each subchannel goes to the user with the highest weight times rate. The rates come from
    `sinrs`, the (B, C, K, N) SINRs that the cells measure.
    """
    count, cells, users, subchannels = sinrs.shape
    values = _reals("weights", actions, (count, cells, users + subchannels))
    is_bad = ~(abs(values) <= 1 + _ROUNDING)
    if is_bad.any():
        value = values[is_bad][0]
        fix = "clip them" if np.isfinite(value) else "has the policy diverged?"
        raise InputError(f"weights hold {_shown(value)}, and must lie between -1 and 1; {fix}")
    weights = np.exp(WEIGHT_SPAN * values[..., :users, None])
    power = np.maximum(1 + values[..., users:], 0.0) ** POWER_EXPONENT
    power /= np.maximum(power.mean(axis=2, keepdims=True), 1.0)
    owner = (weights * rate_of(sinrs * power[:, :, None])).argmax(axis=2)
    return np.where(power > 0, owner, users), power


def _reals(name: str, values: object, shape: tuple[int, ...]) -> Array:
    array = as_numbers(name, values)
    if array.shape != shape or array.dtype.kind == "c":
        raise InputError(
            f"{name} must be real numbers of shape {shape}, got {array.dtype} of {array.shape}"
        )
    return array.astype(float)


def _shown(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:g}"
