"""The state of a batch of running episodes.

Kernels take these as plain tuples, because Numba spends longer on finding the type of a named tuple
than on a whole step.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import MAX_VALUES, Array, InputError


def _record(integers: str, floats: str) -> np.dtype:
    return np.dtype([(n, "i8") for n in integers.split()] + [(n, "f8") for n in floats.split()])


# What the base station knows of a user. Packets `first` to `end` are in its ring.
_USER = _record(
    "deadline first end reports reported_row ack in_flight",
    "queue mean_db change_db2 nack_rate olla_db served_bits arrival_bits",
)
# What only the simulation knows. `offered` is the episode's total arrivals.
_TALLY = _record("blocks failed_blocks", "offered delivered lost")
# `size` is 0 once the packet is delivered; `failures` counts its pieces whose NACK is on its way.
_PACKET = _record("arrival failures", "size unsent")
# A block whose ACK or NACK is on its way. A failed one held pieces of packets `first` to `end`.
_BLOCK = _record("is_sent is_decoded first end", "bits")
_BID = _record("subchannel held", "priority boost margin_db trust report_db sinr value")


class Rules(NamedTuple):
    report_period: int
    report_delay: int
    ack_delay: int
    symbols: float


class State(NamedTuple):
    """The fields of a `Cell`, each with a leading axis for the batch."""

    users: Array
    tallies: Array
    reports: Array
    packets: Array
    blocks: Array
    pieces: Array
    delays: Array


class Cell(NamedTuple):
    """The state of one episode.

    D is the longest deadline, R is D rounded up to a power of 2, and A is `ack_delay`.
    """

    users: Array  # (K,) records
    tallies: Array  # (K,) records
    reports: Array  # (2, K, N) dB: each user's last report, and the one before it
    packets: Array  # (K, R) records; a ring, by packet number
    blocks: Array  # (A, K) records; a ring, by slot
    pieces: Array  # (A, K, R) each failed block's bits of each packet
    delays: Array  # (D + 1,) delivered packets, by the slots that they took


class Grants(NamedTuple):
    owner: Array  # (N,) a user, or K for nobody
    power: Array  # (N,) in units of P / N
    mcs: Array  # (K,)


class Work(NamedTuple):
    """One thread's work arrays."""

    bids: Array  # (K,) records
    sinrs: Array  # (N,)
    gathered: Array  # (N,) one user's entries of `sinrs`


def new_state(count: int, users: int, subchannels: int, deadline: int, ack_delay: int) -> State:
    ring = 1 << (deadline - 1).bit_length()
    pieces = count, ack_delay, users, ring
    if math.prod(pieces) > MAX_VALUES:
        raise InputError(
            f"{count} episodes with deadlines of {deadline} slots and an ACK delay of {ack_delay} "
            f"need {8e-9 * math.prod(pieces):.3g} GB of memory; use fewer, or shorten either"
        )
    return State(
        users=np.zeros((count, users), _USER),
        tallies=np.zeros((count, users), _TALLY),
        reports=np.empty((count, 2, users, subchannels), np.float32),
        packets=np.empty((count, users, ring), _PACKET),
        blocks=np.zeros((count, ack_delay, users), _BLOCK),
        pieces=np.empty(pieces),
        delays=np.zeros((count, deadline + 1), np.int64),
    )


def new_grants(count: int, users: int, subchannels: int) -> Grants:
    size = count, subchannels
    return Grants(np.empty(size, np.int64), np.empty(size), np.empty((count, users), np.int64))


def new_work(users: int, subchannels: int) -> Work:
    return Work(np.empty(users, _BID), np.empty(subchannels), np.empty(subchannels))
