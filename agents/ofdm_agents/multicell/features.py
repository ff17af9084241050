"""From a flat batch of cells' observations to the nodes and edges of each cell's graph."""

from typing import NamedTuple

import torch
from torch import Tensor

from ofdm_agents.policies.base import Tensors
from ofdm_gym.multicell.actions import POWER_EXPONENT
from ofdm_gym.multicell.observation import NATS_PER_DB
from ofdm_gym.multicell.radio import MAX_SINR

# The actions among which the network interpolates: powers of 0, 0.03, 0.1, 0.3, 1 and 2.
LEVELS = (-1.0, -0.7, -0.53, -0.33, 0.0, 0.26)
_EQUAL_POWER = LEVELS.index(0.0) - 1  # among the L levels that are not off
_TYPICAL_POWER = 0.3
USER_FEATURES, EDGE_FEATURES, SUBCHANNEL_FEATURES = 10, 10, 6
RATE_UNIT = 5.0  # bits/symbol; features are of the order of 1


class Graph(NamedTuple):
    users: Tensor  # (B, K, USER_FEATURES)
    subchannels: Tensor  # (B, N, SUBCHANNEL_FEATURES)
    edges: Tensor  # (B, M, N, EDGE_FEATURES), from each neighbour on each subchannel
    rates: Tensor  # (L, B, K, N) each user's rate at each power, if the others keep theirs
    harms: Tensor  # (L, B, M, N) the rate that each power would cost a neighbour's last user


def extract(seen: Tensors) -> Graph:
    power, slots_left = seen["power"], seen["slots_left"]
    powers = (1 + power.new_tensor(LEVELS)[:, None, None, None]) ** POWER_EXPONENT
    gain, cross = _linear(seen["gain_db"]), _linear(seen["neighbour_gain_db"])
    noise = 1 + _linear(seen["other_interference_db"])
    interference = (cross * seen["neighbour_power"][:, None]).sum(2)
    rates = _rate(powers[1:] * (gain / (noise + interference)))
    typical_rates = _rate(gain / (noise + _TYPICAL_POWER * cross.sum(2)))

    leakage = _linear(seen["leakage_db"])
    from_others = (_linear(seen["neighbour_interference_db"]) - leakage * power[:, None]).relu()
    theirs = _rate(_linear(seen["neighbour_signal_db"]) / (1 + from_others + powers * leakage))
    harms = theirs[0] - theirs[1:]

    users = [
        *_urgency(seen["backlog"], slots_left),
        (slots_left / (slots_left + 20)).expand_as(seen["backlog"]),
        1 / (1 + seen["min_rates"] * gain.shape[1] / gain.shape[2]),
        1 / (1 + seen["mean_rates"] * gain.shape[1] / gain.shape[2]),
        rates[_EQUAL_POWER].mean(2) / RATE_UNIT,
        typical_rates.mean(2) / RATE_UNIT,
        seen["gain_db"].clamp(min=-20).mean(2) / 40,
    ]
    subchannels = [
        power ** (1 / POWER_EXPONENT),
        power.sign(),
        typical_rates.amax(1) / RATE_UNIT,
        seen["gain_db"].amax(1).clamp(min=-20) / 40,
        # Interference from beyond the neighbours shows that this cell does harm there too.
        ((noise - 1) / (noise + interference)).mean(1),
        ((noise - 1) / (noise + 0.01 * gain)).mean(1),
    ]
    edges = [
        *_urgency(seen["neighbour_backlog"], slots_left[..., None]),
        seen["neighbour_power"] ** (1 / POWER_EXPONENT),
        theirs[0] / RATE_UNIT,
        2 * harms[1] / RATE_UNIT,
        2 * harms[_EQUAL_POWER] / RATE_UNIT,
        (cross / (cross + gain[:, :, None] + 1)).mean(1),
        seen["leakage_db"].clamp(min=-10) / 30,
    ]
    return Graph(
        torch.stack(users, -1), torch.stack(subchannels, -1), torch.stack(edges, -1), rates, harms
    )


def _urgency(backlog: Tensor, slots_left: Tensor) -> list[Tensor]:
    """The backlog on three scales, and whether the minimum is still to be met."""
    scales = 4.0, 1 + 0.2 * slots_left, 1 + slots_left
    return [*(torch.tanh(backlog / scale) for scale in scales), (backlog > -slots_left).float()]


def _linear(decibels: Tensor) -> Tensor:
    return torch.exp(NATS_PER_DB * decibels)


def _rate(sinr: Tensor) -> Tensor:
    return torch.log2(1 + sinr.clamp(max=MAX_SINR))
