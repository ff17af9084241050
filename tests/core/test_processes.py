import os
import shutil
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ofdm_gym
from helpers import run_python
from ofdm_gym import allocate, get_scenario


def test_two_threads_allocate_at_once():
    batches = [get_scenario().sample(3000, seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(allocate, batches))
    for problems, result in zip(batches, results, strict=True):
        np.testing.assert_array_equal(result.sum_rate, allocate(problems).sum_rate)


def test_async_vector_env_forks_after_a_threaded_call():
    script = """
import gymnasium as gym, ofdm_gym
problems = ofdm_gym.get_scenario().sample(3000, seed=0)
total = ofdm_gym.allocate(problems).sum_rate.sum()
def make():
    assert ofdm_gym.allocate(problems).sum_rate.sum() == total
    return gym.make("OFDM-v0")
envs = gym.vector.AsyncVectorEnv([make, make], context="fork")
envs.reset(seed=0)
print(envs.step([0, 1])[0]["assignment"].sum())
envs.close()
"""
    assert run_python("-c", script, NUMBA_NUM_THREADS="2") == "2.0\n"


def test_a_new_process_finds_the_id_and_loads_nothing_heavy():
    script = """
import sys, gymnasium
env = gymnasium.make("ofdm_gym:OFDM-v0")
env.reset(seed=0)
env.step(0)
print({"torch", "matplotlib", "ofdm_agents", "h5py"} & set(sys.modules))
"""
    assert run_python("-c", script) == "set()\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_search_that_would_run_for_days():
    problem = get_scenario("crowded", num_users=60, num_subchannels=240, power_budget=60).sample(
        seed=0
    )
    assert not allocate(problem, "exact", max_nodes=2).optimal
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start()
            allocate(problem, "exact", tolerance=1e-9, max_nodes=10**12)
    finally:
        ctrl_c.cancel()
        signal.signal(signal.SIGINT, previous)
    assert allocate(problem, "dual").feasible


def test_runs_where_no_cache_can_be_written():
    # Files stand where the cache folders would go, which stops even the superuser.
    source = Path(ofdm_gym.__file__).parent
    shutil.copytree(source, "ofdm_gym", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(Path("ofdm_gym").rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    blocked = str(Path("ofdm_gym/__pycache__").resolve())
    script = """
import ofdm_gym
from ofdm_gym.allocation.solvers.hopeless import is_hopeless
print(ofdm_gym.__file__, is_hopeless(ofdm_gym.Problem([[[1.0]]], 5, 1)))
"""
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    assert run_python("-c", script, **variables) == f"{Path.cwd()}/ofdm_gym/__init__.py [ True]\n"
