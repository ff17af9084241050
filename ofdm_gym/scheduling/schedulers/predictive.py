"""Our own rule, and the one for a learned scheduler to beat. It keeps no state."""

from typing import Any, ClassVar

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.model.link import estimated_rate
from ofdm_gym.scheduling.schedulers.rule import Constant, Rule
from ofdm_gym.scheduling.simulation.actions import as_weights

# Rayleigh fading has a variance of 31 dB², so two unrelated reports differ by twice that.
_UNRELATED_DB2 = 62.0
_TINY = 1e-4
_GIVING_UP = 8.0  # off the logarithm of the priority


def _free(start: float, step: float) -> Constant:
    return Constant(start, step, start - 20 * step, start + 20 * step)


class Predictive(Rule):
    """Predict each channel, price each packet, and spend margin and power where they pay.

    A report's `doubt` runs from 0, for a channel that stands still, to 1, for one that has
    forgotten the report. Constants that end in `_by_x` are slopes in x.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        "forgetting": Constant(1.2, 0.3, 0.05, 8.0),
        "change_power": Constant(1.0, 0.15, 0.3, 4.0),
        "age_power": Constant(1.2, 0.25, 0.0, 4.0),
        "best_effort_trust": _free(0.95, 0.06),
        "best_effort_trust_by_doubt": _free(-0.8, 0.1),
        "best_effort_margin_db": _free(-0.3, 0.4),
        "best_effort_margin_by_doubt": _free(-1.0, 0.6),
        "best_effort_margin_by_root_doubt": _free(-1.0, 0.6),
        "best_effort_margin_by_olla": _free(0.2, 0.1),
        "best_effort_margin_by_level": _free(0.0, 0.3),
        "best_effort_priority_by_doubt": _free(-0.2, 0.12),
        "packet_trust": _free(0.95, 0.06),
        "packet_trust_by_doubt": _free(-0.8, 0.1),
        "packet_margin_db": _free(-0.5, 0.4),
        "packet_margin_by_doubt": _free(-1.0, 0.6),
        "packet_margin_by_root_doubt": _free(-2.0, 0.6),
        "packet_margin_by_olla": _free(0.2, 0.1),
        "packet_margin_by_level": _free(0.0, 0.3),
        "packet_margin_by_size": _free(0.5, 0.2),
        "packet_margin_by_retries": _free(0.5, 0.4),
        "last_try_margin_db": _free(-1.5, 0.6),
        "last_try_margin_by_doubt": _free(-4.0, 1.0),
        "last_try_margin_by_need": _free(1.0, 1.0),
        "boost_db": _free(0.5, 0.4),
        "boost_by_level": _free(-1.5, 0.4),
        "boost_by_size": _free(0.0, 0.25),
        "boost_by_pressure": _free(0.0, 0.5),
        "last_try_boost_db": _free(1.0, 0.6),
        "priority": _free(2.5, 0.3),
        "priority_by_slack": _free(-0.7, 0.12),
        "priority_by_rate": _free(-0.7, 0.12),
        "priority_by_size": _free(0.0, 0.08),
        "priority_by_pressure": _free(1.0, 0.4),
        "priority_by_doubt": _free(0.2, 0.2),
        "priority_by_best_effort": _free(0.5, 0.2),
        "priority_by_crowding": _free(0.2, 0.2),
        "last_try_priority": _free(1.0, 0.4),
        "spare_slots": _free(4.0, 0.8),
        "spare_slots_by_doubt": _free(3.0, 1.2),
        "slack_by_need": _free(1.5, 0.3),
        "outlook_db": _free(0.0, 0.6),
        "outlook_by_doubt": _free(-2.0, 0.8),
        "hopeless": _free(0.0, 0.12),
        "hopeless_by_crowding": _free(-0.3, 0.15),
        "too_dear": _free(0.8, 0.2),
        "too_dear_by_best_effort": _free(-0.5, 0.2),
    }

    def act(self, seen: Any, constants: Any) -> Array:
        c, has_packets = constants, seen.deadline > 0
        _predict(seen, c)
        _size_up(seen, c)
        margin_db, trust = (
            np.where(has_packets, packet, best_effort)
            for packet, best_effort in zip(
                _packet_link(seen, c), _best_effort_link(seen, c), strict=True
            )
        )
        boost_db = c.boost_db + c.boost_by_level * seen.level + c.boost_by_size * seen.size
        boost_db += c.boost_by_pressure * seen.pressure + c.last_try_boost_db * seen.is_last_try
        best_effort = c.best_effort_priority_by_doubt * seen.doubt
        log_priority = np.where(has_packets, _packet_priority(seen, c), best_effort)
        return as_weights(seen.deadline, log_priority, boost_db * has_packets, margin_db, trust)


def _predict(seen: Any, c: Any) -> None:
    """Add each user's `doubt`, its `level` in tens of dB from 12, and the `rate` to expect."""
    change = (seen.report_change_db2 / _UNRELATED_DB2 + _TINY) ** c.change_power
    periods = (seen.report_age + _TINY) / seen.report_period
    seen.doubt = 1 - np.exp(-c.forgetting * change * periods**c.age_power)
    seen.root_doubt = np.sqrt(seen.doubt)
    subchannels = seen.report_db.shape[2]
    now_db = np.einsum("bkn->bk", seen.report_db) / subchannels
    level_db = now_db + seen.doubt * (seen.mean_report_db - now_db)
    seen.level = (level_db - 12) / 10
    seen.rate = estimated_rate(level_db + c.outlook_db + c.outlook_by_doubt * seen.doubt) + _TINY


def _size_up(seen: Any, c: Any) -> None:
    """Add what the oldest packet asks of the band, and what else the band is wanted for."""
    left = np.maximum(seen.slots_left, 1)
    seen.need = seen.oldest_packet / seen.rate + _TINY  # slots of the whole band
    seen.size = np.log(seen.need + 0.05)
    seen.pressure = np.minimum(seen.need / left, 1)
    seen.is_last_try = left <= seen.ack_delay
    seen.retries = np.minimum((left - 1) // seen.ack_delay, 3) / 3
    # Only those users crowd another who are cheaper to serve, as they will be served first.
    demand = np.minimum(seen.arrival_rate / seen.rate, 1)
    is_cheaper = demand[:, None, :] < demand[:, :, None]
    seen.crowding = np.minimum(np.einsum("bkj,bj->bk", is_cheaper, demand), 2)
    best_effort_rate = (seen.rate * (seen.deadline == 0)).max(axis=1, keepdims=True)
    seen.best_effort = np.log((best_effort_rate + 0.5) / 4)


def _best_effort_link(seen: Any, c: Any) -> tuple[Array, Array]:
    margin_db = (
        c.best_effort_margin_db
        + c.best_effort_margin_by_doubt * seen.doubt
        + c.best_effort_margin_by_root_doubt * seen.root_doubt
        + c.best_effort_margin_by_olla * seen.olla_db
        + c.best_effort_margin_by_level * seen.level
    )
    return margin_db, c.best_effort_trust + c.best_effort_trust_by_doubt * seen.doubt


def _packet_link(seen: Any, c: Any) -> tuple[Array, Array]:
    last_try_db = c.last_try_margin_db + c.last_try_margin_by_doubt * seen.root_doubt
    margin_db = (
        c.packet_margin_db
        + c.packet_margin_by_doubt * seen.doubt
        + c.packet_margin_by_root_doubt * seen.root_doubt
        + c.packet_margin_by_olla * seen.olla_db
        + c.packet_margin_by_level * seen.level
        + seen.root_doubt * c.packet_margin_by_size * np.minimum(seen.size, 0)
        + seen.root_doubt * c.packet_margin_by_retries * seen.retries
        + seen.is_last_try * (last_try_db + c.last_try_margin_by_need * seen.pressure)
    )
    return margin_db, c.packet_trust + c.packet_trust_by_doubt * seen.doubt


def _packet_priority(seen: Any, c: Any) -> Array:
    """It rises as the slack runs out, and falls away for a packet that is hopeless or too dear."""
    spare = c.spare_slots + c.spare_slots_by_doubt * seen.doubt
    slack = np.maximum(seen.slots_left - spare - c.slack_by_need * seen.need, 1)
    log_priority = (
        c.priority
        + c.priority_by_slack * np.log(slack)
        + c.priority_by_rate * np.log(seen.rate)
        + c.priority_by_size * seen.size
        + c.priority_by_pressure * seen.pressure
        + c.priority_by_doubt * seen.doubt
        + c.priority_by_best_effort * seen.best_effort
        + c.priority_by_crowding * seen.crowding
        + c.last_try_priority * seen.is_last_try
    )
    overrun = np.log(seen.need / np.maximum(seen.slots_left, 1))
    overrun -= c.hopeless + c.hopeless_by_crowding * seen.crowding
    # A packet is worth its share of the user's traffic; sending it costs what is left of it.
    cost = np.minimum(seen.oldest_packet / np.maximum(seen.deadline, 1), seen.arrival_rate)
    overprice = np.log(cost / seen.rate + _TINY)
    overprice -= c.too_dear - 1 + c.too_dear_by_best_effort * seen.best_effort
    return log_priority - _GIVING_UP * np.clip(4 * np.maximum(overrun, overprice), 0, 1)
