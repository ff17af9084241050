"""The index rules. Each gives a packet user a factor, which the decoder multiplies by its rate r.

Best-effort users compete by r alone, but under proportional fair. The constant `priority` is the
logarithm of what packet users count for against them, and `boost_db` their extra power.
"""

import abc
from typing import ClassVar

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.model.link import estimated_rate
from ofdm_gym.scheduling.schedulers.outer_loop import FastOuterLoopRule, estimate_db
from ofdm_gym.scheduling.schedulers.rule import Constant, Constants, Observed
from ofdm_gym.scheduling.simulation.actions import as_weights

_TINY = 1e-6


class IndexRule(FastOuterLoopRule):
    tunable: ClassVar[dict[str, Constant]] = {
        "priority": Constant(2.5, 0.7, -4.0, 9.0),
        "boost_db": Constant(0.0, 0.5, -10.0, 10.0),
        **FastOuterLoopRule.tunable,
    }

    def act(self, obs: Observed, constants: Constants) -> Array:
        self._link = self.adapt_link(obs, constants)
        packet = constants.priority + np.log(np.maximum(self.factor(obs, constants), _TINY))
        log_priority = np.where(obs.deadline > 0, packet, self.best_effort(obs, constants))
        return as_weights(obs.deadline, log_priority, constants.boost_db, *self._link)

    @abc.abstractmethod
    def factor(self, obs: Observed, constants: Constants) -> Array | np.float32:
        """(B, K) a packet user's priority over its rate."""

    def best_effort(self, obs: Observed, constants: Constants) -> Array | np.float32:
        """The logarithm of the same for a best-effort user."""
        return np.float32(0.0)


class RoundRobin(IndexRule):
    """The slots since the user was last served. Dividing by its best r takes the channel out."""

    def factor(self, obs: Observed, constants: Constants) -> Array:
        waited, in_flight = self.memory("waited", obs.ack), self.memory("in_flight", obs.ack)
        was_served = obs.in_flight + abs(obs.ack) > in_flight
        waited[:], in_flight[:] = np.where(was_served, 1, waited + 1), obs.in_flight
        best_db = estimate_db(obs, obs.report_db.max(axis=2), *self._link)
        return waited / np.maximum(estimated_rate(best_db), _TINY)


class MaxRate(IndexRule):
    """r."""

    def factor(self, obs: Observed, constants: Constants) -> Array | np.float32:
        return np.float32(1.0)


class ProportionalFair(IndexRule):
    """r / R, for all users. `least_rate` keeps that finite for one who has had nothing yet."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "least_rate": Constant(0.02, 0.01, 0.001, 0.1),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return 1 / np.maximum(obs.served_rate, constants.least_rate)

    def best_effort(self, obs: Observed, constants: Constants) -> Array:
        return np.log(self.factor(obs, constants))


class MaxWeight(IndexRule):
    """Q r. It does best near the highest priority of the weights, where long queues count alike."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "priority": Constant(10.5, 0.7, -4.0, 11.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return obs.queue


class EarliestDeadlineFirst(IndexRule):
    """r / (D - W)."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "priority": Constant(5.0, 0.7, -4.0, 11.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return 1 / np.maximum(obs.slots_left, 1)


class LargestWeightedDelayFirst(IndexRule):
    """M-LWDF: r over its own mean, times W / D."""

    tunable = EarliestDeadlineFirst.tunable

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return _waited_share(obs) / _mean_rate(obs)


class ExpRule(IndexRule):
    """r over its own mean, times exp(a (W / D) / (1 + sqrt(the mean of a W / D)))."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "slope": Constant(6.0, 1.5, 0.0, 24.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        urgency = constants.slope * _waited_share(obs)
        packet_users = np.maximum((obs.deadline > 0).sum(axis=1, keepdims=True), 1)
        mean = urgency.sum(axis=1, keepdims=True) / packet_users.astype(np.float32)
        return np.exp(urgency / (1 + np.sqrt(mean))) / _mean_rate(obs)


class LogRule(IndexRule):
    """r over its own mean, times ln(c + a W / D)."""

    tunable: ClassVar[dict[str, Constant]] = {
        **IndexRule.tunable,
        "slope": Constant(5.0, 1.5, 0.0, 50.0),
        "offset": Constant(1.1, 0.1, 1.0, 10.0),
    }

    def factor(self, obs: Observed, constants: Constants) -> Array:
        return np.log(constants.offset + constants.slope * _waited_share(obs)) / _mean_rate(obs)


def _waited_share(obs: Observed) -> Array:
    """W / D, and 0 with no packet."""
    return (obs.deadline - obs.slots_left) / np.maximum(obs.deadline, 1) * (obs.queue > 0)


def _mean_rate(obs: Observed) -> Array:
    return estimated_rate(obs.mean_report_db)
