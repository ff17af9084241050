"""Time the environment and its peers in one run. docs/performance.md explains the rows."""

import collections
import functools
import tempfile
import time
import warnings
from typing import Any
from unittest import mock

import workloads
from cvxpy_bound import cvxpy_bound
from ofdm_gym import allocate, get_scenario, upper_bound
from report import Row, report
from timing import Rates


def throughput_rows() -> list[Row]:
    def expert(count: int, **overrides: Any) -> workloads.Work:
        return workloads.solving(allocate, get_scenario(**overrides).sample(count, seed=0))

    problems = get_scenario().sample(2000, seed=0)
    rates = Rates(
        {
            "CartPole": workloads.peer("CartPole-v1", 5000),
            "vector CartPole": workloads.vector_cartpole(),
            "mobile-env": workloads.peer("mobile_env:mobile-small-central-v0", 100),
            "single": workloads.single(),
            "dense": workloads.vector("dense"),
            "sparse": workloads.vector("sparse"),
            "dense in place": workloads.vector("dense", copy=False),
            "sparse in place": workloads.vector("sparse", copy=False),
            "expert": expert(10_000),
            "10 N": expert(10_000, num_subchannels=640),
            "10 K": expert(10_000, num_users=40),
            "CVXPY": workloads.solving(lambda batch: list(map(cvxpy_bound, batch)), problems[:30]),
            "bound": workloads.solving(upper_bound, problems),
        }
    )
    row = rates.row
    return [
        row("`CartPole-v1` through `gym.make`", "CartPole", "CartPole"),
        row("Vector CartPole, 1024 environments", "vector CartPole", "CartPole"),
        row("mobile-env, small and central", "mobile-env", "CartPole"),
        row("Single through `gym.make`, dense reward", "single", "CartPole", 0.25),
        row("The same", "single", "mobile-env"),
        row("Vector, 1024 environments, dense reward", "dense", "CartPole", 3),
        row("The same with `copy=False`", "dense in place", "CartPole"),
        row("Vector, 1024 environments, sparse reward", "sparse", "CartPole", 10),
        row("The same with `copy=False`", "sparse in place", "CartPole"),
        row("Expert with optimal power, in a batch", "expert", "CartPole", 1.25),
        row("`upper_bound` in a batch", "bound", "CVXPY", 100),
        rates.growth_row("Expert at ten times N", "10 N", "expert"),
        rates.growth_row("Expert at ten times K", "10 K", "expert"),
    ]


def training_row() -> Row:
    """Time in the environment, SB3 adapter included, over time in PPO's rounds."""
    from ofdm_agents import OFDMVecEnv, train
    from ofdm_agents.training.ppo import PPOLearner

    seconds: dict[type, float] = collections.defaultdict(float)

    def clock(owner: type, name: str) -> None:
        method = getattr(owner, name)

        @functools.wraps(method)
        def timed(*arguments: Any, **keywords: Any) -> Any:
            started = time.perf_counter()
            result = method(*arguments, **keywords)
            seconds[owner] += time.perf_counter() - started
            return result

        mock.patch.object(owner, name, timed).start()

    for name in ("reset", "step_wait", "env_method"):
        clock(OFDMVecEnv, name)
    clock(PPOLearner, "learn")
    with tempfile.TemporaryDirectory() as folder:
        train(out=folder, test_problems=1, progress=True)
    mock.patch.stopall()
    part, whole = seconds[OFDMVecEnv], seconds[PPOLearner]
    work = "The environment's share of default training"
    return Row(work, f"{part:.1f} of {whole:.0f} s", 100 * part / whole, "%", most=20)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers' own
    report([*throughput_rows(), training_row()])
