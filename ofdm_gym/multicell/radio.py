"""One slot's physics: from owners and powers to signals, interference and rates."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array

MAX_SINR = 1000.0  # 30 dB, about where the highest modulation saturates


def rate_of(sinr: Array) -> Array:
    """The rate in bits/symbol at a linear SINR, which is capped at `MAX_SINR`."""
    return np.log2(1 + np.minimum(sinr, MAX_SINR))


class Slot(NamedTuple):
    """What was sent and received on each subchannel. The arrays are (B, C, N), unless stated."""

    owner: Array  # K for nobody
    power: Array  # after scaling to the budget; 0 without an owner
    gains: Array  # (B, C, C, N) `[b, c, j, n]`: to the owner in cell c from cell j; 0 for nobody
    signal: Array
    interference: Array  # without the noise
    rate: Array


def transmit(gains: Array, owner: Array, power: Array) -> Slot:
    """Send one slot over (B, C, K, C, N) `gains`."""
    count, cells, users, _, subchannels = gains.shape
    is_owned = owner < users
    power = power * is_owned
    power = power / np.maximum(power.mean(axis=2, keepdims=True), 1.0)

    links = cells * subchannels
    first_users = users * np.arange(count * cells).reshape(count, cells, 1)
    starts = links * (first_users + owner * is_owned)
    served = gains.take(starts[:, :, None] + np.arange(links).reshape(cells, subchannels))
    served *= is_owned[:, :, None]
    signal = np.einsum("bccn->bcn", served) * power
    interference = np.einsum("bcjn,bcjn->bcn", served, from_other_cells(power))
    return Slot(owner, power, served, signal, interference, rate_of(signal / (1 + interference)))


def from_other_cells(power: Array) -> Array:
    """(B, C, C, N) the power of cell j as interference in cell c, which is 0 where j is c."""
    return power[:, None] * (1 - np.eye(power.shape[1]))[..., None]


def measured_sinrs(gains: Array, power: Array) -> Array:
    """(B, C, K, N) each user's SINR at a power of 1, while the other cells send `power`."""
    interference = np.einsum("bckjn,bcjn->bckn", gains, from_other_cells(power))
    return np.einsum("bckcn->bckn", gains) / (1 + interference)


def sum_by_user(values: Array, owner: Array, users: int) -> Array:
    """Add up (..., N) values by their subchannel's owner, to (..., K)."""
    groups = np.arange(values[..., 0].size).reshape(*values.shape[:-1], 1)
    bins = (users + 1) * groups + owner
    sums = np.bincount(bins.ravel(), values.ravel(), (users + 1) * groups.size)
    return sums.reshape(*values.shape[:-1], users + 1)[..., :users]
