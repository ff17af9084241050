import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import safetensors

from helpers import BRIEF, BRIEF_FLAGS, ROOT
from ofdm_agents import create_dataset, load_policy, resume, train
from ofdm_agents.training.tasks import make_tasks
from ofdm_gym import SCENARIOS, InputError

SMALL = "paper:num_subchannels=16:min_rates=4"


def progress_of(folder):
    with safetensors.safe_open(Path(folder, "checkpoint.safetensors"), "np") as file:
        return json.loads(file.metadata()["ofdm_gym"])["progress"]


def test_ppo_learns_to_beat_the_expert():
    run = train(
        SMALL,
        steps=50_000,
        round_steps=2048,
        batch_size=256,
        width=32,
        validations=4,
        validation_problems=200,
        test_problems=500,
    )
    assert run.results[0]["learned"].gain_interval[0] > 0
    assert run.folder.parent == Path("runs")
    assert {path.name for path in run.folder.iterdir()} == {
        *("settings.json", "policy.json", "policy.safetensors", "checkpoint.safetensors"),
        *("learning_curve.png", "tensorboard", "test"),
    }


@pytest.mark.parametrize("algo", ["bc", "dagger"])
def test_imitation_comes_near_the_expert(algo):
    size = {"num_subchannels": 16, "min_rates": 4}
    dataset = create_dataset(500, "demo.npz", **size) if algo == "bc" else None
    settings = BRIEF | {"steps": 20_000, "round_steps": 2048, "width": 32, "test_problems": 200}
    (result,) = train(algo=algo, dataset=dataset, **size, **settings).results
    assert result["learned"].mean_sum_rate > 0.95 * result["zhao-wang"].mean_sum_rate


def test_cloning_reads_minari_and_ppo_goes_on_from_it():
    dataset = create_dataset(20, scenario="tiny", action_mode="user")
    train("tiny", out="cloned", algo="bc", dataset=dataset, **BRIEF)
    train("tiny", out="tuned", init="cloned", **BRIEF)
    best_cloned = max(entry["shares"] for entry in progress_of("cloned")["history"])
    assert progress_of("tuned")["history"][0]["shares"] == best_cloned


def test_every_scenario_trains_in_one_mix():
    few = {"steps": 2000, "validations": 1, "validation_problems": 2, "test_problems": 2}
    run = train([*SCENARIOS, "tiny"], **BRIEF | few)
    assert progress_of(run.folder)["rounds"] > len(SCENARIOS)
    assert [result.setting["scenario"]["name"] for result in run.results] == list(SCENARIOS)
    assert all(weights.isfinite().all() for weights in load_policy(run.folder).network.parameters())


def test_seeds_differ_repeat_and_are_reported_together():
    together = train("tiny", out="both", seeds=[0, 1], **BRIEF)
    train("tiny", out="again", seed=1, **BRIEF)
    first, second, again = (
        Path(folder, "checkpoint.safetensors").read_bytes()
        for folder in ("both/seed-0", "both/seed-1", "again")
    )
    assert first != second == again
    assert len(together.results[0]["learned"].run_means) == 2
    with pytest.raises(InputError, match="never overwritten"):
        train("tiny", out="again", **BRIEF)


def test_recorded_snapshots_are_split_without_overlap():
    gains = np.random.default_rng(0).exponential(100, (20, 2, 4))
    options = {"channels": gains, "min_rates": 1}
    (task,) = make_tasks(["paper"], options)
    parts = [scenario.snapshots for scenario in task[1:]]
    np.testing.assert_array_equal(np.concatenate(parts), gains)
    assert len(train(**options, **BRIEF).results[0].bound) == len(parts[2]) == 4


@pytest.mark.parametrize(("algo", "stop"), [("ppo", signal.SIGKILL), ("dagger", signal.SIGINT)])
def test_a_stopped_run_resumes_to_the_same_weights(algo, stop):
    flags = [*BRIEF_FLAGS, "--steps=15000", "--checkpoint-seconds=0", f"--algo={algo}"]
    command = [sys.executable, ROOT / "train.py", "--scenario=tiny", "--out=stopped", *flags]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        checkpoint = Path("stopped/checkpoint.safetensors")
        while process.poll() is None and not (
            checkpoint.exists() and progress_of("stopped")["rounds"] > 2
        ):
            time.sleep(0.01)
        process.send_signal(stop)
        messages = process.stderr.read()
    assert 0 < progress_of("stopped")["steps"] < 15_000, messages
    assert ("continue with --resume" in messages) == (stop == signal.SIGINT)
    assert "Traceback" not in messages

    resume("stopped")
    train("tiny", out="whole", algo=algo, **BRIEF | {"steps": 15_000})
    assert checkpoint.read_bytes() == Path("whole/checkpoint.safetensors").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 5}, "Did you mean 'steps'"),
        ({"algo": "bc"}, "needs --dataset"),
        ({"algo": "bc", "dataset": "none.npz"}, "does not exist"),
        ({"init": "nowhere"}, "has no policy.json"),
        ({"min_rates": 5000}, "infeasible"),
        ({"channels": np.ones((2, 4))}, "needs 3 or more"),
    ],
)
def test_a_bad_request_leaves_no_folder(options, message):
    with pytest.raises(InputError, match=message):
        train(**options)
    assert not Path("runs").exists()
