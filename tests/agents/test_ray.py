import ipaddress
import os
import signal
import socket
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from helpers import BRIEF, assert_same, run_python
from ofdm_agents import OFDMVecEnv, benchmark, create_dataset, start_local_ray, train
from ofdm_agents.common import cluster as spreading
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
    """Two nodes on loopback. The head's only CPU is reserved, so all work runs on the other."""
    from ray.cluster_utils import Cluster

    def settings():
        return dict(os.environ), ray._private.ray_constants.ENABLE_RAY_CLUSTER

    before = settings()
    start_local_ray(num_cpus=1)
    nodes = Cluster(shutdown_at_exit=True)
    try:
        assert settings() == before
        assert ray.util.placement_group([{"CPU": 1}]).wait(60)
        nodes.head_node = ray._private.worker.global_worker.node
        with spreading.private_nodes() as options:
            nodes.add_node(num_cpus=1, **options)
        yield "local"
    finally:
        for node in list(nodes.worker_nodes):
            nodes.remove_node(node, allow_graceful=False)
        ray.shutdown()


@pytest.fixture
def private(tmp_path, monkeypatch):
    """A folder on the driver's import path, which is gone whenever tasks can run."""
    (folder := tmp_path / "private").mkdir()
    monkeypatch.syspath_prepend(folder)
    remote, map_on_ray, hidden = ray.remote, spreading._map_on_ray, tmp_path / "hidden"

    def hide_first(**options):
        folder.rename(hidden)
        return remote(**options)

    def restore_after(work, items):
        with monkeypatch.context() as patch:
            patch.setattr(ray, "remote", hide_first)
            results = list(map_on_ray(work, items))
        hidden.rename(folder)
        return iter(results)

    monkeypatch.setattr(spreading, "_map_on_ray", restore_after)
    yield folder
    for name in [name for name in sys.modules if name.startswith("lab")]:
        del sys.modules[name]


@pytest.fixture
def measured(private):
    """The options of a small cell whose channels and packets are in the driver's files."""
    np.save(private / "series.npy", np.random.default_rng(0).exponential(30, (90, 2, 3)))
    (private / "packets.txt").write_text("".join(f"{n / 500} 300\n" for n in range(50)))
    files = {"channels": private / "series.npy", "traffic": [private / "packets.txt", "gaming"]}
    return {"scenario": "city", "num_slots": 4, "warmup_slots": 5, **files}


def spread(work, items):
    with spreading.workers("local") as mapper:
        return list(mapper(work, items))


def assert_same_scores(here, there):
    assert here.problem_hash == there.problem_hash
    assert_same(here.measures, there.measures)
    for name, scores in here.scores.items():
        assert_same(scores.score, there.scores[name].score)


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
    assert_same_scores(here, there)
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


def test_work_runs_on_the_other_node_and_cannot_open_the_drivers_files(cluster, private):
    def look(path):
        return ray.get_runtime_context().get_node_id(), path.exists()

    ((node, can_open),) = spread(look, [private])
    assert node != ray.get_runtime_context().get_node_id()
    assert not can_open


def test_arrays_are_writable_and_no_task_sees_anothers_state(cluster):
    total = np.zeros(2)

    def add(item):
        item += 1
        return np.add(total, item, out=total)

    results = spread(add, [np.full(2, value) for value in (1.0, 2.0, 3.0)])
    assert [result.tolist() for result in results] == [[2, 2], [3, 3], [4, 4]]
    assert all(result.flags.writeable for result in results)


class Smoothed:
    """A scheduler that writes to an array of its own."""

    action_mode = "weights"

    def __init__(self):
        self.reports = np.zeros((64, 2))

    def reset(self):
        self.reports[:] = 0

    def __call__(self, seen):
        reports = self.reports[: len(seen["queue"])]
        reports += 0.01 * seen["mean_report_db"]
        return np.tanh(reports).repeat(4, axis=1)


class Turns:
    """An allocator that counts its problems."""

    def reset(self):
        self.count = 0

    def __call__(self, problem):
        self.count += 1
        return (np.arange(8) + self.count) % 3


def test_an_allocators_state_starts_again_with_each_batch(cluster):
    options = {"scenario": "tiny", "num_problems": 260}
    here, there = (benchmark({"own": Turns()}, ray=r, **options) for r in (None, cluster))
    assert_same(here.scores["own"].sum_rate, there.scores["own"].sum_rate)


def test_a_tuned_benchmark_needs_no_file_and_methods_keep_state(cluster, measured):
    methods = {"own": Smoothed(), "predictive+fresh": "predictive+fresh"}
    options = {"num_problems": 70, "tune": True, **measured}
    here, there = (benchmark(methods, ray=r, **options) for r in (None, cluster))
    assert_same_scores(here, there)
    assert here.setting == there.setting


def test_recording_and_training_need_no_file(cluster, private, measured):
    for out, address in (("here.npz", None), ("there.npz", cluster)):
        create_dataset(70, out, teacher=Smoothed(), ray=address, **measured)
    assert Path("here.npz").read_bytes() == Path("there.npz").read_bytes()

    dataset = create_dataset(4, private / "demo.npz", teacher="edf", **measured)
    brief = BRIEF | {"steps": 16, "round_steps": 16, "validation_problems": 2, "test_problems": 2}
    first = private / "first"
    train(out=first, algo="bc", dataset=dataset, seeds=[0], ray=cluster, **brief, **measured)
    options = {"init": first / "seed-0", **brief, **measured}
    train(out="here", seed=1, **options)
    train(out="there", seeds=[1], ray=cluster, **options)
    here, there = (Path(run, "checkpoint.safetensors") for run in ("here", "there/seed-1"))
    assert here.read_bytes() == there.read_bytes()
    results = (benchmark([first], num_problems=2, ray=r, **measured) for r in (None, cluster))
    assert_same_scores(*results)


LAB = {
    "lab/__init__.py": "",
    "lab/table.txt": "100",
    "lab/late.py": "LATE = 20",
    "lab_helper.py": "HELP = 3",
    "lab/rules/mine.py": """
from pathlib import Path
TABLE = int(Path(__file__).parents[1].joinpath("table.txt").read_text())
def work(item):
    import lab_helper
    from ..late import LATE
    return item + TABLE + LATE + lab_helper.HELP
""",
    "lab_locked.py": """
import threading
LOCK = threading.Lock()
def work(item):
    with LOCK:
        return 2 * item
""",
}


def test_a_users_packages_travel_with_their_late_imports(cluster, private):
    for name, source in LAB.items():
        (private / name).parent.mkdir(parents=True, exist_ok=True)
        (private / name).write_text(source)
    import lab_locked
    from lab.rules.mine import work

    assert spread(work, [0, 1000]) == [123, 1123]
    (private / "lab_helper.py").write_text("HELP = 4")
    assert spread(work, [0]) == [124]
    assert spread(lab_locked.work, [4]) == [8]


def test_what_cannot_travel_is_named(cluster):
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to Ray's workers .*lock"):
        spread(lambda item: lock.locked(), [0])


def test_a_workers_complaint_arrives_as_itself(cluster):
    with pytest.raises(InputError, match=r"^<lambda> must return"):
        benchmark({"mine": lambda problem: [0]}, "tiny", num_problems=1, ray=cluster)


def test_both_nodes_stay_on_loopback(cluster):
    sockets, raylets = [], 0
    for process in psutil.Process().children(recursive=True):
        if process.status() != psutil.STATUS_ZOMBIE:
            assert not any(word.endswith("dashboard.py") for word in process.cmdline())
            sockets += process.net_connections()
            raylets += process.name() == "raylet"
    assert sockets
    assert raylets == len(ray.nodes()) == 2
    for address in (end.ip for s in sockets for end in (s.laddr, s.raddr) if end):
        assert ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback
