import itertools
import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import safetensors.numpy
from sb3_contrib.common.maskable.utils import get_action_masks

from helpers import BRIEF, BRIEF_FLAGS, ROOT, STORED, progress_of, random_legal
from ofdm_agents import OFDMVecEnv, create_dataset, load_policy, resume, train
from ofdm_agents.allocation.training import trainer
from ofdm_agents.allocation.training.ppo import BoundReward
from ofdm_agents.training import experiment
from ofdm_agents.training.ppo import PPOLearner, minibatch_size
from ofdm_agents.training.settings import Settings
from ofdm_gym import SCENARIOS, InputError, get_scenario, upper_bound

SMALL = "paper:num_subchannels=16:min_rates=4"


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
    parts = [scenario.snapshots for scenario in experiment.split(get_scenario("paper", **options))]
    np.testing.assert_array_equal(np.concatenate(parts), gains)
    assert len(train(**options, **BRIEF).results[0].bound) == len(parts[2]) == 4


def test_a_file_in_a_scenarios_name_is_found_from_another_folder(monkeypatch):
    np.save("h.npy", np.random.default_rng(0).exponential(100, (20, 2, 4)))
    first = train("tiny:channels=h.npy:min_rates=[1,2]", out="run", **BRIEF)
    monkeypatch.chdir("run")
    assert resume(".").results[0].problem_hash == first.results[0].problem_hash


def test_the_bound_reward_sums_to_the_final_sum_rate_less_a_constant():
    envs, rng = BoundReward(OFDMVecEnv(50, "tiny", reward="sum-rate")), np.random.default_rng(0)
    envs.seed(0)
    envs.reset()
    for _ in range(2):
        bound, returns = upper_bound(envs.unwrapped.env.problem, tight=True), 0
        for _ in range(8):
            _, rewards, _, infos = envs.step(random_legal(get_action_masks(envs), rng))
            returns += rewards
        sum_rates = np.array([info["sum_rate"] for info in infos])
        assert 0 < np.mean(sum_rates > 0) < 1
        np.testing.assert_allclose(8 * returns, sum_rates - bound, atol=0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("algo", "name"), [("ppo", "SIGKILL"), ("dagger", "SIGINT")])
def test_a_stopped_run_resumes_to_the_same_weights(algo, name):
    stop = getattr(signal, name)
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


def test_an_interrupt_names_the_folder_that_resumes_every_seed(monkeypatch):
    learn = PPOLearner.learn

    def interrupted(learner, number, rng):
        signal.getsignal(signal.SIGINT)(signal.SIGINT, None)
        return learn(learner, number, rng)

    with monkeypatch.context() as patch:
        patch.setattr(PPOLearner, "learn", interrupted)
        with pytest.raises(KeyboardInterrupt, match=r"step 256; continue with --resume both$"):
            train("tiny", out="both", seeds=[0, 1], **BRIEF)
        with pytest.raises(KeyboardInterrupt, match=r"step 512; continue with --resume both$"):
            resume("both")
    assert len(resume("both").results[0]["learned"].run_means) == 2
    assert progress_of("both/seed-1")["steps"] == 512


def test_seeds_share_their_dataset_and_validation():
    dataset = create_dataset(8, "demo.npz", scenario="tiny")
    with (
        mock.patch.object(experiment, "load_dataset", wraps=experiment.load_dataset) as loads,
        mock.patch.object(trainer, "upper_bound", wraps=trainer.upper_bound) as bounds,
    ):
        train("tiny", out="both", seeds=[0, 1], algo="bc", dataset=dataset, **BRIEF)
        assert loads.call_count == bounds.call_count == 1
        resume("both")
        assert loads.call_count == bounds.call_count == 2


def test_no_batch_size_leaves_a_minibatch_of_one():
    for steps, wanted in itertools.product(range(2, 9000, 7), (16, 17, 32, 50, 100, 1024)):
        size = minibatch_size(steps, wanted)
        assert steps % size != 1
        assert 1 < size <= min(steps, 2 * wanted)

    size = {"num_subchannels": 17, "round_steps": 289, "batch_size": 16}  # 18 x 16 + 1 steps
    run = train("tiny", **BRIEF | size)
    weights = safetensors.numpy.load_file(run.folder / "checkpoint.safetensors")
    assert all(np.isfinite(values).all() for values in weights.values())


def test_settings_are_settled_for_the_environment_and_the_algorithm():
    assert Settings().settled("OFDM-v0").gamma == 1
    usual = Settings(algo="ppo", potential="bound").settled("OFDM-v0")
    assert usual == Settings().settled("OFDM-v0")
    assert Settings(init="pretrained").settled("OFDM-v0").learning_rate < usual.learning_rate
    assert Settings(potential="expert").settled("OFDM-v0").steps > usual.steps
    assert Settings().settled("OFDM-v0", own={"objective"}).gae_lambda > usual.gae_lambda
    assert Settings().settled("OFDMScheduler-v0").gamma < 1
    assert Settings(algo="dagger").settled("OFDM-v0").gamma is None
    with pytest.raises(InputError, match="cannot be trained by dagger"):
        Settings(algo="dagger").settled("OFDMScheduler-v0")


@pytest.mark.parametrize(
    ("name", "values"), [("gamma", [1, 0.5]), ("potential", ["bound", "expert"])]
)
def test_a_setting_takes_effect_and_settled_values_are_stored(name, values):
    folders = [train("tiny", **BRIEF | {name: value}).folder for value in (None, values[1])]
    stored = [json.loads((folder / "settings.json").read_text())["settings"] for folder in folders]
    assert [settings[name] for settings in stored] == values
    assert len({(folder / "checkpoint.safetensors").read_bytes() for folder in folders}) == 2


def test_a_version_1_run_resumes_despite_settings_that_its_algorithm_ignored():
    text = (STORED / "v1" / "run" / "settings.json").read_text()
    Path("run").mkdir()
    Path("run/settings.json").write_text(text.replace('"ppo"', '"dagger"').replace("4096", "256"))
    resume("run")
    assert Path("run/dagger/round-0.npz").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 5}, "Did you mean 'steps'"),
        ({"algo": "bc"}, "needs --dataset"),
        ({"algo": "bc", "dataset": "none.npz"}, "does not exist"),
        ({"init": "nowhere"}, "has no policy.json"),
        ({"init": "pretrained", "width": 8}, "width is 8 but pretrained has 64"),
        ({"algo": "dagger", "gamma": 0.9}, "gamma has no effect on dagger"),
        ({"scenario": "rush", "potential": "bound"}, "no effect on OFDMScheduler-v0"),
        ({"scenario": "rush", "width": 5000}, "width must be 1 to 1024"),
        ({"seed": 1, "seeds": [2, 3]}, "not both"),
        ({"scenario": ["paper", "rush"]}, "one policy learns one environment"),
        ({"scenario": "rush", "init": STORED / "v1" / "run"}, "is for OFDM-v0, but the scenario"),
        ({"min_rates": 5000}, "infeasible"),
        ({"channels": np.ones((2, 4))}, "needs 3 or more"),
    ],
)
def test_a_bad_request_leaves_no_folder(options, message):
    with pytest.raises(InputError, match=message):
        train(**options)
    assert not Path("runs").exists()
