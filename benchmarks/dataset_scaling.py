"""What ten times the episodes costs `ofdm-gym dataset`, in time and in peak memory."""

import os
import tempfile
from unittest import mock

from report import Row, report
from timing import command_cost


def cost(out: str, episodes: int) -> tuple[float, int]:
    """Seconds and peak bytes of one command."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, MINARI_DATASETS_PATH=folder),
    ):
        return command_cost("dataset", f"--episodes={episodes}", f"--out={out.format(folder)}")


def rows(name: str, out: str, episodes: int) -> list[Row]:
    cost(out, 1)  # Compile first.
    (short, small), (long, large) = cost(out, episodes), cost(out, 10 * episodes)
    work = f"{name}, {episodes:,} to {10 * episodes:,} episodes"
    memory = f"{small / 1e6:.0f} to {large / 1e6:.0f} MB"
    return [
        Row(work, f"{short:.1f} to {long:.1f} s", long / short, "x the time", most=11),
        Row("The same", memory, large / small, "x the peak memory", most=1.5),
    ]


if __name__ == "__main__":
    report([*rows("Minari", "scaling-v0", 500), *rows("Compact", "{}/scaling.npz", 20_000)])
