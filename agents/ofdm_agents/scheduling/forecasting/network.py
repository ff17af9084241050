"""A network that forecasts each subchannel of one user, for any number of subchannels.

It is plain torch, so that it can be traced. Stored weights depend on every line, so a change needs
a new forecaster format version.
"""

import math

import torch
from torch import Tensor, nn

from ofdm_gym.scheduling.forecasting.interface import FORECAST_RANGE_DB, NEPERS_PER_DB, QUANTILES

_TAPS, _DB_TAPS = 12, 6  # the last reports that each subchannel gets, as amplitudes and in dB
_LAGS, _OFFSETS = (1, 2, 3, 4, 5, 7), (1, 2)  # in reports, and in subchannels
_LOCAL_FEATURES = _TAPS + _DB_TAPS + 4
_USER_FEATURES = 2 * len(_LAGS) + len(_OFFSETS) + 10
_NEIGHBOURS, _MESSAGE = 2, 16  # on each side; the values that each one passes on
_TERMS = 4  # of the polynomial in the age
_TOP_DB = 26.0  # A report above this is the highest CQI, which has no upper limit.
_OVER_THRESHOLD_DB = 1.0  # A report stands for this much more than its CQI's threshold.
_CQI_WIDTH_DB, _TOP_WIDTH_DB = 2.0, 7.0
_FIRST_SPREAD = (-0.3, -0.12, 0.0, 0.2)


class ForecastNetwork(nn.Module):
    """Predicts quantiles of each subchannel's amplitude, relative to the user's mean amplitude.

    A small network reads statistics of the user's whole history, which reveal the Doppler shift and
    the signal level. Its output scales and shifts the layers that run on each subchannel, much as a
    Wiener filter's taps depend on the Doppler shift. In each block, neighbouring subchannels
    exchange information. The output is a polynomial in the report's age, so one pass gives the
    forecasts for every slot until the next report.
    """

    def __init__(self, width: int = 48, depth: int = 2) -> None:
        super().__init__()
        if not (1 <= width <= 1024 and 1 <= depth <= 16):  # A damaged file might ask for any size.
            raise ValueError(f"a width of {width} and a depth of {depth} are out of range")
        self.width, self.depth = width, depth
        self.user = nn.Sequential(
            nn.Linear(_USER_FEATURES, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU()
        )
        self.embed = nn.Linear(_LOCAL_FEATURES, width)
        self.gain = nn.Linear(width, width)
        self.blocks = nn.ModuleList(_Block(width) for _ in range(depth))
        self.head = nn.Linear(width, _TERMS * len(QUANTILES))
        with torch.no_grad():
            self.head.weight.zero_()
            self.head.bias.zero_()
            self.head.bias[: len(QUANTILES)] = torch.tensor(_FIRST_SPREAD)

    def forward(self, reports_db: Tensor, period: Tensor, ages: Tensor) -> Tensor:
        """(B, A, Q, N) in dB, from (B, HISTORY, N) reports, a period and (A,) ages."""
        periods = (ages / period).expand(reports_db.shape[0], -1)
        centre = (periods.amin(1) + periods.amax(1)) / 2
        relative, scale = self.amplitudes(reports_db, centre, periods)
        lowest, highest = (math.exp(NEPERS_PER_DB * db) for db in FORECAST_RANGE_DB)
        forecast_db = (relative * scale[..., None]).clamp_(lowest, highest).log_() / NEPERS_PER_DB
        is_still = (reports_db.amax(1) - reports_db.amin(1)).amax(1) == 0
        return torch.where(is_still[:, None, None, None], _within_cqi(reports_db), forecast_db)

    def amplitudes(
        self, reports_db: Tensor, centre: Tensor, periods: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The (B, A, Q, N) relative amplitudes, and the (B, 1, 1) amplitude that 1 stands for.

        `periods`, (B, A), are the ages in report periods, each within half a period of `centre`.
        """
        amplitude = (reports_db * NEPERS_PER_DB).exp_()
        scale = amplitude.mean((1, 2), keepdim=True)
        relative, scale_db = amplitude.div_(scale).sub_(1), scale.log() / NEPERS_PER_DB
        user = self.user(_user_features(reports_db, relative, scale_db, centre))
        hidden = self.embed(_local_features(reports_db, relative, scale_db))
        hidden = hidden * (1 + self.gain(user))[:, None]
        for block in self.blocks:
            hidden = block(hidden, user)
        terms = self.head(hidden).transpose(1, 2).reshape(hidden.shape[0], _TERMS, -1)
        offset = 2 * (periods - centre[:, None])
        powers = torch.stack([offset**power / (1 + power) for power in range(_TERMS)], 2)
        return 1 + (powers @ terms).unflatten(2, (len(QUANTILES), -1)), scale


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.message = nn.Linear(width, _MESSAGE, bias=False)
        self.near = nn.Linear((2 * _NEIGHBOURS + 1) * _MESSAGE, width, bias=False)
        self.own = nn.Linear(width, width, bias=False)
        self.control = nn.Linear(width + _MESSAGE, 2 * width)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, hidden: Tensor, user: Tensor) -> Tensor:
        subchannels, message = hidden.shape[1], self.message(hidden)
        padded = nn.functional.pad(message, (0, 0, _NEIGHBOURS, _NEIGHBOURS))
        near = torch.cat([padded[:, at : at + subchannels] for at in range(2 * _NEIGHBOURS + 1)], 2)
        shift, gain = self.control(torch.cat([user, message.mean(1)], 1))[:, None].chunk(2, 2)
        inner = nn.functional.silu(self.own(hidden).add_(self.near(near)).add_(shift))
        return self.out(inner * (1 + gain)).add_(hidden)


def _within_cqi(reports_db: Tensor) -> Tensor:
    """The (B, 1, Q, N) quantiles for a static channel, spread over the interval of its CQI.

    A channel quality index (CQI) stands for a range of SINRs. The layers cannot handle this case,
    because a constant history also arises when a moving channel has had only one report.
    """
    last_db = reports_db[:, None, -1:]
    width_db = _CQI_WIDTH_DB + (_TOP_WIDTH_DB - _CQI_WIDTH_DB) * (last_db > _TOP_DB).float()
    return last_db - _OVER_THRESHOLD_DB + width_db * last_db.new_tensor(QUANTILES)[:, None]


def _local_features(reports_db: Tensor, relative: Tensor, scale_db: Tensor) -> Tensor:
    """(B, N, features)."""
    last_db = reports_db[:, -1:]
    features = [
        2 * relative[:, -_TAPS:],
        (reports_db[:, -_DB_TAPS:] - scale_db) / 6,
        3 * relative.mean(1, keepdim=True),
        (reports_db[:, -2:] > _TOP_DB).float(),
        (5 - last_db).clamp(min=0) / 5,  # Low CQIs are twice as far apart.
    ]
    return torch.cat(features, 1).transpose(1, 2)


def _user_features(
    reports_db: Tensor, relative: Tensor, scale_db: Tensor, centre: Tensor
) -> Tensor:
    """(B, features): how much the reports differ over time and over the band, and their level."""
    spread = _rms(relative)
    changes = torch.stack([_rms(relative[:, lag:] - relative[:, :-lag]) for lag in _LAGS], 1)
    recent, recent_db = relative[:, -8:], reports_db[:, -8:]
    steps = recent[:, 1:] - recent[:, :-1]
    others = [
        *(_rms(recent - recent.roll(offset, 2)) for offset in _OFFSETS),
        spread,
        _rms(steps),
        _rms(steps[:, -2:]),
        _rms(steps.mean(2, keepdim=True)),
        _rms(relative.mean(1, keepdim=True)),
    ]
    scalars = [
        (scale_db.flatten() - 12) / 8,
        4 * (recent_db > _TOP_DB).float().mean((1, 2)),
        (centre + 0.2).log() * 2,
        centre.clamp(max=4) - 1,
        2 / (1 + torch.ones_like(recent[:, 0]).sum(1)).sqrt(),
    ]
    sizes = (torch.cat([changes, torch.stack(others, 1)], 1) + 0.02).log() + 1
    ratios = 3 * (changes / (spread[:, None] + 0.01) - 1)
    return torch.cat([sizes, ratios, torch.stack(scalars, 1)], 1)


def _rms(values: Tensor) -> Tensor:
    return (
        torch.linalg.vector_norm(values, dim=(1, 2)) * (values.shape[1] * values.shape[2]) ** -0.5
    )
