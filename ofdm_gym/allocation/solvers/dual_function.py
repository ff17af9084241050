"""The Lagrange dual function of problem (4), smoothed so that Newton's method applies.

A point is (w_1 .. w_K, mu): each user's weight w = 1 + lambda >= 1, and the price of power. User
k's water level is w_k / mu, and

    g = mu - sum_k (w_k - 1) R_k + sum_n max_k bid(k, n),   bid = max_p w_k ln(1 + p H) - mu p.

g is convex, and at any point it is an upper bound on the sum rate. The smoothed form replaces
the maximum by a softmax, whose weights are the paper's sharing factors rho.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym._compile import inline, routine
from ofdm_gym.allocation.solvers.instance import Instance
from ofdm_gym.allocation.solvers.waterfilling import surplus

_NEGLIGIBLE = -30.0  # exp() of this is a share that changes no digit we report

_BIDDER = np.dtype([(name, "f8") for name in ("level", "log_level", "nats", "power")])


class Dual(NamedTuple):
    log_gains: Array  # (N, K); -inf bars a user from a subchannel
    floors: Array  # (N, K)
    bids: Array  # (N, K)
    shares: Array  # (N, K)
    gradient: Array  # (K + 1,)
    hessian: Array  # (K + 1, K + 1), lower triangle
    bidders: Array  # (K,) work
    contenders: Array  # (K,) work


class Value(NamedTuple):
    bound: float  # g itself
    smoothed: float
    blur: float  # how much of the best bids the shares give away


def new_dual(users: int, subchannels: int) -> Dual:
    return Dual(
        log_gains=np.empty((subchannels, users)),
        floors=np.empty((subchannels, users)),
        bids=np.empty((subchannels, users)),
        shares=np.empty((subchannels, users)),
        gradient=np.empty(users + 1),
        hessian=np.empty((users + 1, users + 1)),
        bidders=np.empty(users, _BIDDER),
        contenders=np.empty(users, np.int64),
    )


@routine
def load_dual(instance: Instance, dual: Dual) -> None:
    for user in range(instance.gains.shape[0]):
        for subchannel in range(instance.gains.shape[1]):
            dual.log_gains[subchannel, user] = instance.log_gains[user, subchannel]
            dual.floors[subchannel, user] = instance.floors[user, subchannel]


@routine
def evaluate(min_nats: Array, dual: Dual, point: Array, temperature: float) -> Value:
    """The value at `point`; the bids, shares, gradient and Hessian are left in `dual`."""
    users = len(min_nats)
    price = bound = point[users]
    dual.hessian[:] = 0.0
    dual.gradient[users] = 1.0
    for user in range(users):
        dual.bidders[user].level = point[user] / price
        dual.bidders[user].log_level = math.log(point[user] / price)
        dual.gradient[user] = -min_nats[user]
        bound -= (point[user] - 1.0) * min_nats[user]

    smoothing = blur = 0.0
    for subchannel in range(len(dual.bids)):
        top = _collect_bids(dual, subchannel, price)
        count, total = _share_out(dual, subchannel, top, temperature)
        bound += top
        if count > 1:
            smoothing += temperature * math.log(total)
        for position in range(count):
            user = dual.contenders[position]
            blur += dual.shares[subchannel, user] * (top - dual.bids[subchannel, user])
            _add_own_terms(dual, subchannel, user, point)
            for rival in dual.contenders[:position]:
                _add_rivalry(dual, subchannel, user, rival, temperature)
    return Value(bound, bound + smoothing, blur)


@inline
def _collect_bids(dual: Dual, subchannel: int, price: float) -> float:
    top = 0.0
    for user in range(len(dual.bidders)):
        bidder = dual.bidders[user]
        bidder.nats = max(0.0, bidder.log_level + dual.log_gains[subchannel, user])
        worth, bidder.power = surplus(bidder.nats, bidder.level, dual.floors[subchannel, user])
        dual.bids[subchannel, user] = worth * price
        top = max(top, worth * price)
    return top


@inline
def _share_out(dual: Dual, subchannel: int, top: float, temperature: float) -> tuple[int, float]:
    """Softmax over the bids. Returns how many users contend, and the softmax's denominator."""
    count, total = 0, 0.0
    for user in range(len(dual.bidders)):
        behind = dual.bids[subchannel, user] - top
        share = 0.0
        if behind > _NEGLIGIBLE * temperature:
            share = 1.0 if behind == 0.0 else math.exp(behind / temperature)
            dual.contenders[count] = user
            count += 1
            total += share
        dual.shares[subchannel, user] = share
    if count > 1:
        for user in dual.contenders[:count]:
            dual.shares[subchannel, user] /= total
    return count, total


@inline
def _add_own_terms(dual: Dual, subchannel: int, user: int, point: Array) -> None:
    bidder, share, last = dual.bidders[user], dual.shares[subchannel, user], len(dual.bidders)
    if bidder.nats > 0.0:
        dual.gradient[user] += share * bidder.nats
        dual.gradient[last] -= share * bidder.power
        dual.hessian[user, user] += share / point[user]
        dual.hessian[last, user] -= share / point[last]
        dual.hessian[last, last] += share * bidder.level / point[last]


@inline
def _add_rivalry(dual: Dual, subchannel: int, user: int, rival: int, temperature: float) -> None:
    """The softmax's curvature, summed over pairs (rival < user) so that nothing cancels."""
    hessian, last = dual.hessian, len(dual.bidders)
    scale = dual.shares[subchannel, user] * dual.shares[subchannel, rival] / temperature
    nats, rival_nats = dual.bidders[user].nats, dual.bidders[rival].nats
    extra_power = dual.bidders[user].power - dual.bidders[rival].power
    hessian[user, user] += scale * nats * nats
    hessian[rival, rival] += scale * rival_nats * rival_nats
    hessian[user, rival] -= scale * nats * rival_nats
    hessian[last, user] -= scale * nats * extra_power
    hessian[last, rival] += scale * rival_nats * extra_power
    hessian[last, last] += scale * extra_power * extra_power
