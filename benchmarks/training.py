"""What the default training runs cost and reach. docs/performance.md explains the rows."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from ofdm_agents import load_results
from report import Row, report
from timing import command_cost

SCENARIOS = ("paper", "rush")


def run(scenario: str, seed: int) -> tuple[float, float, Any]:
    """Seconds, peak GB and the closing table of a default run."""
    with tempfile.TemporaryDirectory() as folder:
        flags = f"--scenario={scenario}", f"--seed={seed}", f"--out={folder}"
        seconds, peak = command_cost("train", *flags)
        result = load_results(Path(folder, "test"))
    print(result, end="\n\n", flush=True)
    return seconds, peak / 1e9, result


def rows(scenario: str, seed: int) -> list[Row]:
    seconds, peak, result = run(scenario, seed)
    work, cost = f"`{scenario}`, seed {seed}", f"{seconds:.0f} s, {peak:.2f} GB"
    if scenario == "paper":
        return [Row(work, cost, 100 * result["learned"].share_of_bound, "% of the bound", 99.3)]
    (rule,) = result.scores.keys() - {"learned", "zhao-wang", "predictive"}
    lead = result["learned"].score - result[rule].score
    return [
        Row(work, cost, lead, f"over `{rule}`", least=0.5),
        Row("The same, time", "", seconds / 60, "minutes", most=10),
        Row("The same, peak memory", "", peak, "GB", most=2),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=SCENARIOS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    options = parser.parse_args()
    report([row for s in options.scenarios for seed in options.seeds for row in rows(s, seed)])
