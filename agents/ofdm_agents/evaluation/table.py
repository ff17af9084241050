"""The benchmark's table, which is also valid Markdown."""

import re
from collections.abc import Mapping

from ofdm_agents.evaluation.statistics import Summary
from ofdm_gym._checks import Array
from ofdm_gym.allocation.solvers.methods import EXPERT

_HEADINGS = (
    "method",
    "sum rate",
    "of bound",
    "outage % [95%]",
    "gain over expert % [95%]",
    "win/tie/loss %",
    "Jain",
    "ms each",
)


def format_table(summary: Mapping[str, Summary], bound: Array) -> str:
    expert_mean = summary[EXPERT].mean_sum_rate
    rows = [_HEADINGS, *(_row(name, row) for name, row in summary.items())]
    gain = f"{100 * (bound.mean() / expert_mean - 1):+.2f}" if expert_mean else ""
    infeasible = f"{100 * (bound == 0).mean():.1f}"
    rows.append(("upper bound", f"{bound.mean():.2f}", "", infeasible, gain, "", "", ""))

    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows]
    notes = [note for name, row in summary.items() for note in _notes(_plain(name), row)]
    return "\n".join([*lines, "", *notes] if notes else lines)


def _plain(name: str) -> str:
    """Keep a user's name for a method from acting as markup or as a terminal's control code."""
    printable = "".join(character if character.isprintable() else " " for character in name)
    return re.sub(r"([|<>\[\]*`])", r"\\\1", printable)


def _row(name: str, row: Summary) -> tuple[str, ...]:
    record = f"{100 * row.wins:.0f}/{100 * row.ties:.0f}/{100 * row.losses:.0f}"
    gain = _percent(row.relative_gain, row.relative_gain_interval, "+.2f")
    return (
        _plain(name),
        f"{row.mean_sum_rate:.2f}",
        "" if row.share_of_bound is None else f"{row.share_of_bound:.2%}",
        _percent(row.outage, row.outage_interval, ".1f"),
        *(("", "") if name == EXPERT else (gain, record)),
        "" if row.fairness is None else f"{row.fairness:.2f}",
        f"{1e3 * row.seconds_per_problem:.3f}",
    )


def _percent(share: float | None, interval: list[float] | None, form: str) -> str:
    if share is None:
        return ""
    ends = ", ".join(f"{100 * end:{form}}" for end in interval or ())
    return f"{100 * share:{form}} [{ends}]" if ends else f"{100 * share:{form}}"


def _notes(name: str, row: Summary) -> list[str]:
    notes = []
    if len(row.run_means) > 1:
        means = ", ".join(f"{mean:.2f}" for mean in row.run_means)
        notes.append(f"{name}: {len(row.run_means)} runs, with mean sum rates {means}.")
    if row.illegal:
        notes.append(f"{name}: {row.illegal} illegal answers (owner or power) count as outages.")
    if row.invalid_picks:
        notes.append(f"{name}: {row.invalid_picks} picks named a subchannel that was taken.")
    if row.proved_gap is not None:
        notes.append(
            f"{name}: the mean gap to the optimum is proved to be <= {row.proved_gap:.1e}."
        )
    return notes
