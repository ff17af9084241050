"""The observation: its space, and the kernel that writes it."""

import math

import numpy as np
from gymnasium import spaces

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline
from ofdm_gym.scheduling.forecasting.interface import FORECAST_RANGE_DB, QUANTILES
from ofdm_gym.scheduling.model.feedback import OLLA_RANGE_DB
from ofdm_gym.scheduling.model.queues import look_at_queue
from ofdm_gym.scheduling.model.state import Cell, Rules
from ofdm_gym.scheduling.model.tables import CQI_VALUE_DB
from ofdm_gym.scheduling.trace import MAX_SLOTS

Observation = dict[str, Array]

LOWEST_DB, HIGHEST_DB = float(CQI_VALUE_DB[0]), float(CQI_VALUE_DB[-1])
MAX_LOAD = 1e4  # A load is a number of bits, divided by the whole band's symbols in one slot.

_PADDING = 3  # Spare rows, so that the fields do not share a CPU cache set at round batch sizes.
_REPORTS = ("report_db", "previous_report_db")
_PER_USER = {
    "report_age": (0, 2 * MAX_SLOTS),
    "mean_report_db": (LOWEST_DB, HIGHEST_DB),
    "report_change_db2": (0, math.ceil((HIGHEST_DB - LOWEST_DB) ** 2)),
    "ack": (-1, 1),
    "nack_rate": (0, 1),
    "in_flight": (0, MAX_SLOTS),
    "olla_db": OLLA_RANGE_DB,
    "served_rate": (0, 8),
    "queue": (0, MAX_LOAD),
    "oldest_packet": (0, MAX_LOAD),
    "slots_left": (0, MAX_SLOTS),
    "deadline": (0, MAX_SLOTS),
    "arrival_rate": (0, MAX_LOAD),
    "report_period": (0, MAX_SLOTS),
    "ack_delay": (0, MAX_SLOTS),
}
KEYS = tuple(sorted((*_REPORTS, *_PER_USER)))  # The order of a `spaces.Dict`.
FORECAST = "forecast_db"  # the key that a forecaster adds


def observation_space(users: int, subchannels: int, has_forecast: bool = False) -> spaces.Dict:
    boxes: dict[str, tuple[float, float, tuple[int, ...]]]
    boxes = dict.fromkeys(_REPORTS, (LOWEST_DB, HIGHEST_DB, (users, subchannels)))
    boxes |= {key: (*limits, (users,)) for key, limits in _PER_USER.items()}
    if has_forecast:
        boxes[FORECAST] = *FORECAST_RANGE_DB, (users, len(QUANTILES), subchannels)
    return spaces.Dict({key: spaces.Box(*boxes[key], np.float32) for key in sorted(boxes)})


def new_view(count: int, users: int, subchannels: int) -> tuple[Array, Array]:
    """Allocate a batch of observations: one array for the reports, and one for per-user values."""
    return (
        np.empty((len(_REPORTS), count, users, subchannels), np.float32),
        np.empty((len(_PER_USER), count + _PADDING, users), np.float32),
    )


def as_observations(view: tuple[Array, Array]) -> Observation:
    named = dict(zip((*_REPORTS, *_PER_USER), (*view[0], *view[1][:, :-_PADDING]), strict=True))
    return {key: named[key] for key in KEYS}


@inline
def observe(
    cell: Cell, rules: Rules, slot: int, row: int, view: tuple[Array, Array], index: int
) -> None:
    """Write the episode's observation, and note each user's queue for the coming grants."""
    _, users, subchannels = cell.reports.shape
    per_bit = 1 / (rules.symbols * subchannels)
    for age in range(len(_REPORTS)):
        for user in range(users):
            source, target = cell.reports[age, user], view[0][age, index, user]
            for subchannel in range(subchannels):
                target[subchannel] = source[subchannel]
    for user in range(users):
        record = cell.users[user]
        queue, oldest, slots_left = look_at_queue(cell, user, slot)
        record.queue = queue if record.deadline else math.inf
        shown = view[1][:, index, user]  # In the order of `_PER_USER`.
        shown[0] = min(row - record.reported_row, 2 * MAX_SLOTS)
        shown[1], shown[2] = record.mean_db, record.change_db2
        shown[3], shown[4], shown[5] = record.ack, record.nack_rate, record.in_flight
        shown[6], shown[7] = record.olla_db, record.served_bits * per_bit
        shown[8], shown[9] = min(queue * per_bit, MAX_LOAD), min(oldest * per_bit, MAX_LOAD)
        shown[10], shown[11] = slots_left, record.deadline
        shown[12] = min(record.arrival_bits * per_bit, MAX_LOAD)
        shown[13], shown[14] = rules.report_period, rules.ack_delay
