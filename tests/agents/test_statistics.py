"""Intervals have the right ends, and cover the truth as often as they say."""

import numpy as np
import pytest
from scipy import stats

from ofdm_agents import benchmark
from ofdm_agents.evaluation.statistics import (
    compare,
    jain_index,
    mean_interval,
    ratio_interval,
    share_interval,
)

TRIALS = 1000


def coverage(interval_of, truth):
    rng = np.random.default_rng(0)
    intervals = np.array([interval_of(rng) for _ in range(TRIALS)])
    return np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))


def normal_scores(rng, runs, episodes, between_runs):
    shared, own = rng.normal(0, 0.17, episodes), rng.normal(0, 0.17, (runs, episodes))
    return shared + own + rng.normal(0, between_runs, (runs, 1))


@pytest.mark.parametrize("episodes", [2, 8])
def test_one_run_is_covered_95_percent_of_the_time(episodes):
    covered = coverage(lambda rng: mean_interval(normal_scores(rng, 1, episodes, 0)), 0)
    assert 0.93 <= covered <= 0.97


@pytest.mark.parametrize(("episodes", "between_runs"), [(8, 0.1), (200, 0.022), (200, 0.3)])
@pytest.mark.parametrize("runs", [2, 3, 5])
def test_several_runs_are_covered(runs, episodes, between_runs):
    def interval(rng):
        return mean_interval(normal_scores(rng, runs, episodes, between_runs))

    assert coverage(interval, 0) >= 0.93


@pytest.mark.parametrize("runs", [1, 3])
def test_a_relative_gain_is_covered(runs):
    def interval(rng):
        reference = rng.normal(5, 1, 8)
        return ratio_interval(0.5 + normal_scores(rng, runs, 8, 0.1 * (runs > 1)), reference)

    assert coverage(interval, 0.1) >= 0.93


def test_the_ends_are_students():
    values = np.random.default_rng(0).normal(size=6)
    expected = pytest.approx(list(stats.ttest_1samp(values, 0).confidence_interval()))
    assert mean_interval(values[None]) == expected
    assert mean_interval(np.tile(values, (3, 1))) == expected  # Equal runs add no variance.
    assert mean_interval(np.tile(values, (50, 1)).T) == expected  # Nor do equal problems.


def test_the_ends_of_a_ratio_are_where_a_paired_test_just_rejects():
    gains, reference = np.random.default_rng(0).normal([[1], [5]], 1, (2, 8))
    for end in ratio_interval(gains[None], reference):
        assert stats.ttest_1samp(gains - end * reference, 0).pvalue == pytest.approx(0.05)


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_a_share_has_the_exact_binomial_interval_and_runs_widen_it(hits):
    flags = np.arange(20) < hits
    assert share_interval(flags[None]) == pytest.approx(stats.binomtest(hits, 20).proportion_ci())
    assert share_interval(np.stack([flags, np.arange(20) < 10]))[1] == 1


def test_no_interval_is_given_where_none_exists():
    single = compare(np.array([[1.01], [1.02]]), np.ones(1))
    assert (single.gain_interval, single.relative_gain_interval) == (None, None)
    assert ratio_interval(np.ones((1, 3)), np.array([0.0, 0.0, 1.0])) is None
    assert "[" not in str(benchmark([], "tiny", num_problems=1)).splitlines()[4].split("|")[2]


def test_jains_index():
    rates = np.array([[2.0, 2.0], [3.0, 0.0], [1.0, 3.0], [0.0, 0.0]])
    assert jain_index(rates).tolist() == [1, 0.5, 0.8, 0]


def test_the_one_slot_table_prints_its_summarys_figures():
    result = benchmark({"both": ["dual", "random"], "exact": "exact"}, "tiny", num_problems=30)
    row, scores = result["both"], result.scores["both"]
    assert row.score == row.mean_sum_rate == pytest.approx(scores.sum_rate.mean())
    assert row.score_interval == mean_interval(scores.sum_rate)
    assert row.outage_interval == share_interval(~scores.feasible)
    assert row.seconds_per_problem == scores.seconds / 60 > 0
    assert 0 <= result["exact"].proved_gap == result.scores["exact"].proved_gap.mean() < 1e-3
    line = next(line for line in str(result).splitlines() if line.startswith("| both"))
    assert [cell.strip() for cell in line.split("|")[2:-2]] == [
        "{:.2f} [{:.2f}, {:.2f}]".format(row.score, *row.score_interval),
        f"{row.share_of_bound:.2%}",
        f"{row.share_of_tight_bound:.2%}",
        "{:.1f} [{:.1f}, {:.1f}]".format(*100 * np.r_[row.outage, row.outage_interval]),
        "{:+.2f} [{:+.2f}, {:+.2f}]".format(
            *100 * np.r_[row.relative_gain, row.relative_gain_interval]
        ),
        f"{100 * row.wins:.0f}/{100 * row.ties:.0f}/{100 * row.losses:.0f}",
        f"{row.fairness:.2f}",
    ]
