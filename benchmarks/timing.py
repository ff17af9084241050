"""How pieces of work and whole commands are timed."""

import collections
import contextlib
import os
import statistics
import sys
import tempfile
import time

from report import Row
from workloads import Work

ROUNDS, SECONDS_A_TURN = 7, 0.4


class Rates:
    """Units a second. The works take turns, so that a slow spell hits both sides of a ratio."""

    def __init__(self, works: dict[str, Work]) -> None:
        for work in works.values():
            work()
        self._rates = collections.defaultdict(list)
        for _ in range(ROUNDS):
            for name, work in works.items():
                units, started = 0, time.perf_counter()
                while (elapsed := time.perf_counter() - started) < SECONDS_A_TURN:
                    units += work()
                self._rates[name].append(units / elapsed)

    def row(self, work: str, name: str, unit: str, least: float | None = None) -> Row:
        return Row(work, self._rate(name), self._ratio(name, unit), f"x {unit}", least)

    def growth_row(
        self, work: str, large: str, small: str, more_units: int = 1, most: float = 15
    ) -> Row:
        """What the large job costs, if it has `more_units` times as many units."""
        times = more_units * self._ratio(small, large)
        return Row(work, self._rate(large), times, "x the time", most=most)

    def _rate(self, name: str) -> str:
        return f"{statistics.median(self._rates[name]):,.0f} a second"

    def _ratio(self, first: str, second: str) -> float:
        pairs = zip(self._rates[first], self._rates[second], strict=True)
        return statistics.median(one / other for one, other in pairs)


def command_cost(*arguments: str) -> tuple[float, int]:
    """Seconds and peak bytes of `ofdm-gym ARGUMENTS`, whose output is dropped.

    Call it while this process is small: a child's peak starts at its parent's.
    """
    command = [sys.executable, "-m", "ofdm_agents", *arguments]
    silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    started = time.perf_counter()
    _, status, usage = os.wait4(
        os.posix_spawn(command[0], command, os.environ, file_actions=silence), 0
    )
    if status:
        sys.exit(f"ofdm-gym {arguments[0]} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def benchmark_rows(scenario: str, most_gb: float) -> list[Row]:
    """The time and the peak memory of a scenario's default benchmark."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command_cost("benchmark", f"--scenario={scenario}", "--problems=2")  # Compile first.
        seconds, peak = command_cost("benchmark", f"--scenario={scenario}")
    return [
        Row(f"`ofdm-gym benchmark --scenario {scenario}`, warm", "", seconds, "s", most=60),
        Row("The same, peak memory", "", peak / 1e9, "GB", most=most_gb),
    ]
