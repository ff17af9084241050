"""What a batch of running episodes holds.

Kernels take it as plain tuples: Numba spends longer on the types of named ones than on a step.
"""

from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.instance import new_instance
from ofdm_gym.allocation.solvers.plan import new_plan
from ofdm_gym.common.checks import Array

_SCORE = np.dtype(
    [
        ("expert", "f8"),  # the expert's sum rate from the empty assignment, bits/symbol
        ("value", "f8"),  # V(s): kept current at each step for the dense reward, else at the last
        ("feasible", "i8"),  # whether the allocation behind `value` meets the minimums
    ]
)


class State(NamedTuple):
    instances: tuple[Array, ...]  # the fields of `Instance`, batched
    plans: tuple[Array, ...]  # the fields of `Plan`, batched
    finished: tuple[Array, ...]  # the same, once the expert has finished: the plans behind `value`
    scores: Array  # (B,) records
    shown_gains: Array  # (B, K, N) the observation's gains, fixed for the episode


def new_state(count: int, users: int, subchannels: int) -> State:
    return State(
        instances=tuple(new_instance(users, subchannels, count)),
        plans=tuple(new_plan(users, subchannels, count)),
        finished=tuple(new_plan(users, subchannels, count)),
        scores=np.empty(count, _SCORE),
        shown_gains=np.empty((count, users, subchannels), np.float32),
    )
