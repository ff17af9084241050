"""One episode of `OFDMScheduler-v0` as data, with everything random drawn in advance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ofdm_gym.common.checks import (
    MAX_VALUES,
    Array,
    InputError,
    as_numbers,
    check_size,
    first_position,
    frozen,
    frozen_gains,
)
from ofdm_gym.common.instances import Index, Instance

MAX_SLOTS = 10_000  # for a deadline, a delay or a period
MAX_PACKET_BITS = 1e15


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Trace(Instance):
    """Everything random in one episode of `OFDMScheduler-v0`, or in a batch of episodes.

    Methods that run on the same trace meet the same channels and the same packets. Draw traces with
    `SchedulingScenario.sample`, or build one from your own arrays. The arguments become read-only
    attributes of the same names.

    An episode has T slots, K users and N subchannels. A batch adds a leading axis to every array.
    It has a length, and you can index it, slice it and loop over it.

    Args:
        gains: (W + T, K, N) linear signal to interference and noise ratios (SINRs), when all
            subchannels have equal power. The first W rows come before slot 0, and are used only for
            the first channel reports.
        arrivals: (T, K) bits that arrive for each user in each slot. Each entry above 0 is one
            packet.
        deadlines: (K,) slots within which a user's packets must be delivered. 0 marks a best-effort
            user, who always has data and must have no arrivals. For a batch you may give one row
            for all episodes.
        luck: (T, K) uniform random numbers in [0, 1). A user's block is decoded if its number is at
            least the block's error probability.

    Example:
        >>> traces = ofdm_gym.get_scenario("rush", num_slots=200).sample(2, seed=0)
        >>> traces[0]
        <Trace: 200 slots, 12 users x 13 subchannels>
    """

    env_id: ClassVar[str] = "OFDMScheduler-v0"
    gains_ndim: ClassVar[int] = 3

    gains: Array
    arrivals: Array
    deadlines: Array
    luck: Array

    def __init__(
        self, gains: ArrayLike, arrivals: ArrayLike, deadlines: ArrayLike, luck: ArrayLike
    ) -> None:
        gains, arrivals = as_numbers("gains", gains), as_numbers("arrivals", arrivals)
        _check_shapes(gains.shape, arrivals.shape)
        arrivals = _within("arrivals", arrivals, MAX_PACKET_BITS, "bits, and 0 for no packet")
        deadlines = _checked_deadlines(deadlines, arrivals)
        luck = as_numbers("luck", luck)
        if luck.shape != arrivals.shape:
            raise InputError(f"luck must have arrivals' shape, {arrivals.shape}; got {luck.shape}")
        luck = _within("luck", luck, 1.0, "uniform draws such as rng.random(arrivals.shape)")
        self._hold(frozen_gains(gains), arrivals, deadlines, luck)

    @classmethod
    def unchecked(cls, *arrays: Array) -> Trace:
        """Build a trace from arrays that are known to be valid, without copying them."""
        trace = object.__new__(cls)
        trace._hold(*map(np.ascontiguousarray, arrays))
        return trace

    @classmethod
    def stack(cls, instances: Sequence[Trace]) -> Trace:
        """Join `instances`, a list of single traces of the same shapes, into a batch."""
        check_batch_size(len(instances), *instances[0].gains.shape)
        if len({(trace.gains.shape, trace.num_slots) for trace in instances}) != 1:
            raise InputError("the traces differ in size; those of one batch need the same shapes")
        columns = zip(*(vars(trace).values() for trace in instances), strict=True)
        return Trace.unchecked(*map(np.stack, columns))

    def _hold(self, *arrays: Array) -> None:
        for field, array in zip(fields(self), arrays, strict=True):
            array.flags.writeable = False
            object.__setattr__(self, field.name, array)

    @property
    def num_slots(self) -> int:
        """The number of slots in an episode, T."""
        return self.arrivals.shape[-2]

    def __getitem__(self, index: Index) -> Trace:
        rows = np.arange(len(self))[index]
        if rows.ndim > 1:
            raise IndexError("a batch of traces has one axis")
        index = index if isinstance(index, slice) else rows
        return Trace.unchecked(*(array[index] for array in vars(self).values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Trace, tuple(vars(self).values())

    def __repr__(self) -> str:
        count = f"{len(self)} episodes of " if self.is_batch else ""
        size = f"{self.num_users} users x {self.num_subchannels} subchannels"
        return f"<Trace: {count}{self.num_slots} slots, {size}>"


def check_batch_size(count: int, rows: int, users: int, subchannels: int) -> None:
    check_size(users, subchannels)
    values = rows * users * (subchannels + 2)
    if count * values > MAX_VALUES:
        fit = MAX_VALUES // values
        raise InputError(
            f"{count} episodes of {rows} rows x {users} users x {subchannels} subchannels need "
            f"{8e-9 * count * values:.3g} GB of memory, and the limit is {8e-9 * MAX_VALUES:.3g} "
            f"GB; {f'take at most {fit} at once, or ' if fit else ''}lower num_slots"
        )


def _check_shapes(gains: tuple[int, ...], arrivals: tuple[int, ...]) -> None:
    if len(gains) not in (3, 4):
        raise InputError(
            "gains must have shape (rows, users, subchannels), with one more leading axis for a "
            f"batch; got {gains}"
        )
    *batch, rows, users, subchannels = gains
    if len(arrivals) != len(gains) - 1 or (*arrivals[:-2], arrivals[-1]) != (*batch, users):
        wanted = ", ".join(map(str, (*batch, "slots", users)))
        raise InputError(f"with gains of shape {gains}, arrivals needs ({wanted}); got {arrivals}")
    if not 1 <= arrivals[-2] <= rows:
        raise InputError(
            f"gains has {rows} rows for {arrivals[-2]} slots of arrivals; it needs one for each "
            "of 1 or more slots, after those that feed the first reports"
        )
    check_batch_size(batch[0] if batch else 1, rows, users, subchannels)


def _within(name: str, values: Array, limit: float, hint: str) -> Array:
    if values.dtype.kind == "c":
        raise InputError(f"{name} is complex; give {hint}")
    values = frozen(values)
    is_bad = ~((values >= 0) & (values < limit))
    if is_bad.any():
        where = first_position(is_bad)
        raise InputError(
            f"{name} has {values[where]:g} at {where}, outside [0, {limit:g}); give {hint}"
        )
    return values


def _checked_deadlines(values: ArrayLike, arrivals: Array) -> Array:
    shape = (*arrivals.shape[:-2], arrivals.shape[-1])
    deadlines = as_numbers("deadlines", values)
    if deadlines.shape not in (shape, shape[-1:]):
        raise InputError(f"deadlines needs one value a user, {shape}; got {deadlines.shape}")
    hint = "whole slots, and 0 for a best-effort user"
    deadlines = np.broadcast_to(_within("deadlines", deadlines, MAX_SLOTS + 1, hint), shape)
    if (deadlines % 1).any():
        raise InputError(f"deadlines has {deadlines[deadlines % 1 > 0][0]:g}; give {hint}")
    is_ignored = (deadlines == 0) & arrivals.any(axis=-2)
    if is_ignored.any():
        raise InputError(
            f"user {first_position(is_ignored)[-1]} has arrivals, but its deadline of 0 marks a "
            "best-effort user, who has none; give it a deadline, or set its arrivals to 0"
        )
    return deadlines.astype(np.int64, order="C")
