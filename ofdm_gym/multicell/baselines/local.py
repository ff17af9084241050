"""Baselines in which each cell acts on its own knowledge."""

from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.methods import allocate
from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.actions import as_weights
from ofdm_gym.multicell.baselines.rule import (
    POWER_LEVELS,
    WEIGHT_CONSTANTS,
    Rule,
    grants,
    sinrs_given,
    user_weights,
)
from ofdm_gym.multicell.observation import NATS_PER_DB
from ofdm_gym.multicell.radio import rate_of
from ofdm_gym.scheduling.schedulers.rule import Constant

_SHRINK, _MOST_SHRINKS = 0.85, 20


class MaxRate(Rule):
    """Full power, and each subchannel to its strongest SINR."""

    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> dict[str, Array]:
        owner = sinrs_given(seen, seen.neighbour_power).argmax(axis=0)
        return grants(owner, np.ones(owner.shape), len(seen.gain))


class DeficitWeighted(Rule):
    """Full power, and a user's weight rises as it falls behind."""

    action_mode = "weights"
    tunable: ClassVar[dict[str, Constant]] = WEIGHT_CONSTANTS

    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> Array:
        weights = user_weights(seen.backlog, seen.slots_left, constants)
        return as_weights(weights.T, np.ones_like(seen.power).T).T


class ZhaoWang(Rule):
    """Each cell runs the paper's algorithm on its measured SINRs, with a budget of N.

    A user asks for its minimum times `factor`, plus what clears its backlog in `catch_up_slots`,
    but for no more than it would get from a share `most_share` of the band. In an outage all
    requests shrink until they fit. `snr_gap_db` is the paper's gap.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        "factor": Constant(1.0, 0.15, 0.0, 4.0),
        "catch_up_slots": Constant(10.0, 4.0, 1.0, 200.0),
        "most_share": Constant(0.7, 0.2, 0.05, 4.0),
        "snr_gap_db": Constant(0.0, 1.5, -20.0, 12.0),
    }

    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> dict[str, Array]:
        users, subchannels, cells, count = seen.gain.shape
        sinrs = sinrs_given(seen, seen.neighbour_power)
        gains = sinrs / np.exp(NATS_PER_DB * constants.snr_gap_db)
        horizon = np.clip(seen.slots_left, 1, constants.catch_up_slots)
        wanted = seen.min_rates * np.maximum(constants.factor + seen.backlog / horizon, 0)
        wanted *= seen.backlog > -seen.slots_left
        wanted = np.minimum(wanted, constants.most_share * np.log2(1 + gains).sum(axis=1))

        gains = gains.reshape(users, subchannels, -1).transpose(2, 0, 1)
        wanted = wanted.reshape(users, -1).T
        owner = np.empty((len(gains), subchannels), np.int64)
        power, rows = np.empty(owner.shape), np.arange(len(gains))
        for scale in (*_SHRINK ** np.arange(_MOST_SHRINKS), 0.0):
            result = allocate(Problem(gains[rows], scale * wanted[rows], subchannels))
            owner[rows], power[rows] = result.assignment, result.power
            rows = rows[~result.feasible]
            if len(rows) == 0:
                break
        shape = subchannels, cells, count
        return grants(owner.T.reshape(shape), power.T.reshape(shape), users)


class Pricing(Rule):
    """Each subchannel gets the power that maximises its weighted rate minus an interference cost.

    The cost is `price` times the weighted rate that the neighbours' users of the last slot would
    lose. The costs and the neighbours' powers are smoothed over slots. Changing the power costs
    `change_price` for each level, which keeps the cells from all changing at once.
    """

    action_mode = "weights"
    tunable: ClassVar[dict[str, Constant]] = {
        **WEIGHT_CONSTANTS,
        "price": Constant(1.0, 0.15, 0.0, 5.0),
        "cost_memory": Constant(0.5, 0.15, 0.0, 0.99),
        "power_memory": Constant(0.4, 0.15, 0.0, 0.99),
        "change_price": Constant(0.3, 0.15, 0.0, 10.0),
    }

    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> Array:
        levels = POWER_LEVELS[:, None, None, None]
        weights = user_weights(seen.backlog, seen.slots_left, constants)
        expected = self.running_mean("power", seen.neighbour_power, constants.power_memory)
        rates = rate_of(levels[:, None] * sinrs_given(seen, expected))
        earnings = (weights[:, None] * rates).max(axis=1)

        from_others = 1 + np.maximum(seen.neighbour_interference - seen.leakage * seen.power, 0)
        theirs = rate_of(seen.neighbour_signal / (from_others + levels[:, None] * seen.leakage))
        theirs *= user_weights(seen.neighbour_backlog, seen.slots_left, constants)
        kept = theirs.sum(axis=1)
        costs = self.running_mean("cost", kept[0] - kept, constants.cost_memory)

        last_level = (seen.power > (levels[1:] + levels[:-1]) / 2).sum(axis=0, dtype=np.float32)
        change = abs(np.arange(len(levels), dtype=np.float32).reshape(levels.shape) - last_level)
        utility = earnings - constants.price * costs - constants.change_price * change
        return as_weights(weights.T, POWER_LEVELS[utility.argmax(axis=0)].T).T
