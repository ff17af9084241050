"""The scheduler network's input features, computed from one observation for any K and N.

The code is plain PyTorch, so that it can be exported, and it calls no built-in scheduler. Stored
weights depend on every formula, so a change needs a new version of the policy format. Each feature
is scaled to about [-2, 2].
"""

import math
from collections.abc import Mapping

import torch
from torch import Tensor

from ofdm_gym.scheduling.forecasting.interface import DECODED, HIGH, LOW, MEDIAN
from ofdm_gym.scheduling.simulation.observation import FORECAST

NUM_FEATURES, NUM_FORECAST_FEATURES = 40, 14  # The latter follow, if there is a forecast.
HAS_PACKETS, HAS_DATA, DOUBT = 0, 1, 11  # the places of those features

_MID_DB, _SPREAD_DB = 12.0, 8.0
_UNRELATED_DB2 = 62.0  # the mean squared change between two independent Rayleigh reports
_GAP_NATS = 0.56  # between Shannon's rate and the MCS table's
_TOP_RATE = 7.4
_TINY = 1e-3


def count_features(has_forecast: bool) -> int:
    return NUM_FEATURES + has_forecast * NUM_FORECAST_FEATURES


def extract(observations: Mapping[str, Tensor]) -> Tensor:
    """Return each user's features, as a (B, K, features) tensor."""
    return torch.stack(list(named_features(observations).values()), dim=2)


def named_features(seen: Mapping[str, Tensor]) -> dict[str, Tensor]:
    has_packets, has_queue = (seen["deadline"] > 0).float(), (seen["queue"] > 0).float()
    channel, rate, best_rate = _channel(seen)
    forecast: dict[str, Tensor] = {}
    if FORECAST in seen:
        forecast, rate, best_rate = _forecast(seen)
    packets, pressure, demand = _packets(seen, rate, has_queue, has_packets)
    best_effort_rate = (best_rate * (1 - has_packets)).amax(1, keepdim=True)
    if forecast:
        forecast |= _competition(seen, rate, demand, has_packets)
    subchannels = torch.ones_like(seen["report_db"][:1, :1]).sum(2)
    cell = {
        "best_effort_rate": best_effort_rate / 2 - 2,
        "total_pressure": pressure.sum(1, keepdim=True).log1p() * 2 - 1,
        "total_demand": demand.sum(1, keepdim=True).log1p() * 2 - 1,
        "packet_users": (has_packets.sum(1, keepdim=True) + 1).log() - 2.3,
        "subchannels": (subchannels.log() - 2.6).clamp(-1.5, 1.5),
    }
    return {
        "has_packets": has_packets,
        "has_data": 1 - has_packets + has_queue,
        **channel,
        **packets,
        "rate_over_best_effort": ((best_rate + 0.1) / (best_effort_rate + 0.1)).log().clamp(max=2),
        **{name: value.expand_as(rate) for name, value in cell.items()},
        **forecast,
    }


def _channel(seen: Mapping[str, Tensor]) -> tuple[dict[str, Tensor], Tensor, Tensor]:
    """Return the channel's features, and two expected rates in bits/symbol.

    The first rate is that of an average subchannel, and the second that of the user's best.
    """
    report, mean_db = seen["report_db"], seen["mean_report_db"]
    now_db, best_db = report.mean(2), report.amax(2)
    change = seen["report_change_db2"] / _UNRELATED_DB2
    periods = (seen["report_age"] / seen["report_period"]).clamp(max=8)
    doubt = 1 - torch.exp(-change * periods * periods)
    rate = _rate(now_db + doubt * (mean_db - now_db))
    best_rate = _rate(best_db + doubt * (mean_db - best_db))
    step_db = report - seen["previous_report_db"]
    features = {
        "mean_level": (mean_db - _MID_DB) / _SPREAD_DB,
        "band_over_mean": (now_db - mean_db) / 3,
        "best_over_mean": (best_db - mean_db) / 3 - 2,
        "band_spread": (report - now_db[..., None]).abs().mean(2) / 1.5 - 2,
        "trend": (step_db.mean(2) / 3).clamp(-3, 3),
        "last_change": step_db.abs().mean(2) / 2.5 - 1,
        "change": change.clamp(max=1.5) * 2 - 1,
        "log_change": (change + 0.01).log() / 1.5 + 1,
        "log_age": (periods + 0.2).log() * 2 - 0.6,
        "doubt": doubt * 2 - 1,
        "root_doubt": (doubt + _TINY).sqrt() * 3 - 2,
        "log_rate": rate.log() - 0.8,
        "best_rate": best_rate / 2 - 2,
        "olla": seen["olla_db"] / 4,
        "nack_rate": seen["nack_rate"] * 5 - 0.5,
        "nack": (seen["ack"] < 0).float(),
        "in_flight": seen["in_flight"] / seen["ack_delay"] * 2 - 0.5,
    }
    return features, rate, best_rate


def _forecast(seen: Mapping[str, Tensor]) -> tuple[dict[str, Tensor], Tensor, Tensor]:
    """Return the same three things as `_channel`, computed from the forecast.

    Here "best" is a softmax-weighted mean, which favours the subchannels that the user takes first.
    """
    forecast = seen[FORECAST]
    shares = (forecast[:, :, DECODED] / 2).softmax(2)[:, :, None]
    band_db, best_db = forecast.mean(3), (forecast * shares).sum(3)
    spread, best_spread = ((db[..., HIGH] - db[..., LOW]).clamp(min=0) for db in (band_db, best_db))
    rate, best_rate = _rate(band_db[..., MEDIAN]), _rate(best_db[..., DECODED])
    features = {
        "forecast_level": (band_db[..., MEDIAN] - _MID_DB) / _SPREAD_DB,
        "forecast_over_mean": (band_db[..., MEDIAN] - seen["mean_report_db"]) / 2,
        "best_over_band": (best_db[..., DECODED] - band_db[..., DECODED]) / 2 - 1,
        "spread": spread / 4 - 2,
        "log_spread": (spread + 0.5).log() * 2 - 4,
        "best_spread": best_spread / 3.5 - 2,
        "best_downside": (best_db[..., DECODED] - best_db[..., LOW]) / 1.5 - 2,
        "log_forecast_rate": rate.log().clamp(min=-3) - 0.8,
        "best_forecast_rate": best_rate / 2 - 2,
    }
    return features, rate, best_rate


def _competition(
    seen: Mapping[str, Tensor], rate: Tensor, demand: Tensor, has_packets: Tensor
) -> dict[str, Tensor]:
    """Return features of how much of the band a user needs, and how much the others do.

    They matter when there is more traffic than the cell can carry.
    """
    cheaper = ((demand[:, None, :] < demand[:, :, None]).float() * demand[:, None, :]).sum(2)
    usual = torch.minimum(
        seen["oldest_packet"] / seen["deadline"].clamp(min=1), seen["arrival_rate"]
    )
    best_effort_rate = (rate * (1 - has_packets)).amax(1, keepdim=True)
    overrun = seen["oldest_packet"] / rate / seen["slots_left"].clamp(min=1)
    return {
        "crowding": cheaper.clamp(max=3) * 2 - 1,
        "log_cost": ((usual / rate + 0.02).log() + 2).clamp(max=4),
        "overrun": (overrun + 0.1).log().clamp(max=2) + 1,
        "log_best_effort": ((best_effort_rate + 0.5) / 4).log().expand_as(rate) * 1.5,
        "log_ack_delay": (seen["ack_delay"].log() - 1.4).clamp(max=2),
    }


def _packets(
    seen: Mapping[str, Tensor], rate: Tensor, has_queue: Tensor, has_packets: Tensor
) -> tuple[dict[str, Tensor], Tensor, Tensor]:
    """Return the queue's features, and two shares of the band, each at most 1.

    The first is the share that the oldest packet needs until its deadline. The second is the share
    that the user's traffic needs on average.
    """
    left, oldest = seen["slots_left"].clamp(min=1), seen["oldest_packet"]
    need = oldest / rate  # slots of the whole band
    pressure, demand = (need / left).clamp(max=2), (seen["arrival_rate"] / rate).clamp(max=2)
    tries = (left - 1) / seen["ack_delay"]
    usual = seen["arrival_rate"] * seen["deadline"] + _TINY  # what arrives within one deadline
    behind = (seen["queue"] - oldest).clamp(min=0)
    of_oldest = {
        "log_size": ((oldest + 0.02).log() / 1.5).clamp(max=3),
        "log_need": ((need + 0.02).log() / 1.5 + 0.5).clamp(max=4),
        "need": need.clamp(max=30) / 5,
        "pressure": pressure * 2,
        "log_pressure": (pressure + 0.005).log() / 1.5 + 1.5,
        "log_slots_left": (left.log() - 2).clamp(max=3),
        "slack": ((left - need) / 5 - 1.5).clamp(-3, 3),
        "is_last_try": (tries < 1).float() * 2,
        "has_one_retry": ((tries >= 1) & (tries < 2)).float() * 2,
        "tries": tries.clamp(max=5) / 2 - 1,
        "share_unsent": (oldest / usual).clamp(max=1.5) * 3 - 1,
        "queue_behind": (behind / usual).clamp(max=1.5) * 2,
        "has_queue_behind": (behind > _TINY).float(),
    }
    features = {name: value * has_queue for name, value in of_oldest.items()}
    features["log_demand"] = ((demand + 0.005).log() / 1.5 + 1.5) * has_packets
    features["log_deadline"] = (seen["deadline"].clamp(1, 200).log() - 3) * 1.5 * has_packets
    return features, pressure.clamp(max=1), demand.clamp(max=1)


def _rate(sinr_db: Tensor) -> Tensor:
    nats = torch.log(1 + torch.exp(sinr_db * (math.log(10) / 10) - _GAP_NATS))
    return (nats / math.log(2)).clamp(max=_TOP_RATE)
