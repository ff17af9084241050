"""The textbook schedulers. Each gives every user a factor, and its priority is that times r.

In the formulas, r is the estimated rate on a subchannel and R is the user's mean served rate. Q is
its queue, W is how long its oldest packet has waited, and D is its deadline. Packet users are
weighted against best-effort users by `exp(priority)`, and get `boost_db` more power.
"""

import abc
from typing import Any, ClassVar

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.model.decoders import PACKET_PRIORITY, PRIORITY_SPAN
from ofdm_gym.scheduling.model.link import TOP_RATE, estimated_rate
from ofdm_gym.scheduling.schedulers.outer_loop import FastOuterLoopRule, estimate_db
from ofdm_gym.scheduling.schedulers.rule import Constant, Constants, Fixed, Observed
from ofdm_gym.scheduling.simulation.actions import as_weights

_TINY = 1e-6
_LEAST_RATE = 0.001  # Keeps 1 / R finite. Users below it tie, so it must be far below a fair share.
_FAIR = {"fairness_exponent": Fixed(1.0, 0.0, 1.0)}


class IndexRule(FastOuterLoopRule):
    """A rule under which a best-effort user's priority is `r / R ** fairness_exponent`.

    An exponent of 0 maximises throughput, and 1 is proportionally fair.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        "priority": Constant(2.5, 0.7, -4.0, 9.0),
        "boost_db": Constant(0.0, 0.5, -10.0, 10.0),
        **FastOuterLoopRule.tunable,
    }
    fixed: ClassVar[dict[str, Fixed]] = {"fairness_exponent": Fixed(0.0, 0.0, 1.0)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A rule that was pickled without a fairness exponent keeps the one it then had."""
        vars(self).update(state)
        self.constants.setdefault("fairness_exponent", float(isinstance(self, ProportionalFair)))

    def act(self, obs: Observed, constants: Constants) -> Array:
        link = self.adapt_link(obs, constants)
        log_priority = self.log_priority(obs, constants, link)
        return as_weights(obs.deadline, log_priority, constants.boost_db, *link)

    @abc.abstractmethod
    def log_priority(self, obs: Observed, constants: Constants, link: tuple[Array, Array]) -> Array:
        """(B, K) the logarithm of each user's factor. `link` holds the margins and the trust."""


class RoundRobin(IndexRule):
    """A user's priority is the number of slots since it was last served.

    The factor is divided by the user's best r, so that the channel has no effect. A best-effort
    user would take every free subchannel, so only the one who has waited longest competes. With a
    `fairness_exponent` of 0, best-effort users take no turns, and their priority is r.
    """

    fixed = _FAIR

    def log_priority(self, obs: Observed, constants: Constants, link: tuple[Array, Array]) -> Array:
        waited, in_flight = self.memory("waited", obs.ack), self.memory("in_flight", obs.ack)
        was_served = obs.in_flight + abs(obs.ack) > in_flight
        waited[:], in_flight[:] = np.where(was_served, 1, waited + 1), obs.in_flight

        has_packets = obs.deadline > 0
        best_db = estimate_db(obs, obs.known_db.max(axis=2), *link)
        best_rate = estimated_rate(best_db + constants.boost_db * has_packets)
        log_factor = np.log(waited / np.maximum(best_rate, _TINY))
        next_in_turn = (waited * ~has_packets).argmax(axis=1, keepdims=True)
        is_next = np.arange(waited.shape[1]) == next_in_turn
        best_effort = constants.fairness_exponent * np.where(is_next, log_factor, -PRIORITY_SPAN)
        return np.where(has_packets, constants.priority + log_factor, best_effort)


class ProportionalFair(IndexRule):
    """Every user's priority is `r / R ** fairness_exponent`, with R at least `least_rate`."""

    fixed: ClassVar[dict[str, Fixed]] = {
        "fairness_exponent": Fixed(1.0, 0.0, 10.0),
        "least_rate": Fixed(_LEAST_RATE, _TINY, 0.1),
    }

    def log_priority(self, obs: Observed, constants: Constants, link: tuple[Array, Array]) -> Array:
        has_packets = obs.deadline > 0
        served = np.maximum(obs.served_rate, constants.least_rate)
        log_factor = constants.fairness_exponent * np.log(1 / served)
        log_factor = np.where(has_packets, constants.priority + log_factor, log_factor)
        # Only ratios matter, so shift them all below the weights' cap, at which they would tie.
        excess = log_factor - (PRIORITY_SPAN + np.float32(PACKET_PRIORITY) * has_packets)
        has_data = ~has_packets | (obs.queue > 0)
        return log_factor - excess.max(axis=1, keepdims=True, initial=0.0, where=has_data)


class PacketRule(IndexRule):
    """A rule whose formula applies to packet users. Best-effort users share what is left."""

    def log_priority(self, obs: Observed, constants: Constants, link: tuple[Array, Array]) -> Array:
        packet = constants.priority + np.log(np.maximum(self.factor(obs, constants), _TINY))
        has_packets = obs.deadline > 0
        served = np.maximum(obs.served_rate, _LEAST_RATE)
        # Relative to the least served of them, so that `priority` means the same at any exponent.
        least = served.min(axis=1, keepdims=True, initial=TOP_RATE, where=~has_packets)
        return np.where(
            has_packets, packet, np.log((least / served) ** constants.fairness_exponent)
        )

    @abc.abstractmethod
    def factor(self, obs: Observed, constants: Constants) -> Array | np.float32:
        """Return the (B, K) factors that multiply r to give the packet users' priorities."""


class MaxRate(PacketRule):
    """The priority is the estimated rate r."""

    def factor(self, obs: Observed, constants: Constants) -> np.float32:
        return np.float32(1.0)


class MaxWeight(PacketRule):
    """The priority is Q * r. All best-effort users count as having the same fixed Q.

    The tuned constants put long queues near the highest priority that an action can express.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "priority": Constant(10.5, 0.7, -4.0, 11.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return obs.queue


class EarliestDeadlineFirst(PacketRule):
    """The priority is r / (D - W). Best-effort users have no deadline, and their priority is r."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "priority": Constant(5.0, 0.7, -4.0, 11.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return 1 / np.maximum(obs.slots_left, 1)


class LargestWeightedDelayFirst(PacketRule):
    """Modified largest weighted delay first (M-LWDF). The priority is r / mean(r) * W / D."""

    tunable = EarliestDeadlineFirst.tunable
    fixed = _FAIR

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return _waited_share(obs) / _mean_rate(obs)


class ExpRule(PacketRule):
    """The priority is r / mean(r) * exp(u / (1 + sqrt(U))).

    Here u is `slope` * W / D, and U is the mean of u over the packet users.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "slope": Constant(6.0, 1.5, 0.0, 24.0),
    }
    fixed = _FAIR

    def factor(self, obs: Observed, constants: Constants) -> Array:
        urgency = constants.slope * _waited_share(obs)
        packet_users = np.maximum((obs.deadline > 0).sum(axis=1, keepdims=True), 1)
        mean = urgency.sum(axis=1, keepdims=True) / packet_users.astype(np.float32)
        return np.exp(urgency / (1 + np.sqrt(mean))) / _mean_rate(obs)


class LogRule(PacketRule):
    """The priority is r / mean(r) * ln(`offset` + `slope` * W / D)."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "slope": Constant(5.0, 1.5, 0.0, 50.0),
        "offset": Constant(1.1, 0.1, 1.0, 10.0),
    }
    fixed = _FAIR

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return np.log(constants.offset + constants.slope * _waited_share(obs)) / _mean_rate(obs)


def _waited_share(obs: Observed) -> Array:
    """The share of its deadline that the oldest packet has waited, W / D, or 0 with no packet."""
    return (obs.deadline - obs.slots_left) / np.maximum(obs.deadline, 1) * (obs.queue > 0)


def _mean_rate(obs: Observed) -> Array:
    return estimated_rate(obs.mean_report_db)
