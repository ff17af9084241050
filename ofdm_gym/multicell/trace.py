"""One episode of `OFDMMultiCell-v0` as data, with every gain drawn in advance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ofdm_gym.common.checks import (
    MAX_VALUES,
    Array,
    InputError,
    as_numbers,
    check_number,
    check_size,
    frozen,
    frozen_gains,
)
from ofdm_gym.common.instances import Index, Instance

MAX_CELLS = 1024
MAX_MIN_RATE = 1e9


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MultiCellTrace(Instance):
    """The gains and minimum rates of one `OFDMMultiCell-v0` episode, or of a batch of episodes.

    An episode has T slots, C cells with K users each, and N subchannels. The arguments become
    read-only attributes of the same names. A batch adds a leading axis to both arrays. It has a
    length, and you can index it, slice it and loop over it.

    Args:
        gains: (1 + T, C, K, C, N). `gains[t, c, k, j, n]` is the linear signal-to-noise ratio at
            user k of cell c, from cell j on subchannel n, when j gives all subchannels equal power.
            Row 0 is the slot before the first.
        min_rates: (C, K) minimums for each user's mean rate over the episode, in bits/symbol, with
            0 for no minimum. One number, or one row of K, is repeated. A batch may be given one
            (C, K) array for all episodes.

    Example:
        >>> import numpy as np
        >>> import ofdm_gym
        >>> ofdm_gym.MultiCellTrace(np.ones((21, 3, 2, 3, 4)), min_rates=0.5)
        <MultiCellTrace: 20 slots, 3 cells x 2 users x 4 subchannels>
    """

    env_id: ClassVar[str] = "OFDMMultiCell-v0"
    gains_ndim: ClassVar[int] = 5

    gains: Array
    min_rates: Array

    def __init__(self, gains: ArrayLike, min_rates: ArrayLike) -> None:
        gains = as_numbers("gains", gains)
        is_batch = gains.ndim == 6
        check_gains_shape("gains", gains.shape[is_batch:], ", with one more axis for a batch")
        rows, cells, users, _, subchannels = gains.shape[is_batch:]
        check_batch_size(len(gains) if is_batch else 1, rows, cells, users, subchannels)
        min_rates = checked_min_rates(min_rates, (*gains.shape[:-5], cells, users))
        self._hold(frozen_gains(gains), min_rates)

    @classmethod
    def unchecked(cls, gains: Array, min_rates: Array) -> MultiCellTrace:
        """Build a trace from `gains` and `min_rates` that are known to be valid, without a copy."""
        trace = object.__new__(cls)
        trace._hold(gains, min_rates)
        return trace

    @classmethod
    def stack(cls, instances: Sequence[MultiCellTrace]) -> MultiCellTrace:
        """Join `instances`, a list of single traces of the same shapes, into a batch."""
        if len({trace.gains.shape for trace in instances}) != 1:
            raise InputError("the traces differ in size; those of one batch need the same shapes")
        rows, cells, users, _, subchannels = instances[0].gains.shape
        check_batch_size(len(instances), rows, cells, users, subchannels)
        gains = np.stack([trace.gains for trace in instances])
        return cls.unchecked(gains, np.stack([trace.min_rates for trace in instances]))

    def _hold(self, gains: Array, min_rates: Array) -> None:
        for name, array in (("gains", gains), ("min_rates", min_rates)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @property
    def num_slots(self) -> int:
        """The number of slots in an episode, T."""
        return self.gains.shape[-5] - 1

    @property
    def num_cells(self) -> int:
        """The number of cells, C."""
        return self.gains.shape[-4]

    @property
    def num_users(self) -> int:
        """The number of users in each cell, K."""
        return self.gains.shape[-3]

    def __getitem__(self, index: Index) -> MultiCellTrace:
        rows = np.arange(len(self))[index]
        if rows.ndim > 1:
            raise IndexError("a batch of traces has one axis")
        index = index if isinstance(index, slice) else rows
        return self.unchecked(self.gains[index], self.min_rates[index])

    def __reduce__(self) -> tuple[Callable[..., MultiCellTrace], tuple[Array, Array]]:
        return MultiCellTrace, (self.gains, self.min_rates)

    def __repr__(self) -> str:
        count = f"{len(self)} episodes of " if self.is_batch else ""
        size = f"{self.num_users} users x {self.num_subchannels} subchannels"
        return f"<MultiCellTrace: {count}{self.num_slots} slots, {self.num_cells} cells x {size}>"


def check_gains_shape(name: str, shape: tuple[int, ...], note: str = "") -> None:
    if len(shape) != 5 or shape[1] != shape[3] or 0 in shape:
        raise InputError(
            f"{name} must have shape (1 + slots, cells, users, cells, subchannels){note}; one "
            f"episode has {shape}. [t, c, k, j, n] is the SNR at user k of cell c from cell j"
        )
    if shape[0] < 2:
        raise InputError(
            f"{name} has 1 row and needs 2 or more, as row 0 is the slot before the first; "
            "for a channel that stands still, repeat the row"
        )


def check_batch_size(count: int, rows: int, cells: int, users: int, subchannels: int) -> None:
    check_size(users, subchannels)
    check_number("the number of cells", cells, 1, MAX_CELLS)
    values = rows * cells * users * cells * subchannels
    if max(count, 1) * values > MAX_VALUES:
        fit = MAX_VALUES // values
        raise InputError(
            f"{count} episodes of {rows - 1} slots x {cells} cells x {users} users x {subchannels} "
            f"subchannels need {8e-9 * count * values:.3g} GB of memory, and the limit is "
            f"{8e-9 * MAX_VALUES:.3g} GB; {f'take at most {fit} at once, or ' if fit else ''}"
            "lower num_slots or num_cells"
        )


def checked_min_rates(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    rates = as_numbers("min_rates", values)
    if rates.shape not in ((), shape[-1:], shape[-2:], shape):
        raise InputError(
            f"min_rates must be one number, one for each of a cell's users, or have shape "
            f"(cells, users) = {shape[-2:]}; got {rates.shape}"
        )
    if rates.dtype.kind == "c" or not ((rates >= 0) & (rates <= MAX_MIN_RATE)).all():
        raise InputError(f"min_rates must lie between 0 (no minimum) and {MAX_MIN_RATE:g}")
    return frozen(np.broadcast_to(rates, shape))
