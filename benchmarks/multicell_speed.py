"""Time `OFDMMultiCell-v0` and its benchmark. docs/performance.md explains the rows."""

import contextlib
import tempfile
from typing import Any

import gymnasium

import workloads
from report import Row, report
from timing import Rates, command_cost

NUM_ENVS = 256
GROWTH_ENVS = 16  # Ten times the subchannels or the slots is ten times the memory.


def episodes(count: int, **overrides: Any) -> workloads.Work:
    """An episode of random weights. Its last step draws the next traces, fading included."""
    envs = gymnasium.make_vec(
        "OFDMMultiCell-v0", count, action_mode="weights", autoreset_mode="SameStep", **overrides
    )
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(20)]
    slots = overrides.get("num_slots", 100)
    return workloads.vector_stepping(envs, [actions[slot % 20] for slot in range(slots)], slots)


def throughput_rows() -> list[Row]:
    peer = workloads.peer("mobile_env:mobile-small-central-v0", 100)
    rates = Rates({"mobile-env": peer, "ours": episodes(NUM_ENVS)})
    ours = f"`small-cells`, {NUM_ENVS} environments, drawing the fading included"
    return [
        rates.row("mobile-env, small and central", "mobile-env", "mobile-env"),
        rates.row(ours, "ours", "mobile-env", 10),
    ]


def growth_rows() -> list[Row]:
    rates = Rates(
        {
            "default": episodes(GROWTH_ENVS),
            "10 N": episodes(GROWTH_ENVS, num_subchannels=80),
            "10 T": episodes(GROWTH_ENVS, num_slots=1000),
        }
    )
    return [
        rates.growth_row("An episode with ten times the subchannels", "10 N", "default"),
        rates.growth_row("An episode with ten times the slots", "10 T", "default", more_units=10),
    ]


def benchmark_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command_cost("benchmark", "--scenario=small-cells", "--problems=2")  # Compile first.
        seconds, peak = command_cost("benchmark", "--scenario=small-cells")
    return [
        Row("`ofdm-gym benchmark --scenario small-cells`, warm", "", seconds, "s", most=60),
        Row("The same, peak memory", "", peak / 1e9, "GB", most=2),
    ]


if __name__ == "__main__":
    report([*benchmark_rows(), *throughput_rows(), *growth_rows()])
