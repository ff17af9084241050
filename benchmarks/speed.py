"""Time the environment and its peers in one run. docs/performance.md explains the rows."""

import collections
import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from typing import Any
from unittest import mock

import workloads
from cvxpy_bound import cvxpy_bound
from ofdm_gym import allocate, get_scenario, upper_bound
from report import Row, report

ROUNDS, SECONDS_A_TURN = 7, 0.4
FIRST_STEP = "import gymnasium as g; e = g.make('ofdm_gym:OFDM-v0'); e.reset(seed=0); e.step(0)"


def measure(works: dict[str, workloads.Work]) -> dict[str, list[float]]:
    """Units a second. The works take turns, so that a slow spell hits both sides of a ratio."""
    for work in works.values():
        work()
    rates = collections.defaultdict(list)
    for _ in range(ROUNDS):
        for name, work in works.items():
            units, started = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - started) < SECONDS_A_TURN:
                units += work()
            rates[name].append(units / elapsed)
    return rates


def throughput_rows() -> list[Row]:
    def expert(count: int, **overrides: Any) -> workloads.Work:
        return workloads.solving(allocate, get_scenario(**overrides).sample(count, seed=0))

    problems = get_scenario().sample(2000, seed=0)
    rates = measure(
        {
            "CartPole": workloads.peer("CartPole-v1", 5000),
            "vector CartPole": workloads.vector_cartpole(),
            "mobile-env": workloads.peer("mobile_env:mobile-small-central-v0", 100),
            "single": workloads.single(),
            "dense": workloads.vector("dense"),
            "sparse": workloads.vector("sparse"),
            "expert": expert(10_000),
            "10 N": expert(10_000, num_subchannels=640),
            "10 K": expert(10_000, num_users=40),
            "CVXPY": workloads.solving(lambda batch: list(map(cvxpy_bound, batch)), problems[:30]),
            "bound": workloads.solving(upper_bound, problems),
        }
    )

    def ratio(first: str, second: str) -> float:
        return statistics.median(a / b for a, b in zip(rates[first], rates[second], strict=True))

    def rate(name: str) -> str:
        return f"{statistics.median(rates[name]):,.0f} a second"

    def row(work: str, name: str, unit: str, least: float | None = None) -> Row:
        return Row(work, rate(name), ratio(name, unit), f"x {unit}", least)

    return [
        row("`CartPole-v1` through `gym.make`", "CartPole", "CartPole"),
        row("Vector CartPole, 1024 environments", "vector CartPole", "CartPole"),
        row("mobile-env, small and central", "mobile-env", "CartPole"),
        row("Single through `gym.make`, dense reward", "single", "CartPole", 0.25),
        row("The same", "single", "mobile-env"),
        row("Vector, 1024 environments, dense reward", "dense", "CartPole", 3),
        row("Vector, 1024 environments, sparse reward", "sparse", "CartPole", 10),
        row("Expert with optimal power, in a batch", "expert", "CartPole", 1.25),
        row("`upper_bound` in a batch", "bound", "CVXPY", 100),
        Row("Expert at ten times N", rate("10 N"), ratio("expert", "10 N"), "x the time", most=15),
        Row("Expert at ten times K", rate("10 K"), ratio("expert", "10 K"), "x the time", most=15),
    ]


def start_up_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as cache:

        def seconds() -> float:
            started, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", FIRST_STEP], env=variables, check=True)
            return time.perf_counter() - started

        cold, warm = seconds(), statistics.median(seconds() for _ in range(5))
    return [
        Row("New process to first step, warm cache", "", warm, "s", most=1.5),
        Row("New process to first step, cold cache", "", cold, "s", most=30),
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
    report([*throughput_rows(), *start_up_rows(), training_row()])
