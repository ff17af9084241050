"""Time `load_gains` on 10 MB of plain text, beside `numpy.loadtxt` on the same file."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ofdm_gym import load_gains
from ofdm_gym.common.checks import Array
from report import Row, report

ROUNDS = 5


def processor_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def row(work: str, values: Array, number_format: str, axes: str | None, header: str = "") -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gains.csv")
        np.savetxt(path, values, number_format, ",", header=header, comments="")
        skipped = 1 if header else 0
        pairs = [
            (
                processor_seconds(lambda: load_gains(path, axes=axes)),
                processor_seconds(lambda: np.loadtxt(path, delimiter=",", skiprows=skipped)),
            )
            for _ in range(ROUNDS)
        ]
        measured = f"{path.stat().st_size / 1e6:.0f} MB in {min(pairs)[0]:.2f} s"
    ratio = statistics.median(ours / numpys for ours, numpys in pairs)
    return Row(work, measured, ratio, "x numpy.loadtxt", most=5)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    column = rng.integers(20, 90, 3_300_000)
    series = rng.exponential(100, (110_000, 13))
    series_header = ",".join(f"sc{number}" for number in range(13))
    wide = rng.exponential(100, (100, 4096))
    keys = np.indices((4000, 12, 13)).reshape(3, -1).T
    long = np.column_stack([keys, rng.exponential(100, len(keys))])
    report(
        [
            row("Text, one column of whole numbers", column, "%d", "snapshot,user"),
            row(
                "Text, a series with a header", series, "%.3f", "snapshot,subchannel", series_header
            ),
            row("Text, 100 users x 4096 subchannels", wide, "%.18e", None),
            row("Text, a long table", long, "%d,%d,%d,%.3f", None, "snapshot,user,subchannel,gain"),
        ]
    )
