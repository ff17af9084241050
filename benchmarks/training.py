"""What the default training runs cost and reach. docs/performance.md explains the rows.

Two runs go side by side, with one thread each.
"""

import argparse
import os
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from ofdm_agents import load_results
from ofdm_gym.scheduling.schedulers.catalogue import TEXTBOOK
from report import Row, report
from timing import command_cost


class Case(NamedTuple):
    flags: str
    lead: float = 0.0  # the least by which each seed must beat the best of the baselines
    baselines: tuple[str, ...] = ()  # A closing table has only the best textbook rule.


class Run(NamedTuple):
    seconds: float
    peak_gb: float
    result: Any  # the closing table


CASES = {  # The longest go first, so that both cores finish together.
    "rush": Case("--scenario rush", 0.5, tuple(TEXTBOOK)),
    "forecast": Case("--scenario rush --forecaster learned", 0.2, ("predictive",)),
    "cells": Case("--scenario small-cells", 2, ("zhao-wang", "deficit-weighted")),
    "paper": Case("--scenario paper"),
}


def run(case: Case, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        flags = *case.flags.split(), f"--seed={seed}", f"--out={folder}"
        seconds, peak = command_cost("train", *flags)
        result = load_results(Path(folder, "test"))
    print(
        f"{case.flags} --seed {seed}: {seconds:.0f} s, {peak / 1e9:.2f} GB\n{result}\n", flush=True
    )
    return Run(seconds, peak / 1e9, result)


def rows(case: Case, runs: list[Run]) -> list[Row]:
    work, results = f"`{case.flags}`", [each.result for each in runs]
    if case.baselines:
        names = sorted({*case.baselines} & results[0].scores.keys())
        leads = [
            result["learned"].score - max(result[name].score for name in names)
            for result in results
        ]
        unit = f"over {' and '.join(names)}"
        quality = Row(f"{work}, worst seed", _listed(leads), min(leads), unit, case.lead)
    else:
        shares = [100 * result["learned"].share_of_bound for result in results]
        mean = statistics.mean(shares)
        quality = Row(f"{work}, mean of the seeds", _listed(shares), mean, "% of the bound", 99.5)
    minutes, peaks = [each.seconds / 60 for each in runs], [each.peak_gb for each in runs]
    return [
        quality,
        Row("The longest run", _listed(minutes), max(minutes), "minutes", most=10),
        Row("The highest peak memory", _listed(peaks), max(peaks), "GB", most=2),
    ]


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    options = parser.parse_args()
    os.environ |= {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with ThreadPoolExecutor(2) as pool:
        started = {
            case: [pool.submit(run, case, seed) for seed in options.seeds]
            for case in map(CASES.__getitem__, options.cases)
        }
    report(
        [row for case, jobs in started.items() for row in rows(case, [j.result() for j in jobs])]
    )
