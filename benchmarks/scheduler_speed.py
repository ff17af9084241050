"""Time `OFDMScheduler-v0` and its benchmark. docs/performance.md explains the rows."""

import functools
import importlib.util

import workloads
from report import Row, report
from timing import Rates, benchmark_rows

NUM_ENVS = 256
GROWTH_ENVS = 64  # Ten times the users or the slots is ten times the memory.

episodes = functools.partial(workloads.random_weights, "OFDMScheduler-v0")


def throughput_rows() -> list[Row]:
    works = {
        "CartPole": workloads.peer("CartPole-v1", 5000),
        "scheduler": episodes(NUM_ENVS),
        "linear": episodes(NUM_ENVS, forecaster="linear"),
        "learned": episodes(NUM_ENVS, forecaster="learned"),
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
            "rush": episodes(GROWTH_ENVS),
            "10 K": episodes(GROWTH_ENVS, num_users=120),
            "10 T": episodes(GROWTH_ENVS, num_slots=4000),
        }
    )
    return [
        rates.growth_row("An episode with ten times the users", "10 K", "rush"),
        rates.growth_row("An episode with ten times the slots", "10 T", "rush", more_units=10),
    ]


if __name__ == "__main__":
    report([*benchmark_rows("rush", most_gb=1), *throughput_rows(), *growth_rows()])
