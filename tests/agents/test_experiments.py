"""A user's network, callback, PPO settings and device."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch
from torch import nn

from fake_device import FAKE, fake_device
from helpers import BRIEF, progress_of
from ofdm_agents import benchmark, create_dataset, load_policy, resume, train
from ofdm_gym import InputError, OFDMSchedulerEnv, get_scenario

OWN = {name: value for name, value in BRIEF.items() if name not in ("width", "depth")}
CELL = {"num_users": 4, "num_subchannels": 3, "num_slots": 16, "warmup_slots": 10}
SIZES = {"tiny": {}, "rush": CELL}


class Flat(nn.Module):
    """It has tied weights, dropout and a lazy layer, which storing must cope with."""

    def __init__(self, observation_space, action_space):
        super().__init__()
        self.keys, size = list(observation_space), getattr(action_space, "n", 0)
        self.first, shared = nn.LazyLinear(8), nn.Linear(8, 8)
        self.last = nn.Sequential(shared, nn.Dropout(), shared, nn.Linear(8, 1 + (size or 16)))

    def forward(self, observations):
        inputs = torch.cat([observations[key].flatten(1) for key in self.keys], dim=1)
        output = self.last(self.first(inputs).tanh())
        return output[:, 1:], output[:, 0]


def checkpoint(folder):
    return Path(folder, "checkpoint.safetensors").read_bytes()


@pytest.mark.parametrize(
    ("scenario", "algo"),
    [("tiny", "ppo"), ("tiny", "bc"), ("tiny", "dagger"), ("rush", "ppo"), ("rush", "bc")],
)
def test_your_network_is_trained_saved_and_resumed_after_a_failing_callback(scenario, algo):
    options = OWN | SIZES[scenario] | {"algo": algo, "network": Flat, "test_problems": 0}
    if algo == "bc":
        teacher = "edf" if scenario == "rush" else "dual"
        sizes = {"scenario": scenario, "teacher": teacher, **SIZES[scenario]}
        options["dataset"] = create_dataset(16, "demo.npz", **sizes)
    whole = train(scenario, out="whole", **options)
    with pytest.raises(ZeroDivisionError):
        train(scenario, out="stopped", callback=lambda _: 1 / 0, **options)
    assert progress_of("stopped")["rounds"] == 1
    first_round = checkpoint("stopped")
    with pytest.raises(InputError, match=r"your own network, .*:Flat; pass it as network="):
        resume("stopped")
    assert resume("stopped", network=Flat).validation_score == whole.validation_score
    assert first_round != checkpoint("stopped") == checkpoint("whole")
    assert isinstance(load_policy("whole", network=Flat).network, Flat)


def test_a_policy_file_names_its_network_and_imports_nothing():
    folder, (result,) = train("tiny", network=Flat, seeds=[0, 1], **OWN)
    assert result["learned"].illegal == 0
    assert (folder / "learning_curve.png").exists()
    again = benchmark(folder, "tiny", num_problems=20, network=Flat)
    assert again[str(folder)].run_means == result["learned"].run_means
    for call, message in [
        (lambda: load_policy(folder / "seed-0"), "Flat; pass it as network="),
        (lambda: benchmark(folder, "tiny"), "Flat; pass it as network="),
        (lambda: load_policy(network=Flat), "the built-in network; leave network out"),
        (lambda: benchmark("pretrained", "tiny", network=Flat), "leave network out"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(InputError, match="do not fit the network"), pytest.warns(match="<lambda>"):
        load_policy(folder / "seed-0", network=lambda *_: nn.Linear(2, 2))


def changed(change):
    class Changed(Flat):
        def forward(self, observations):
            return change(*super().forward(observations))

    return Changed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": changed(lambda x, v: (x[:, :5], v))}, r"\(3, 24\) and \(3,\).*gave \(3, 5\)"),
        ({"network": changed(lambda x, v: (x, v[:, None]))}, r"gave \(3, 24\) and \(3, 1\)"),
        ({"network": changed(lambda x, v: x)}, r"must return \(output, value\)"),
        ({"network": changed(lambda x, v: (x * np.nan, v))}, "gave NaN"),
        ({"network": Flat, "scenario": ["tiny", "paper"]}, r"raised.*shapes \(3, 256\)"),
        ({"network": nn.Linear(2, 2)}, "not an instance"),
        ({"network": Flat, "width": 8}, "no effect with your own network"),
        ({"device": "cuda:99"}, "cannot use the device"),
        ({"device": "gpu"}, "use 'cpu' or 'auto'"),
        ({"ppo_kwargs": {"clip_rang": 0.1}}, "Did you mean 'clip_range'"),
        ({"ppo_kwargs": {"ent_coef": 0.1}}, "use the setting entropy_bonus"),
        ({"ppo_kwargs": {"clip_range": 0.1}, "algo": "dagger"}, "no effect on dagger"),
        ({"callback": print, "ray": "local"}, "another process"),
    ],
)
def test_a_bad_request_fails_before_training(options, message):
    with pytest.raises(InputError, match=message):
        train(**{"scenario": "tiny"} | OWN | options)
    assert not Path("runs").exists()


def test_a_callback_sees_each_round_and_can_end_the_run():
    seen = []

    def callback(progress):
        seen.append(progress)
        return np.less(progress.steps, 768)

    run = train("tiny", callback=callback, **BRIEF | {"steps": 2048, "validations": 4})
    assert [progress.steps for progress in seen] == [256, 512, 768]
    assert [progress.validation_score is None for progress in seen] == [True, False, True]
    assert np.isfinite(seen[0].metrics["train/value_loss"])
    history = progress_of(run.folder)["history"]
    assert [entry["steps"] for entry in history] == [0, 512, 768]
    assert history[1]["shares"] == [seen[1].validation_score]
    assert len(run.results) == 1


def test_an_objective_that_fails_midway_leaves_a_run_that_resumes():
    calls = iter(range(20))

    def failing(outcome):
        return outcome.score + 0 * next(calls)

    with pytest.raises(StopIteration) as caught:
        train("tiny", out="stopped", objective=failing, **BRIEF)
    assert "--resume stopped" in caught.value.__notes__[-1]
    calls = iter(range(10**6))
    resume("stopped", objective=failing)
    train("tiny", out="whole", objective=failing, **BRIEF)
    assert checkpoint("stopped") == checkpoint("whole")


def test_ppo_kwargs_take_effect_and_are_stored():
    seen = []
    run = train("tiny", ppo_kwargs={"clip_range": 0.1}, callback=seen.append, **BRIEF)
    assert seen[0].metrics["train/clip_range"] == 0.1
    stored = json.loads((run.folder / "settings.json").read_text())["settings"]
    assert stored["ppo_kwargs"] == {"clip_range": 0.1}


def test_the_fake_device_refuses_to_mix_with_the_cpu():
    with fake_device():
        moved = torch.ones(2).to(FAKE)
        assert (moved + moved).cpu().tolist() == [2, 2]
        with pytest.raises(RuntimeError, match="left on the CPU"):
            moved + torch.ones(2)


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("tiny", {"width": 8}),
        ("tiny", {"width": 8, "algo": "dagger"}),
        ("tiny", {"network": Flat}),
        ("rush", {"width": 8}),
        ("rush", {"network": Flat}),
    ],
)
def test_no_tensor_is_left_on_the_cpu_and_the_files_open_on_any_device(scenario, options):
    own = {"network": options.get("network")}
    options = OWN | SIZES[scenario] | options | {"steps": 256, "epochs": 1, "test_problems": 0}
    given = get_scenario("tiny").sample(5, seed=0)
    given = OFDMSchedulerEnv(**CELL).reset(seed=0)[0] if scenario == "rush" else given
    with fake_device():
        run = train(scenario, device=FAKE, **options)
        settings = run.folder / "settings.json"
        settings.write_text(settings.read_text().replace('"steps": 256', '"steps": 512'))
        resume(run.folder, **own)
        policy = load_policy(run.folder, device=FAKE, **own)
        assert policy.device.type == FAKE
        there = policy(given)
    here = load_policy(run.folder, **own)(given)
    np.testing.assert_allclose(*(getattr(x, "sum_rate", x) for x in (here, there)), atol=1e-5)
    assert resume(run.folder, device="auto", **own).validation_score >= run.validation_score
