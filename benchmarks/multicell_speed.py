"""Time `OFDMMultiCell-v0` and its benchmark. docs/performance.md explains the rows."""

import functools

import workloads
from report import Row, report
from timing import Rates, benchmark_rows

NUM_ENVS = 256
GROWTH_ENVS = 16  # Ten times the subchannels or the slots is ten times the memory.

episodes = functools.partial(workloads.random_weights, "OFDMMultiCell-v0")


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


if __name__ == "__main__":
    report([*benchmark_rows("small-cells", most_gb=2), *throughput_rows(), *growth_rows()])
