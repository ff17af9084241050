"""Time `OFDMScheduler-v0` and its benchmark. docs/performance.md explains the rows."""

import contextlib
import importlib.util
import tempfile

import workloads
from report import Row, report
from timing import Rates, command_cost

NUM_ENVS = 256
GROWTH_ENVS = 64  # Ten times the users or the slots is ten times the memory.


def throughput_rows() -> list[Row]:
    works = {
        "CartPole": workloads.peer("CartPole-v1", 5000),
        "scheduler": workloads.scheduler(NUM_ENVS),
        "linear": workloads.scheduler(NUM_ENVS, forecaster="linear"),
        "learned": workloads.scheduler(NUM_ENVS, forecaster="learned"),
    }
    if importlib.util.find_spec("sionna"):
        from sionna_slots import sionna_slots

        works["Sionna"] = sionna_slots(NUM_ENVS)
    else:
        print("Sionna's row is left out; to measure it: pip install sionna-no-rt\n")
    rates = Rates(works)
    ours = f"`rush`, {NUM_ENVS} environments, drawing the fading included"
    rows = [
        rates.row("`CartPole-v1` through `gym.make`", "CartPole", "CartPole"),
        rates.row(ours, "scheduler", "CartPole", 0.75),
        rates.row("The same with the linear forecaster", "linear", "scheduler"),
        rates.row("The same with the learned forecaster", "learned", "scheduler", 1 / 8),
    ]
    if "Sionna" in works:
        theirs = "Sionna's scheduler, OLLA and PHY abstraction, fading drawn beforehand"
        rows.append(rates.row(theirs, "Sionna", "CartPole"))
    return rows


def growth_rows() -> list[Row]:
    rates = Rates(
        {
            "rush": workloads.scheduler(GROWTH_ENVS),
            "10 K": workloads.scheduler(GROWTH_ENVS, num_users=120),
            "10 T": workloads.scheduler(GROWTH_ENVS, num_slots=4000),
        }
    )
    return [
        rates.growth_row("An episode with ten times the users", "10 K", "rush"),
        rates.growth_row("An episode with ten times the slots", "10 T", "rush", more_units=10),
    ]


def benchmark_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command_cost("benchmark", "--scenario=rush", "--problems=2")  # Compile first.
        seconds, peak = command_cost("benchmark", "--scenario=rush")
    return [
        Row("`ofdm-gym benchmark --scenario rush`, warm", "", seconds, "s", most=60),
        Row("The same, peak memory", "", peak / 1e9, "GB", most=1),
    ]


if __name__ == "__main__":
    report([*benchmark_rows(), *throughput_rows(), *growth_rows()])
