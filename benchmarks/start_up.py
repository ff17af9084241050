"""Time a new process to `OFDM-v0`'s first step, beside the release that had no scheduler."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from report import Row, report

ROOT = Path(__file__).parents[1]
BASELINE = "ca32718"
COLD_TURNS, WARM_TURNS = 3, 31
FIRST_STEP = """
import time, gymnasium, numba
started = time.perf_counter()
env = gymnasium.make("ofdm_gym:OFDM-v0")
env.reset(seed=0)
env.step(0)
print(time.perf_counter() - started)
"""


class Seconds(NamedTuple):
    whole: float
    own: float  # without starting Python and importing Gymnasium and Numba


def first_step(tree: Path, caches: Path, cold: bool) -> Seconds:
    """`python -c` imports from its current folder first, so that picks the tree."""
    kernels = caches / "kernels" / tree.name
    if cold:
        shutil.rmtree(kernels, ignore_errors=True)
    variables = os.environ | {
        "NUMBA_CACHE_DIR": str(kernels),
        "PYTHONPYCACHEPREFIX": str(caches / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONSAFEPATH": "",
    }
    started = time.perf_counter()
    own = subprocess.check_output([sys.executable, "-c", FIRST_STEP], cwd=tree, env=variables)
    return Seconds(time.perf_counter() - started, float(own))


def export_baseline(folder: Path) -> Path:
    archive, tree = folder / "baseline.zip", folder / BASELINE
    if subprocess.call(["git", "archive", "-o", archive, BASELINE, "ofdm_gym"], cwd=ROOT):
        sys.exit(f"this needs commit {BASELINE}; run it in a clone with the full history")
    shutil.unpack_archive(archive, tree)
    return tree


def rows(trees: list[Path], caches: Path, cold: bool) -> list[Row]:
    cache, turns, most = ("cold", COLD_TURNS, 30) if cold else ("warm", WARM_TURNS, 1.5)
    pairs = [[first_step(tree, caches, cold) for tree in trees] for _ in range(turns)]
    whole = statistics.median(now.whole for now, _ in pairs)
    own = statistics.median(now.own for now, _ in pairs)
    ratio = statistics.median(now.own / before.own for now, before in pairs)
    return [
        Row(f"New process to first step, {cache} cache", "", whole, "s", most=most),
        Row("Our part of that", f"{own:.2f} s", ratio, f"x {BASELINE}", most=1),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        both = [ROOT, export_baseline(folder)]
        first_step(ROOT, folder, cold=True)  # This writes the libraries' bytecode.
        report([*rows(both, folder, cold=True), *rows(both, folder, cold=False)])
