"""What ten times the episodes costs `ofdm-gym dataset`, in time and in peak memory."""

import os
import sys
import tempfile
import time

from report import Row, report


def cost(out: str, episodes: int) -> tuple[float, int]:
    """Seconds and peak bytes of one command."""
    command = [sys.executable, "-m", "ofdm_agents", "dataset", f"--episodes={episodes}"]
    with tempfile.TemporaryDirectory() as folder:
        started, variables = time.perf_counter(), os.environ | {"MINARI_DATASETS_PATH": folder}
        child = os.posix_spawn(command[0], [*command, f"--out={out.format(folder)}"], variables)
        _, status, usage = os.wait4(child, 0)
        if status:
            sys.exit("the dataset command failed")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return time.perf_counter() - started, peak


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
