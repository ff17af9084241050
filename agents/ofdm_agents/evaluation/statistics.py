"""95% confidence intervals, and paired comparisons. Scores are (runs, problems)."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from ofdm_gym.common.checks import Array

Interval = list[float] | None  # [low, high], or None where the data give none

_TIE = 1e-9


class Comparison(NamedTuple):
    """A method against a reference, paired by problem."""

    gain: float
    gain_interval: Interval
    relative_gain: float | None  # over the reference's mean; None unless that is above 0
    relative_gain_interval: Interval
    wins: float
    ties: float
    losses: float


def compare(scores: Array, reference: Array) -> Comparison:
    gain, margin = scores - reference, _TIE * abs(reference)
    has_ratio = reference.mean() > 0
    return Comparison(
        gain=float(gain.mean()),
        gain_interval=mean_interval(gain),
        relative_gain=float(gain.mean() / reference.mean()) if has_ratio else None,
        relative_gain_interval=ratio_interval(gain, reference) if has_ratio else None,
        wins=float((gain > margin).mean()),
        ties=float((abs(gain) <= margin).mean()),
        losses=float((gain < -margin).mean()),
    )


def mean_interval(scores: Array) -> Interval:
    """Student's t interval, with the variance over problems and the variance over runs."""
    if scores.shape[1] < 2:
        return None
    return [float(scores.mean() + side * _half_width(scores)) for side in (-1, 1)]


def ratio_interval(scores: Array, divisors: Array) -> Interval:
    """Fieller's interval for the mean score divided by the mean of the problems' `divisors`.

    It contains every ratio r for which `mean_interval(scores - r * divisors)` contains 0. If the
    divisors' mean does not differ significantly from 0, it is unbounded, and None is returned.
    """
    if (count := len(divisors)) < 2:
        return None
    ratio = scores.mean() / divisors.mean()
    residuals = scores - ratio * divisors
    quantile = _quantile(count - 1)
    covariance, divisor_variance = np.cov(residuals.mean(axis=0), divisors)[1] / count
    # The ends are at ratio + d, where a d^2 + 2 b d = c.
    a = divisors.mean() ** 2 - quantile**2 * divisor_variance
    b, c = quantile**2 * covariance, _half_width(residuals) ** 2
    if a <= 0:
        return None
    return [float(ratio + (side * np.sqrt(b * b + a * c) - b) / a) for side in (-1, 1)]


def share_interval(flags: Array) -> Interval:
    """The Clopper-Pearson interval for the share of True, widened by the variance over runs.

    All runs have the same problems, so more runs do not narrow it.
    """
    share, problems = flags.mean(), flags.shape[1]
    hits, misses = share * problems, (1 - share) * problems
    low = stats.beta.ppf(0.025, hits, misses + 1) if hits else 0.0
    high = stats.beta.ppf(0.975, hits + 1, misses) if misses else 1.0
    below, above = np.hypot([share - low, high - share], _students(flags.mean(axis=1)))
    return [float(max(share - below, 0.0)), float(min(share + above, 1.0))]


def jain_index(rates: Array) -> Array:
    """Jain's fairness index over the last axis.

    It is 1 if all K rates are equal, 1 / K if one user has everything, and 0 if all rates are 0.
    """
    spread = rates.shape[-1] * (rates**2).sum(axis=-1)
    return np.divide(rates.sum(axis=-1) ** 2, spread, out=np.zeros(spread.shape), where=spread > 0)


def _half_width(scores: Array) -> float:
    """The root of the summed squares of two t half-widths, over problems and over runs.

    This is Banerjee's interval. Satterthwaite's approximation would miss the true mean too often
    when there are only two or three runs.
    """
    return math.hypot(_students(scores.mean(axis=0)), _students(scores.mean(axis=1)))


def _students(values: Array) -> float:
    count = len(values)
    return _quantile(count - 1) * values.std(ddof=1) / np.sqrt(count) if count > 1 else 0.0


@functools.cache
def _quantile(degrees_of_freedom: int) -> float:
    return stats.t.ppf(0.975, degrees_of_freedom)
