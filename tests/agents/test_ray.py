import ipaddress
import os
import signal
import socket
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from helpers import BRIEF, assert_same, run_python
from ofdm_agents import OFDMVecEnv, benchmark, create_dataset, start_local_ray, train
from ofdm_gym import InputError, allocate

ray = pytest.importorskip("ray")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.xdist_group("ray")


def test_a_dead_address_is_refused():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for address in ("locl", f"127.0.0.1:{silent.getsockname()[1]}"):
            with pytest.raises(InputError, match="cannot reach Ray"):
                benchmark("dual", ray=address)


@pytest.fixture(scope="module")
def cluster():
    def settings():
        return dict(os.environ), ray._private.ray_constants.ENABLE_RAY_CLUSTER

    before = settings()
    start_local_ray(num_cpus=2)
    assert settings() == before
    yield "local"
    ray.shutdown()


def dying_once(marker):
    """The expert, in a worker that is killed on its 270th problem: midway through the job."""
    driver, seen = os.getpid(), marker.with_suffix(".seen")

    def expert(problem):
        if os.getpid() != driver and not marker.exists():
            with seen.open("ab") as file:
                file.write(b".")
            if seen.stat().st_size >= 270:
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return allocate(problem)

    return expert


def test_a_benchmark_is_identical_with_a_worker_killed(cluster, tmp_path):
    methods = {"mine": dying_once(tmp_path / "died"), "random": "random", "policy": "pretrained"}
    here, there = (benchmark(methods, "tiny", num_problems=900, ray=r) for r in (None, cluster))
    assert (tmp_path / "died").exists()
    assert here.problem_hash == there.problem_hash
    for name in methods:
        np.testing.assert_array_equal(here.scores[name].sum_rate, there.scores[name].sum_rate)


def test_a_dataset_is_identical_with_a_worker_killed(cluster, tmp_path):
    options = {"scenario": "tiny", "teacher": dying_once(tmp_path / "died"), "random_share": 0.2}
    create_dataset(900, "here.npz", **options)
    create_dataset(900, "there.npz", ray=cluster, **options)
    assert (tmp_path / "died").exists()
    assert Path("here.npz").read_bytes() == Path("there.npz").read_bytes()


def test_seeds_train_on_workers_and_return_their_folders(cluster):
    options = {"algo": "bc", "dataset": create_dataset(20, "demo.npz", scenario="tiny"), **BRIEF}
    train("tiny", out="there", seeds=[0, 1], ray=cluster, **options)
    train("tiny", out="here", seed=1, **options)
    here, there = (Path(run, "checkpoint.safetensors") for run in ("here", "there/seed-1"))
    assert here.read_bytes() == there.read_bytes()


def test_a_command_joins_by_address_and_brings_the_users_module(cluster):
    # Once loaded, the module deletes its file, so no worker can import it.
    Path("own_rule.py").write_text(
        "import os\nos.remove(__file__)\ndef first(problem):\n    return [0, 1, 2] + [0] * 5\n"
    )
    address = ray.get_runtime_context().gcs_address
    command = ["-m", "ofdm_agents", "benchmark", "own_rule:first", "--only", "--scenario=tiny"]
    table = run_python(*command, f"--ray={address}")
    expected = benchmark({"first": lambda problem: [0, 1, 2] + [0] * 5}, "tiny")
    assert f"| own_rule:first | {expected['first'].mean_sum_rate:.2f}" in table


def test_the_callers_connection_is_left_as_it_was(cluster, monkeypatch):
    Path("own_scheduler.py").write_text(
        "def idle(seen):\n    return 0 * seen['ack'].repeat(4, 1)\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    kept, options = ray.put("kept"), {"num_problems": 70, "num_slots": 12, "num_users": 4}
    methods, address = ["own_scheduler:idle", "edf"], ray.get_runtime_context().gcs_address
    here, there = (benchmark(methods, "rush", ray=r, **options) for r in (None, address))
    assert here.problem_hash == there.problem_hash
    assert_same(here.measures, there.measures)
    for name, scores in here.scores.items():
        assert_same(scores.score, there.scores[name].score)
    for call in (start_local_ray, lambda: benchmark("dual", ray="127.0.0.1:1")):
        with pytest.raises(InputError, match="already connected"):
            call()
    assert ray.get(kept) == "kept"
    assert not ray.cloudpickle.list_registry_pickle_by_value()


def test_a_models_wrappers_travel_with_it(cluster):
    envs = VecNormalize(VecFrameStack(OFDMVecEnv(2, "tiny"), 2))
    model = PPO("MultiInputPolicy", envs, n_steps=8, batch_size=16, n_epochs=1).learn(16)
    options = {"scenario": "tiny", "num_problems": 5, "min_rates": 0}
    here, there = (benchmark({"model": model}, ray=r, **options) for r in (None, cluster))
    assert here["model"].mean_sum_rate == there["model"].mean_sum_rate


def test_a_workers_complaint_arrives_as_itself(cluster):
    with pytest.raises(InputError, match=r"^<lambda> must return"):
        benchmark({"mine": lambda problem: [0]}, "tiny", num_problems=1, ray=cluster)


def test_the_local_cluster_stays_on_loopback(cluster):
    sockets = []
    for process in psutil.Process().children(recursive=True):
        if process.status() != psutil.STATUS_ZOMBIE:
            assert not any(word.endswith("dashboard.py") for word in process.cmdline())
            sockets += process.net_connections()
    assert sockets
    for address in (end.ip for s in sockets for end in (s.laddr, s.raddr) if end):
        assert ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback
