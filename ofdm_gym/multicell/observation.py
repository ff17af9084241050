"""What each cell knows. `OFDMMultiCellEnv` describes the fields."""

import numpy as np
from gymnasium import spaces

from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.radio import Slot
from ofdm_gym.multicell.trace import MAX_CELLS, MAX_MIN_RATE

Observation = dict[str, Array]

LOWEST_DB, HIGHEST_DB = -100.0, 150.0
NATS_PER_DB = 0.23025850929940458
_MAX_SLOTS = 2.0**28  # A trace with more slots would not fit in memory.


def observation_space(
    cells: tuple[int, ...], users: int, neighbours: int, subchannels: int
) -> spaces.Dict:
    """`cells` is (C,) for all cells, and () for one."""

    def box(low: float, high: float, *shape: int) -> spaces.Box:
        return spaces.Box(low, high, (*cells, *shape), np.float32)

    decibels, slots = (LOWEST_DB, HIGHEST_DB), (-_MAX_SLOTS, _MAX_SLOTS)
    return spaces.Dict(
        {
            "gain_db": box(*decibels, users, subchannels),
            "neighbour_gain_db": box(*decibels, users, neighbours, subchannels),
            "other_interference_db": box(*decibels, users, subchannels),
            "min_rates": box(0, MAX_MIN_RATE, users),
            "mean_rates": box(0, 10 * subchannels, users),
            "backlog": box(*slots, users),
            "slots_left": box(0, _MAX_SLOTS, 1),
            "power": box(0, subchannels, subchannels),
            "neighbours": box(-1, MAX_CELLS, neighbours),
            "neighbour_power": box(0, subchannels, neighbours, subchannels),
            "neighbour_signal_db": box(*decibels, neighbours, subchannels),
            "neighbour_interference_db": box(*decibels, neighbours, subchannels),
            "neighbour_backlog": box(*slots, neighbours, subchannels),
            "leakage_db": box(*decibels, neighbours, subchannels),
        }
    )


class Observer:
    """Writes the observations of a batch of episodes.

    A cell's neighbours are the cells that its users heard best in row 0, and never change.
    """

    def __init__(self, first_gains: Array, min_rates: Array, num_neighbours: int) -> None:
        count, cells, users, _, _ = first_gains.shape
        own = np.arange(cells)
        heard = first_gains.sum(axis=(2, 4))
        heard[:, own, own] = -1.0
        ranked = np.argsort(-heard, axis=2, kind="stable")
        self._known = known = min(num_neighbours, cells - 1)
        self._min_rates = min_rates
        self._neighbours = np.full((count, cells, num_neighbours), -1)
        self._neighbours[..., :known] = ranked[..., :known]
        self._is_other = (ranked.argsort(axis=2) >= known) & (own[:, None] != own)

        # Rows of N values in arrays whose other axes are flattened. `_rows` blanks the padding.
        sources, episodes = self._neighbours.clip(0), np.arange(count)[:, None, None]
        self._cell_rows = episodes * cells + sources
        self._leakage_rows = self._cell_rows * cells + own[:, None]
        user_rows = np.arange(count * cells * users).reshape(count, cells, users, 1)
        self._gain_rows = user_rows * cells + sources[:, :, None]

    def observe(
        self, gains: Array, last: Slot, mean_rates: Array, backlog: Array, slots_left: int
    ) -> Observation:
        """`gains` are those of the coming slot, and `last` is the slot before it."""
        own_gains = np.einsum("bckcn->bckn", gains)
        others = np.zeros_like(own_gains)
        if self._is_other.any():
            other_power = last.power[:, None] * self._is_other[..., None]
            others = np.einsum("bckjn,bcjn->bckn", gains, other_power)
        with_nobody = np.concatenate([backlog, np.full_like(backlog[..., :1], -slots_left)], axis=2)
        served_backlog = np.take_along_axis(with_nobody, last.owner, axis=2)
        cells = self._cell_rows
        fields = {
            "backlog": backlog,
            "gain_db": _decibels(own_gains),
            "leakage_db": _decibels(self._rows(last.gains, self._leakage_rows)),
            "mean_rates": mean_rates,
            "min_rates": self._min_rates,
            "neighbour_backlog": self._rows(served_backlog, cells, -slots_left),
            "neighbour_gain_db": _decibels(self._rows(gains, self._gain_rows)),
            "neighbour_interference_db": self._rows(_decibels(last.interference), cells, LOWEST_DB),
            "neighbour_power": self._rows(last.power, cells),
            "neighbour_signal_db": self._rows(_decibels(last.signal), cells, LOWEST_DB),
            "neighbours": self._neighbours,
            "other_interference_db": _decibels(others),
            "power": last.power,
            "slots_left": np.full_like(backlog[..., :1], slots_left),
        }
        return {name: values.astype(np.float32, copy=False) for name, values in fields.items()}

    def _rows(self, values: Array, rows: Array, padding: float = 0.0) -> Array:
        gathered = values.reshape(-1, values.shape[-1]).take(rows, axis=0)
        gathered[..., self._known :, :] = padding
        return gathered


def _decibels(values: Array) -> Array:
    decibels = np.empty(values.shape, np.float32)
    np.clip(values, 10 ** (LOWEST_DB / 10), 10 ** (HIGHEST_DB / 10), out=decibels)
    np.log(decibels, out=decibels)
    decibels /= NATS_PER_DB
    return decibels.clip(LOWEST_DB, HIGHEST_DB, out=decibels)
