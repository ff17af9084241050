"""Our own heuristic, the strongest baseline for a learned scheduler. It keeps no state."""

from typing import ClassVar, NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.forecasting.interface import HIGH, LOW, MEDIAN
from ofdm_gym.scheduling.model.link import estimated_rate
from ofdm_gym.scheduling.schedulers.rule import Constant, Constants, Observed, Rule
from ofdm_gym.scheduling.simulation.actions import as_weights

# Rayleigh fading has a variance of 31 dB², so two uncorrelated reports differ by twice that.
_UNCORRELATED_DB2 = 62.0
_RAYLEIGH_SPREAD_DB = 11.8  # from its 10% to its 80% quantile
_TINY = 1e-4
_DROP_PENALTY = 8.0  # subtracted from the log priority


def _wide(start: float, step: float) -> Constant:
    return Constant(start, step, start - 20 * step, start + 20 * step)


class _Features(NamedTuple):
    """What the rule derives from an observation, per user."""

    doubt: Array  # how outdated the report is: 0 on a static channel, 1 once it is uncorrelated
    root_doubt: Array
    level: Array  # the predicted SINR, in tens of dB above 12 dB
    rate: Array  # the predicted bits per symbol
    need: Array  # the slots of the whole band that the oldest packet needs
    size: Array  # the logarithm of that
    pressure: Array  # the need over the slots left, at most 1
    is_last_try: Array  # whether a retransmission would miss the deadline
    retries: Array  # the retransmissions that fit, up to 3, over 3
    crowding: Array  # the load of the users who are cheaper to serve, and so are served first
    best_effort: Array  # (B, 1) the logarithm of the best full-buffer user's rate


class Predictive(Rule):
    """Sets priority, power and link adaptation from each user's predicted channel and deadline.

    A constant whose name ends in `_by_x` multiplies the feature x. The rule gives up on a packet
    that cannot arrive in time, or that is too costly to send. `hopeless` and `too_dear` are the
    thresholds for these two cases. With a forecaster, the forecast's spread measures the
    uncertainty, in place of the change between reports.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        "forgetting": Constant(1.2, 0.3, 0.05, 8.0),
        "change_power": Constant(1.0, 0.15, 0.3, 4.0),
        "age_power": Constant(1.2, 0.25, 0.0, 4.0),
        "best_effort_trust": _wide(0.95, 0.06),
        "best_effort_trust_by_doubt": _wide(-0.8, 0.1),
        "best_effort_margin_db": _wide(-0.3, 0.4),
        "best_effort_margin_by_doubt": _wide(-1.0, 0.6),
        "best_effort_margin_by_root_doubt": _wide(-1.0, 0.6),
        "best_effort_margin_by_olla": _wide(0.2, 0.1),
        "best_effort_margin_by_level": _wide(0.0, 0.3),
        "best_effort_priority_by_doubt": _wide(-0.2, 0.12),
        "packet_trust": _wide(0.95, 0.06),
        "packet_trust_by_doubt": _wide(-0.8, 0.1),
        "packet_margin_db": _wide(-0.5, 0.4),
        "packet_margin_by_doubt": _wide(-1.0, 0.6),
        "packet_margin_by_root_doubt": _wide(-2.0, 0.6),
        "packet_margin_by_olla": _wide(0.2, 0.1),
        "packet_margin_by_level": _wide(0.0, 0.3),
        "packet_margin_by_size": _wide(0.5, 0.2),
        "packet_margin_by_retries": _wide(0.5, 0.4),
        "last_try_margin_db": _wide(-1.5, 0.6),
        "last_try_margin_by_doubt": _wide(-4.0, 1.0),
        "last_try_margin_by_need": _wide(1.0, 1.0),
        "boost_db": _wide(0.5, 0.4),
        "boost_by_level": _wide(-1.5, 0.4),
        "boost_by_size": _wide(0.0, 0.25),
        "boost_by_pressure": _wide(0.0, 0.5),
        "last_try_boost_db": _wide(1.0, 0.6),
        "priority": _wide(2.5, 0.3),
        "priority_by_slack": _wide(-0.7, 0.12),
        "priority_by_rate": _wide(-0.7, 0.12),
        "priority_by_size": _wide(0.0, 0.08),
        "priority_by_pressure": _wide(1.0, 0.4),
        "priority_by_doubt": _wide(0.2, 0.2),
        "priority_by_best_effort": _wide(0.5, 0.2),
        "priority_by_crowding": _wide(0.2, 0.2),
        "last_try_priority": _wide(1.0, 0.4),
        "spare_slots": _wide(4.0, 0.8),
        "spare_slots_by_doubt": _wide(3.0, 1.2),
        "slack_by_need": _wide(1.5, 0.3),
        "outlook_db": _wide(0.0, 0.6),
        "outlook_by_doubt": _wide(-2.0, 0.8),
        "hopeless": _wide(0.0, 0.12),
        "hopeless_by_crowding": _wide(-0.3, 0.15),
        "too_dear": _wide(0.8, 0.2),
        "too_dear_by_best_effort": _wide(-0.5, 0.2),
    }
    # A forecast's quantile already allows for the report's age, and has most of the margin.
    forecast_start: ClassVar[dict[str, float]] = {
        "forgetting": 2.0,
        "change_power": 1.3,
        "age_power": 0.2,
        "best_effort_trust": 1.0,
        "best_effort_trust_by_doubt": 0.0,
        "best_effort_margin_db": 0.0,
        "best_effort_margin_by_doubt": 0.5,
        "best_effort_margin_by_root_doubt": 0.0,
        "best_effort_margin_by_olla": 0.05,
        "best_effort_margin_by_level": -0.3,
        "packet_trust": 1.0,
        "packet_trust_by_doubt": 0.0,
        "packet_margin_db": -0.8,
        "packet_margin_by_doubt": 1.0,
        "packet_margin_by_root_doubt": -1.0,
        "packet_margin_by_level": -0.8,
        "outlook_by_doubt": -3.0,
    }

    def act(self, obs: Observed, constants: Constants) -> Array:
        c, has_packets = constants, obs.deadline > 0
        x = _features(obs, c)
        margin_db, trust = (
            np.where(has_packets, packet, best_effort)
            for packet, best_effort in zip(
                _packet_link(obs, x, c), _best_effort_link(obs, x, c), strict=True
            )
        )
        boost_db = c.boost_db + c.boost_by_level * x.level + c.boost_by_size * x.size
        boost_db += c.boost_by_pressure * x.pressure + c.last_try_boost_db * x.is_last_try
        best_effort = c.best_effort_priority_by_doubt * x.doubt
        log_priority = np.where(has_packets, _packet_priority(obs, x, c), best_effort)
        return as_weights(obs.deadline, log_priority, boost_db * has_packets, margin_db, trust)


def _outlook(obs: Observed, c: Constants) -> tuple[Array, Array]:
    """Return how outdated each user's report is, from 0 to 1, and its expected mean SINR in dB."""
    periods, subchannels = (obs.report_age + _TINY) / obs.report_period, obs.report_db.shape[2]

    def doubt_at(change: Array) -> Array:
        return 1 - np.exp(-c.forgetting * (change + _TINY) ** c.change_power * periods**c.age_power)

    if obs.forecast_db is None:
        doubt = doubt_at(obs.report_change_db2 / _UNCORRELATED_DB2)
        report_db = np.einsum("bkn->bk", obs.report_db) / subchannels
        return doubt, report_db + doubt * (obs.mean_report_db - report_db)
    band_db = np.einsum("bkqn->qbk", obs.forecast_db) / subchannels
    spread = np.maximum(band_db[HIGH] - band_db[LOW], 0) / _RAYLEIGH_SPREAD_DB
    return doubt_at(spread**2), band_db[MEDIAN]


def _features(obs: Observed, c: Constants) -> _Features:
    doubt, level_db = _outlook(obs, c)
    rate = estimated_rate(level_db + c.outlook_db + c.outlook_by_doubt * doubt) + _TINY

    slots_left = np.maximum(obs.slots_left, 1)
    need = obs.oldest_packet / rate + _TINY
    demand = np.minimum(obs.arrival_rate / rate, 1)
    is_cheaper = demand[:, None, :] < demand[:, :, None]
    best_effort_rate = (rate * (obs.deadline == 0)).max(axis=1, keepdims=True)
    return _Features(
        doubt=doubt,
        root_doubt=np.sqrt(doubt),
        level=(level_db - 12) / 10,
        rate=rate,
        need=need,
        size=np.log(need + 0.05),
        pressure=np.minimum(need / slots_left, 1),
        is_last_try=slots_left <= obs.ack_delay,
        retries=np.minimum((slots_left - 1) // obs.ack_delay, 3) / 3,
        crowding=np.minimum(np.einsum("bkj,bj->bk", is_cheaper, demand), 2),
        best_effort=np.log((best_effort_rate + 0.5) / 4),
    )


def _best_effort_link(obs: Observed, x: _Features, c: Constants) -> tuple[Array, Array]:
    margin_db = (
        c.best_effort_margin_db
        + c.best_effort_margin_by_doubt * x.doubt
        + c.best_effort_margin_by_root_doubt * x.root_doubt
        + c.best_effort_margin_by_olla * obs.olla_db
        + c.best_effort_margin_by_level * x.level
    )
    return margin_db, c.best_effort_trust + c.best_effort_trust_by_doubt * x.doubt


def _packet_link(obs: Observed, x: _Features, c: Constants) -> tuple[Array, Array]:
    last_try_db = c.last_try_margin_db + c.last_try_margin_by_doubt * x.root_doubt
    margin_db = (
        c.packet_margin_db
        + c.packet_margin_by_doubt * x.doubt
        + c.packet_margin_by_root_doubt * x.root_doubt
        + c.packet_margin_by_olla * obs.olla_db
        + c.packet_margin_by_level * x.level
        + x.root_doubt * c.packet_margin_by_size * np.minimum(x.size, 0)
        + x.root_doubt * c.packet_margin_by_retries * x.retries
        + x.is_last_try * (last_try_db + c.last_try_margin_by_need * x.pressure)
    )
    return margin_db, c.packet_trust + c.packet_trust_by_doubt * x.doubt


def _packet_priority(obs: Observed, x: _Features, c: Constants) -> Array:
    """It rises as the slack runs out, and drops for a packet that is too late or too costly."""
    spare = c.spare_slots + c.spare_slots_by_doubt * x.doubt
    slack = np.maximum(obs.slots_left - spare - c.slack_by_need * x.need, 1)
    log_priority = (
        c.priority
        + c.priority_by_slack * np.log(slack)
        + c.priority_by_rate * np.log(x.rate)
        + c.priority_by_size * x.size
        + c.priority_by_pressure * x.pressure
        + c.priority_by_doubt * x.doubt
        + c.priority_by_best_effort * x.best_effort
        + c.priority_by_crowding * x.crowding
        + c.last_try_priority * x.is_last_try
    )
    overrun = np.log(x.need / np.maximum(obs.slots_left, 1))
    overrun -= c.hopeless + c.hopeless_by_crowding * x.crowding
    # A packet is worth its share of the user's traffic; sending it costs what is left of it.
    cost = np.minimum(obs.oldest_packet / np.maximum(obs.deadline, 1), obs.arrival_rate)
    excess_cost = np.log(cost / x.rate + _TINY)
    excess_cost -= c.too_dear - 1 + c.too_dear_by_best_effort * x.best_effort
    return log_priority - _DROP_PENALTY * np.clip(4 * np.maximum(overrun, excess_cost), 0, 1)
