"""The targets that are held on one thread. docs/performance.md explains the rows."""

import functools

import workloads
from ofdm_agents import load_policy
from ofdm_gym import allocate, get_scenario
from ofdm_gym.common.threads import use_one_thread
from report import Row, report
from timing import Rates


def rows() -> list[Row]:
    problems = get_scenario("nr").sample(240, seed=0)
    rates = Rates(
        {
            "CartPole": workloads.peer("CartPole-v1", 5000),
            "dense": workloads.vector("dense", copy=False),
            "sparse": workloads.vector("sparse", copy=False),
            "policy": workloads.solving(load_policy("pretrained"), problems),
            "dual": workloads.solving(functools.partial(allocate, method="dual"), problems),
        }
    )
    return [
        rates.row("`copy=False` on one thread, dense reward", "dense", "CartPole", 4),
        rates.row("`copy=False` on one thread, sparse reward", "sparse", "CartPole", 20),
        rates.growth_row("The pretrained policy over `dual`, on `nr`", "policy", "dual", most=3),
    ]


if __name__ == "__main__":
    use_one_thread()
    report(rows())
