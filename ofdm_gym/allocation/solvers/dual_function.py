"""The Lagrange dual function of problem (4), smoothed so that Newton's method applies.

A point is (w_1 .. w_K, mu, nu_1 .. nu_K): each user's weight w = 1 + lambda >= 1, the price of
power, and each user's bonus nu >= 0, the multiplier of "its shares add up to at least m". Problem
(4) has m = 0 and no bonuses. User k's water level is w_k / mu, and

    g = mu - sum_k ((w_k - 1) R_k + nu_k m_k) + sum_n max_k bid(k, n),
    bid = nu_k + max_p (w_k ln(1 + p H) - mu p).

g is convex, and at any point it is an upper bound on the sum rate. The smoothed form replaces
the maximum by a softmax, whose weights are the paper's sharing factors rho.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.instance import Instance
from ofdm_gym.allocation.solvers.scans import highest
from ofdm_gym.allocation.solvers.waterfilling import surplus
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, routine

_NEGLIGIBLE = -30.0  # exp() of this is a share that changes no digit we report
_MINOR_SHARE = 0.03
_FEW = 4  # among so few contenders no share counts as minor

_CONTENDER = np.dtype([("user", "i8"), ("share", "f8"), ("nats", "f8"), ("power", "f8")])


class Dual(NamedTuple):
    log_gains: Array  # (N, K)
    floors: Array  # (N, K)
    allowed: Array  # (N, K) whether the user may have the subchannel
    least_shares: Array  # (K,) m
    bids: Array  # (N, K)
    shares: Array  # (N, K)
    gradient: Array  # (2 K + 1,)
    hessian: Array  # (2 K + 1, 2 K + 1), lower triangle; the bonuses' rows only if some m > 0
    levels: Array  # (K,)
    log_levels: Array  # (K,)
    contenders: Array  # (K,) work: the users with a share of one subchannel
    majors: Array  # (K,) work: the positions of those whose share is not minor


class Value(NamedTuple):
    bound: float  # g itself
    smoothed: float
    smoothing_loss: float  # how much of the best bids the shares give away


def new_dual(users: int, subchannels: int) -> Dual:
    pairs, variables = (subchannels, users), 2 * users + 1
    return Dual(
        log_gains=np.empty(pairs),
        floors=np.empty(pairs),
        allowed=np.empty(pairs, np.bool_),
        least_shares=np.empty(users),
        bids=np.empty(pairs),
        shares=np.empty(pairs),
        gradient=np.empty(variables),
        hessian=np.empty((variables, variables)),
        levels=np.empty(users),
        log_levels=np.empty(users),
        contenders=np.empty(users, _CONTENDER),
        majors=np.empty(users, np.int64),
    )


@routine
def load_dual(instance: Instance, dual: Dual) -> None:
    for user in range(instance.gains.shape[0]):
        dual.least_shares[user] = 0.0
        for subchannel in range(instance.gains.shape[1]):
            dual.log_gains[subchannel, user] = instance.log_gains[user, subchannel]
            dual.floors[subchannel, user] = instance.floors[user, subchannel]
            dual.allowed[subchannel, user] = True


@routine
def evaluate(min_nats: Array, dual: Dual, point: Array, temperature: float) -> Value:
    """The value at `point`; the bids, shares, gradient and Hessian are left in `dual`."""
    users = len(min_nats)
    price = bound = point[users]
    tight = highest(dual.least_shares) > 0.0
    for row in range(len(point) if tight else users + 1):
        for column in range(row + 1):
            dual.hessian[row, column] = 0.0
    dual.gradient[users] = 1.0
    for user in range(users):
        dual.levels[user] = point[user] / price
        dual.log_levels[user] = math.log(dual.levels[user])
        dual.gradient[user] = -min_nats[user]
        dual.gradient[users + 1 + user] = -dual.least_shares[user]
        bound -= (point[user] - 1.0) * min_nats[user]
        bound -= point[users + 1 + user] * dual.least_shares[user]

    smoothing = loss = 0.0
    for subchannel in range(len(dual.bids)):
        _collect_bids(dual, subchannel, price, point[users + 1 :])
        top = highest(dual.bids[subchannel])
        count, leader, total = _softmax_terms(dual, subchannel, top, temperature)
        bound += top
        for position in range(count):
            contender = dual.contenders[position]
            contender.share /= total
            dual.shares[subchannel, contender.user] = contender.share
            loss += contender.share * (top - dual.bids[subchannel, contender.user])
            _add_own_terms(dual, contender, point)
        if count > 1:
            smoothing += temperature * math.log(total)
            _add_softmax_curvature(dual, count, leader, 1.0 / temperature, tight)
    return Value(bound, bound + smoothing, loss)


@inline
def _collect_bids(dual: Dual, subchannel: int, price: float, bonuses: Array) -> None:
    log_gains, floors = dual.log_gains[subchannel], dual.floors[subchannel]
    bids, allowed = dual.bids[subchannel], dual.allowed[subchannel]
    for user in range(len(bids)):
        worth, _ = surplus(dual.log_levels[user] + log_gains[user], dual.levels[user], floors[user])
        bid = worth * price + bonuses[user]
        bids[user] = bid if allowed[user] else -math.inf


@inline
def _softmax_terms(
    dual: Dual, subchannel: int, top: float, temperature: float
) -> tuple[int, int, float]:
    """List the softmax's terms. Returns their number, the position of the largest, and the sum."""
    count, leader, total = 0, 0, 0.0
    dual.shares[subchannel] = 0.0
    for user in range(len(dual.levels)):
        behind = dual.bids[subchannel, user] - top
        if behind > _NEGLIGIBLE * temperature:
            contender = dual.contenders[count]
            contender.user = user
            contender.share = 1.0 if behind == 0.0 else math.exp(behind / temperature)
            contender.nats = max(0.0, dual.log_levels[user] + dual.log_gains[subchannel, user])
            floor = dual.floors[subchannel, user]
            contender.power = surplus(contender.nats, dual.levels[user], floor)[1]
            leader = count if behind == 0.0 else leader
            total += contender.share
            count += 1
    return count, leader, total


@inline
def _add_own_terms(dual: Dual, contender: np.record, point: Array) -> None:
    user, share, price = contender.user, contender.share, len(dual.levels)
    dual.gradient[price + 1 + user] += share
    if contender.nats > 0.0:
        dual.gradient[user] += share * contender.nats
        dual.gradient[price] -= share * contender.power
        dual.hessian[user, user] += share / point[user]
        dual.hessian[price, user] -= share / point[price]
        dual.hessian[price, price] += share * dual.levels[user] / point[price]


@inline
def _add_softmax_curvature(
    dual: Dual, count: int, leader: int, sharpness: float, tight: bool
) -> None:
    """A sum over pairs of contenders, so that nothing cancels.

    A user with a minor share is paired with the leader alone, in place of all the others. That
    keeps the work linear in K, and changes only Newton's direction: value and gradient stay exact.
    """
    majors = 0
    for position in range(count):
        contender = dual.contenders[position]
        scale = contender.share * sharpness
        if count > _FEW and contender.share < _MINOR_SHARE and position != leader:
            scale *= 1.0 - contender.share
            _add_pair(dual, contender, dual.contenders[leader], scale, tight)
            continue
        for earlier in range(majors):
            other = dual.contenders[dual.majors[earlier]]
            _add_pair(dual, contender, other, scale * other.share, tight)
        dual.majors[majors] = position
        majors += 1


@inline
def _add_pair(dual: Dual, first: np.record, second: np.record, scale: float, tight: bool) -> None:
    """Add `scale` times the outer square of the gradient of the difference of two bids."""
    hessian, price = dual.hessian, len(dual.levels)
    user, other, nats, other_nats = first.user, second.user, first.nats, second.nats
    later, earlier = max(user, other), min(user, other)
    extra_power = first.power - second.power
    hessian[user, user] += scale * nats * nats
    hessian[other, other] += scale * other_nats * other_nats
    hessian[later, earlier] -= scale * nats * other_nats
    hessian[price, user] -= scale * nats * extra_power
    hessian[price, other] += scale * other_nats * extra_power
    hessian[price, price] += scale * extra_power * extra_power
    if tight:
        bonus = price + 1
        for row, signed in ((bonus + user, scale), (bonus + other, -scale)):
            hessian[row, user] += signed * nats
            hessian[row, other] -= signed * other_nats
            hessian[row, price] -= signed * extra_power
            hessian[row, row] += scale
        hessian[bonus + later, bonus + earlier] -= scale
