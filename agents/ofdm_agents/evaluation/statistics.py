"""Intervals at 95%, and paired comparisons. Scores are (runs, problems)."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ofdm_gym.common.checks import Array

Interval = list[float]

_RESAMPLES = 2000
_TIE = 1e-9


class Comparison(NamedTuple):
    """A method against a reference, paired by problem."""

    gain: float
    gain_interval: list[float]
    relative_gain: float | None  # over the reference's mean; None where that is 0
    relative_gain_interval: list[float] | None
    wins: float
    ties: float
    losses: float


def compare(scores: Array, reference: Array) -> Comparison:
    gain, margin = scores - reference, _TIE * abs(reference)
    gains, references = _resampled_means(gain, reference)
    return Comparison(
        gain=float(gain.mean()),
        gain_interval=_central(gains),
        relative_gain=float(gain.mean() / reference.mean()) if reference.mean() else None,
        relative_gain_interval=_central(gains / references) if references.all() else None,
        wins=float((gain > margin).mean()),
        ties=float((abs(gain) <= margin).mean()),
        losses=float((gain < -margin).mean()),
    )


def mean_interval(scores: Array) -> list[float]:
    return _central(_resampled_means(scores, scores[0])[0])


def share_interval(share: float, problems: int) -> list[float]:
    """Wilson's. Runs share their problems, so more runs do not narrow it."""
    wilson = stats.binomtest(round(share * problems), problems).proportion_ci(method="wilson")
    return [float(wilson.low), float(wilson.high)]


def jain_index(rates: Array) -> Array:
    """Over the last axis: 1 if all are equal, and 1 / K if one user has everything."""
    spread = rates.shape[-1] * (rates**2).sum(axis=-1)
    return np.divide(rates.sum(axis=-1) ** 2, spread, out=np.ones(spread.shape), where=spread > 0)


def _resampled_means(scores: Array, reference: Array) -> Array:
    """Resample runs and problems together, which SciPy's bootstrap cannot."""
    rng, (runs, problems) = np.random.default_rng(0), scores.shape
    means = np.empty((2, _RESAMPLES))
    for resample in range(_RESAMPLES):
        over_runs = scores[rng.integers(runs, size=runs)].mean(axis=0)
        chosen = rng.integers(problems, size=problems)
        means[:, resample] = over_runs[chosen].mean(), reference[chosen].mean()
    return means


def _central(values: Array) -> list[float]:
    return np.percentile(values, [2.5, 97.5]).tolist()
