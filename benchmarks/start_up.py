"""Time a new process to `OFDM-v0`'s first step. docs/performance.md explains the rows."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from report import Row, report

COLD_TURNS, WARM_TURNS = 3, 15
IMPORTS = "import gymnasium, numba"
FIRST_STEP = f"""{IMPORTS}
env = gymnasium.make("ofdm_gym:OFDM-v0")
env.reset(seed=0)
env.step(0)
"""


def seconds(program: str, kernels: Path) -> float:
    """The time of a new Python process, with Numba's cache in `kernels`."""
    started = time.perf_counter()
    variables = os.environ | {"NUMBA_CACHE_DIR": str(kernels)}
    subprocess.run([sys.executable, "-c", program], env=variables, check=True)
    return time.perf_counter() - started


def rows(folder: Path) -> list[Row]:
    caches = [folder / str(turn) for turn in range(COLD_TURNS)]
    cold = statistics.median(seconds(FIRST_STEP, cache) for cache in caches)
    pairs = [
        [seconds(code, caches[0]) for code in (FIRST_STEP, IMPORTS)] for _ in range(WARM_TURNS)
    ]
    warm = statistics.median(ours for ours, _ in pairs)
    ratio = statistics.median(ours / imports for ours, imports in pairs)
    return [
        Row("New process to first step, cold cache", "", cold, "s", most=30),
        Row("The same, warm cache", "", warm, "s", most=1.5),
        Row("The same", "", ratio, "x importing Gymnasium and Numba"),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        report(rows(Path(name)))
