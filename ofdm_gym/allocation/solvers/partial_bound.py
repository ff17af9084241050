"""The tight upper bound on the completions of a partial assignment, updated after each pick."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.batch import Workspace, run_batch
from ofdm_gym.allocation.solvers.bound import MAX_STEPS, relax
from ofdm_gym.allocation.solvers.descent import Relaxation, Stop, minimise, new_relaxation
from ofdm_gym.allocation.solvers.dual_function import Dual, load_dual
from ofdm_gym.allocation.solvers.instance import LN2, NOBODY, Batch, load
from ofdm_gym.allocation.solvers.plan import copy_array
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel

_TOLERANCE = 0.01  # nats per user
_TEMPERATURE = 0.05  # nats
_FIRST_PRECISION = 1e-4
_STEPS_PER_PICK = 100
_WHOLE_SHARE = 0.99


class _Solutions(NamedTuple):
    nats: Array  # (B,) the bound
    owners: Array  # (B, N)
    points: Array  # (B, 2 K + 1) of the dual function
    shares: Array  # (B, N, K)


class PartialBound:
    """For a batch of problems, the most that any completion of the picks so far can reach.

    It is never too low, never rises, and is within about `_TOLERANCE` of the relaxation's optimum.
    A pick that the last solution already made costs nothing; any other starts from that solution.
    """

    def __init__(self, problems: Problem) -> None:
        count, users, subchannels = problems.gains.shape
        self._problems = problems
        self._solutions = _Solutions(
            nats=np.full(count, np.inf),
            owners=np.full((count, subchannels), NOBODY),
            points=np.empty((count, 2 * users + 1)),
            shares=np.zeros((count, subchannels, users)),
        )
        self._solve(np.arange(count))

    @property
    def sum_rate(self) -> Array:
        """(B,) bits/symbol; 0 where no completion can meet the minimums."""
        return self._solutions.nats / LN2

    def assign(self, users: Array, subchannels: Array) -> None:
        """In each problem, give one free subchannel to one user."""
        nats, owners, _, shares = self._solutions
        rows = np.arange(len(nats))
        owners[rows, subchannels] = users
        stale = np.flatnonzero((shares[rows, subchannels, users] < _WHOLE_SHARE) & (nats > 0.0))
        if len(stale):
            self._solve(stale)

    def _solve(self, rows: Array) -> None:
        parts = [field[rows] for field in self._solutions]
        run_batch(_update, self._problems[rows], *parts, new_work=new_relaxation)
        for field, part in zip(self._solutions, parts, strict=True):
            field[rows] = part


@kernel
def _update(
    batch: Batch,
    workspace: Workspace,
    work: Relaxation,
    nats: Array,
    owners: Array,
    points: Array,
    shares: Array,
) -> None:
    instance, dual = workspace.instance, work.dual
    for index in range(len(nats)):
        load(instance, batch, index)
        if nats[index] == np.inf:
            bound = relax(workspace, work, Stop(_FIRST_PRECISION, MAX_STEPS, 0.0, 0.0), True)
        else:
            load_dual(instance, dual)
            bound = 0.0
            if _restrict(dual, instance.min_nats, owners[index]):
                _start_from(points[index], dual, work.point)
                precision = _TOLERANCE * len(instance.min_nats) / nats[index]
                stop = Stop(precision, _STEPS_PER_PICK, 0.0, 0.0)
                bound = minimise(workspace, work, _TEMPERATURE, stop)
        nats[index] = max(0.0, min(nats[index], bound))
        copy_array(work.point, points[index])
        for subchannel in range(len(dual.shares)):
            copy_array(dual.shares[subchannel], shares[index, subchannel])


@inline
def _start_from(last: Array, dual: Dual, point: Array) -> None:
    """The last point, without the bonuses of users who now hold a subchannel."""
    copy_array(last, point)
    users = len(dual.least_shares)
    for user in range(users):
        point[users + 1 + user] *= dual.least_shares[user]


@inline
def _restrict(dual: Dual, min_nats: Array, owners: Array) -> bool:
    """Keep taken subchannels for their owners. False if too few are left for the unserved users."""
    for user in range(len(min_nats)):
        dual.least_shares[user] = min_nats[user] > 0.0
    spare = 0.0
    for subchannel in range(len(owners)):
        owner = owners[subchannel]
        if owner == NOBODY:
            spare += 1.0
        else:
            dual.allowed[subchannel] = False
            dual.allowed[subchannel, owner] = True
            dual.least_shares[owner] = 0.0
    for share in dual.least_shares:
        spare -= share
    return spare >= 0.0
