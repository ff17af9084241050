"""From per-problem scores to one row of the table."""

import dataclasses

import numpy as np
from scipy import stats

from ofdm_gym._checks import Array

_RESAMPLES = 2000
_TIE = 1e-9


@dataclasses.dataclass(frozen=True)
class Scores:
    """One method's scores. The arrays are (runs, problems)."""

    sum_rate: Array
    feasible: Array
    illegal: Array
    fairness: Array
    invalid_picks: int
    seconds: float
    proved_gap: Array | None = None


@dataclasses.dataclass(frozen=True)
class Summary:
    """Means over problems and runs, with an outage scoring 0. Intervals are at 95%."""

    mean_sum_rate: float
    run_means: list[float]
    share_of_bound: float | None  # ratio of means; None where the bound is always 0
    outage: float
    outage_interval: list[float]  # Wilson
    gain: float  # over the expert, in bits/symbol, paired by problem
    gain_interval: list[float]  # bootstrap, over runs and problems
    relative_gain: float | None  # over the expert's mean; None where that is 0
    relative_gain_interval: list[float] | None
    wins: float
    ties: float
    losses: float
    fairness: float | None  # Jain's index, over the problems served
    illegal: int
    invalid_picks: int
    seconds_per_problem: float
    proved_gap: float | None  # the mean, for a method that proves one


def summarise(scores: Scores, expert: Array, bound: Array) -> Summary:
    gain, problems = scores.sum_rate - expert, len(expert)
    margin = _TIE * expert
    outage = float(1 - scores.feasible.mean())
    # Runs share their problems, so more runs do not narrow this interval.
    wilson = stats.binomtest(round(outage * problems), problems).proportion_ci(method="wilson")
    gains, experts = _resampled_means(gain, expert)
    return Summary(
        mean_sum_rate=float(scores.sum_rate.mean()),
        run_means=scores.sum_rate.mean(axis=1).tolist(),
        share_of_bound=float(scores.sum_rate.mean() / bound.mean()) if bound.any() else None,
        outage=outage,
        outage_interval=[float(wilson.low), float(wilson.high)],
        gain=float(gain.mean()),
        gain_interval=_central(gains),
        relative_gain=float(gain.mean() / expert.mean()) if expert.any() else None,
        relative_gain_interval=_central(gains / experts) if experts.all() else None,
        wins=float((gain > margin).mean()),
        ties=float((abs(gain) <= margin).mean()),
        losses=float((gain < -margin).mean()),
        fairness=float(scores.fairness[scores.feasible].mean()) if outage < 1 else None,
        illegal=int(scores.illegal.sum()),
        invalid_picks=scores.invalid_picks,
        seconds_per_problem=scores.seconds / gain.size,
        proved_gap=None if scores.proved_gap is None else float(scores.proved_gap.mean()),
    )


def _resampled_means(gain: Array, expert: Array) -> Array:
    """Resample runs and problems together, which SciPy's bootstrap cannot."""
    rng, (runs, problems) = np.random.default_rng(0), gain.shape
    means = np.empty((2, _RESAMPLES))
    for resample in range(_RESAMPLES):
        over_runs = gain[rng.integers(runs, size=runs)].mean(axis=0)
        chosen = rng.integers(problems, size=problems)
        means[:, resample] = over_runs[chosen].mean(), expert[chosen].mean()
    return means


def _central(values: Array) -> list[float]:
    return np.percentile(values, [2.5, 97.5]).tolist()
