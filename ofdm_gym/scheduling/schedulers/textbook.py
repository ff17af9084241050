"""The index rules. Each gives every user a factor, which the decoder multiplies by its rate r.

R is the served rate, Q the queue, W the oldest packet's wait and D the deadline. The constant
`priority` is the logarithm of the weight of packet users against best-effort (full-buffer) users,
and `boost_db` is their extra power.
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
    """Best-effort users compete by r / R ** `fairness_exponent`: by r alone at 0, fairly at 1."""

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
    """The slots since the user was last served. Dividing by its best r takes the channel out.

    A full buffer never stops bidding, so of the best-effort users only the one who has waited
    longest bids. With `fairness_exponent` at 0 they take no turns, and compete by r.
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
    """r / R ** `fairness_exponent` for every user, with R at least `least_rate`."""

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
    """A rule whose formula is for packet users. Best-effort users share what those leave."""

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
        """(B, K) a packet user's priority over its rate."""


class MaxRate(PacketRule):
    """r."""

    def factor(self, obs: Observed, constants: Constants) -> np.float32:
        return np.float32(1.0)


class MaxWeight(PacketRule):
    """Q r, with one fixed Q for all full buffers. It is tuned near the cap on priorities."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "priority": Constant(10.5, 0.7, -4.0, 11.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return obs.queue


class EarliestDeadlineFirst(PacketRule):
    """r / (D - W): the channel-aware form. Full buffers have no deadline, and compete by r."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "priority": Constant(5.0, 0.7, -4.0, 11.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return 1 / np.maximum(obs.slots_left, 1)


class LargestWeightedDelayFirst(PacketRule):
    """M-LWDF: r over its own mean, times W / D."""

    tunable = EarliestDeadlineFirst.tunable
    fixed = _FAIR

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return _waited_share(obs) / _mean_rate(obs)


class ExpRule(PacketRule):
    """r over its own mean, times exp(a (W / D) / (1 + sqrt(the mean of a W / D)))."""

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
    """r over its own mean, times ln(c + a W / D)."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "slope": Constant(5.0, 1.5, 0.0, 50.0),
        "offset": Constant(1.1, 0.1, 1.0, 10.0),
    }
    fixed = _FAIR

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return np.log(constants.offset + constants.slope * _waited_share(obs)) / _mean_rate(obs)


def _waited_share(obs: Observed) -> Array:
    """W / D, and 0 with no packet."""
    return (obs.deadline - obs.slots_left) / np.maximum(obs.deadline, 1) * (obs.queue > 0)


def _mean_rate(obs: Observed) -> Array:
    return estimated_rate(obs.mean_report_db)
