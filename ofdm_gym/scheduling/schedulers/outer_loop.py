"""Outer-loop link adaptation (OLLA), which adjusts each user's SINR margin to its block errors."""

from typing import ClassVar

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.model.feedback import OLLA_RANGE_DB
from ofdm_gym.scheduling.schedulers.rule import Constant, Constants, Observed, Rule

_PIVOT_DB = 12.0  # A user with this mean report has no tilt.


class OuterLoopRule(Rule):
    """Textbook link adaptation, which steers each user's margin to a target block error rate.

    Packet users and best-effort users each have their own trust, initial margin and target.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        "packet_trust": Constant(0.8, 0.12, 0.0, 1.5),
        "packet_margin_db": Constant(-2.3, 0.7, -15.0, 8.0),
        "packet_bler": Constant(0.15, 0.05, 0.001, 0.6),
        "best_effort_trust": Constant(0.8, 0.12, 0.0, 1.5),
        "best_effort_margin_db": Constant(-2.3, 0.7, -15.0, 8.0),
        "best_effort_bler": Constant(0.15, 0.05, 0.001, 0.6),
        "olla_step_db": Constant(0.2, 0.12, 0.0, 4.0),
    }
    forecast_start: ClassVar[dict[str, float]] = {
        "packet_trust": 1.0,
        "packet_margin_db": -1.0,
        "best_effort_trust": 1.0,
        "best_effort_margin_db": 0.0,
        "packet_tilt_db": -0.5,
        "best_effort_tilt_db": 0.0,
        "first_step_db": 0.1,
    }

    def adapt_link(self, obs: Observed, constants: Constants) -> tuple[Array, Array]:
        """Each user's margin in dB, and its trust in the last report."""
        offset_db, target = self.memory("offset_db", obs.ack), _by_traffic("bler", obs, constants)
        signed_step_db = self.step_db(obs, constants) * obs.ack
        offset_db += signed_step_db * np.where(obs.ack > 0, target / (1 - target), 1)
        offset_db.clip(*OLLA_RANGE_DB, out=offset_db)
        margin_db = self.initial_margin_db(obs, constants) + offset_db
        return margin_db, _by_traffic("trust", obs, constants)

    def initial_margin_db(self, obs: Observed, constants: Constants) -> Array:
        """(B, K) the margin before any block is acknowledged."""
        return _by_traffic("margin_db", obs, constants)

    def step_db(self, obs: Observed, constants: Constants) -> float | Array:
        """What a NACK in this slot takes off the margin."""
        return constants.olla_step_db


class FastOuterLoopRule(OuterLoopRule):
    """OLLA for short episodes, in which a user's loop has few blocks to settle on.

    The initial margin follows the user's mean report, by `tilt_db` for each 10 dB. The step starts
    `first_step_db` larger, and that part falls by a factor of e every `settling_blocks`.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        **OuterLoopRule.tunable,
        "packet_tilt_db": Constant(-1.0, 0.5, -8.0, 8.0),
        "best_effort_tilt_db": Constant(-0.5, 0.5, -8.0, 8.0),
        "first_step_db": Constant(0.3, 0.2, 0.0, 8.0),
        "settling_blocks": Constant(20.0, 6.0, 1.0, 200.0),
    }

    def initial_margin_db(self, obs: Observed, constants: Constants) -> Array:
        tilt_db = _by_traffic("tilt_db", obs, constants) * (obs.mean_report_db - _PIVOT_DB) / 10
        return super().initial_margin_db(obs, constants) + tilt_db

    def step_db(self, obs: Observed, constants: Constants) -> Array:
        blocks = self.memory("blocks", obs.ack)
        extra_db = constants.first_step_db * np.exp(-blocks / constants.settling_blocks)
        blocks += abs(obs.ack)
        return constants.olla_step_db + extra_db


def _by_traffic(name: str, obs: Observed, constants: Constants) -> Array:
    """(B, K) the constant of that name for packet or for best-effort users."""
    kinds = (getattr(constants, f"{kind}_{name}") for kind in ("packet", "best_effort"))
    return np.where(obs.deadline > 0, *map(np.float32, kinds))


def estimate_db(obs: Observed, report_db: Array, margin_db: Array, trust: Array) -> Array:
    """The decoder's estimate of the SINR, for (B, K) or (B, K, N) reports."""
    mean_db = obs.mean_report_db
    if report_db.ndim == 3:
        mean_db, margin_db, trust = mean_db[..., None], margin_db[..., None], trust[..., None]
    return mean_db + trust * (report_db - mean_db) + margin_db
