import re
import warnings
from pathlib import Path

import minari
import numpy as np
import pytest
import torch

from helpers import STORED, assert_same, run_python
from ofdm_agents import create_dataset, load_dataset, load_policy, train
from ofdm_agents.datasets.recorder import Recorder
from ofdm_gym import InputError, OFDMEnv, allocate

FORMATS = ["test/demo-v0", "demo.npz"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"teacher": "dual", "random_share": 0.3, "reward": "sparse", "min_rate_range": [0, 4]},
        {"action_mode": "user", "random_share": 0.5, "reward": "sum-rate"},
        {"skip_hopeless": False, "min_rates": 25},
    ],
)
def test_a_minari_episode_replays_in_the_recovered_environment(options):
    dataset = minari.load_dataset(create_dataset(6, scenario="tiny", **options))
    env = dataset.recover_environment()
    assert (dataset.total_episodes, dataset.total_steps) == (6, 48)
    for episode, stored in zip(
        dataset, dataset.storage.get_episode_metadata(range(6)), strict=True
    ):
        observation, info = env.reset(seed=int(stored["seed"]))
        for step in range(9):
            assert_same(observation, {k: value[step] for k, value in episode.observations.items()})
            assert_same(info, {key: episode.infos[key][step] for key in info})
            if step < 8:
                assert episode.infos["action_mask"][step, episode.actions[step]] == 1
                observation, reward, terminated, _, info = env.step(episode.actions[step])
                assert (reward, terminated) == (episode.rewards[step], episode.terminations[step])


def test_minari_opens_it_in_a_new_process(monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", "a/relative/folder")
    assert create_dataset(3, scenario="tiny", seed=4) == "ofdm/tiny/zhao-wang-v0"
    script = """
import minari
(name,) = minari.list_local_datasets()
dataset = minari.load_dataset(name)
metadata = dataset.storage.metadata
print(dataset.recover_environment().action_space, metadata["algorithm_name"])
print(metadata["ofdm_gym"]["seed"], minari.get_normalized_score(dataset, dataset[0].rewards.sum()))
"""
    assert run_python("-c", script) == "Discrete(24) zhao-wang\n4 1.0\n"


def test_both_formats_hold_the_same_episodes():
    options = {"scenario": "tiny", "teacher": "exact", "random_share": 0.2}
    full, compact = (load_dataset(create_dataset(9, out, **options)) for out in FORMATS)
    assert_same(full.episodes(2, 9), compact.episodes(2, 9))
    played = compact.episodes(0, 9)
    assert 0 < (played.actions != played.infos["teacher_action"][:, :-1]).mean() < 0.4


@pytest.mark.parametrize("out", FORMATS)
def test_hopeless_problems_are_recorded_only_on_request(out):
    options = {"scenario": "tiny", "min_rates": 1000}
    with pytest.raises(InputError, match="infeasible"):
        create_dataset(2, out, **options)
    dataset = load_dataset(create_dataset(2, out, skip_hopeless=False, **options))
    assert not dataset.episodes(0, 2).infos["is_success"].any()
    assert dataset.metadata["environment"]["skip_hopeless"] is False


def test_a_seed_gives_the_episodes_that_it_gave_in_version_1():
    old = load_dataset(STORED / "v1" / "dataset.npz")
    assert (old.env_id, old.episode_steps) == ("OFDM-v0", 8)
    options = {key: old.metadata[key] for key in ("teacher", "seed", "random_share")}
    new = load_dataset(create_dataset(len(old), "new.npz", scenario="tiny", **options))
    assert_same(new.demonstrations(0, 2)[1:], old.demonstrations(0, 2)[1:])
    assert new.metadata["random_return"] == pytest.approx(old.metadata["random_return"])


def test_batches_cover_every_step_once_across_chunks():
    dataset = load_dataset(create_dataset(300, "demo.npz", num_subchannels=16, min_rates=2))
    batches = list(dataset.batches(1000))
    actions = np.concatenate([batch.actions for batch in batches])
    assert (np.bincount(actions % 16) == 300).all()
    assert sum(batch.terminations.sum() for batch in batches) == 300
    for batch in batches:
        assert batch.action_masks[np.arange(len(batch.actions)), batch.actions].all()
    assert_same(dataset.episodes(250, 260).actions, dataset.episodes(0, 300).actions[250:260])
    with np.load("demo.npz", allow_pickle=False) as arrays:
        assert arrays["gains_1"].shape == (44, 4, 16)


@pytest.mark.parametrize("teacher", ["zhao-wang", "dual", "pretrained"])
def test_the_picks_add_up_to_the_teachers_assignment(teacher):
    shown = load_dataset(create_dataset(20, "demo.npz", teacher=teacher)).demonstrations(0, 20)
    problems, env = shown.problems, OFDMEnv()
    expected = load_policy()(problems) if teacher == "pretrained" else allocate(problems, teacher)
    for problem, actions, owners in zip(problems, shown.actions, expected.assignment, strict=True):
        env.reset(options={"problem": problem})
        assert not any(env.step(action)[4]["invalid_action"] for action in actions)
        assert_same(env.assignment, owners)


@pytest.mark.parametrize("out", FORMATS)
def test_a_dataset_is_replaced_only_on_request_and_only_by_a_whole_one(out):
    def interrupted(problem):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        create_dataset(2, out, scenario="tiny", teacher=interrupted)
    assert not [path for path in Path().rglob("*") if path.is_file()]
    create_dataset(2, out, scenario="tiny")
    with pytest.raises(InputError, match="--overwrite"):
        create_dataset(3, out, scenario="tiny")
    with pytest.raises(KeyboardInterrupt):
        create_dataset(3, out, scenario="tiny", teacher=interrupted, overwrite=True)
    assert len(load_dataset(out)) == 2
    assert len(load_dataset(create_dataset(3, out, scenario="tiny", overwrite=True))) == 3


class Linear(torch.nn.Module):
    def __init__(self, observation_space, action_space):
        super().__init__()
        self.layer = torch.nn.Linear(action_space.n, action_space.n + 1)

    def forward(self, observations):
        output = self.layer(observations["gains"].flatten(1))
        return output[:, 1:], output[:, 0]


def test_a_run_of_your_own_network_teaches():
    brief = {"steps": 16, "round_steps": 16, "validation_problems": 2, "test_problems": 0}
    folder = train("tiny", network=Linear, out="run", **brief).folder
    options = {"teacher": folder, "scenario": "tiny"}
    with pytest.raises(InputError, match="Linear"):
        create_dataset(3, "demo.npz", **options)
    dataset = load_dataset(create_dataset(3, "demo.npz", network=Linear, **options))
    shown = dataset.demonstrations(0, 3)
    owners = np.take_along_axis(shown.actions // 8, (shown.actions % 8).argsort(), axis=1)
    assert_same(owners, load_policy(folder, network=Linear)(shown.problems).assignment)


def test_a_teacher_that_cannot_be_cloned_is_noted_at_once_and_still_recorded(monkeypatch):
    cell = {"scenario": "city", "traffic": "best-effort", "num_slots": 5}
    with pytest.warns(UserWarning, match="zhao-wang acts by grants.* cannot be cloned") as notes:
        assert load_dataset(create_dataset(1, "grants.npz", **cell)).action_mode == "grants"
    advised = re.search(r"--teacher ([\w-]+)", str(notes[0].message))[1]
    with warnings.catch_warnings(action="error"):
        dataset = load_dataset(create_dataset(1, "weights.npz", teacher=advised, **cell))
        assert dataset.action_mode == "weights"
        create_dataset(1, "user.npz", scenario="tiny", action_mode="user")
        monkeypatch.delattr(Recorder, "metadata")  # The first of the work.
        with pytest.raises(UserWarning, match="cannot be cloned"):
            create_dataset(1, "never.npz", **cell)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": "../outside-v0"}, "neither an .npz file nor a Minari id"),
        ({"objective": len}, "stores the environment's own reward"),
        ({"network": Linear}, "leave network out"),
        ({"random_share": 2}, "between 0 and 1"),
        ({"teacher": "dual", "action_mode": "user"}, "only zhao-wang"),
        ({"channels": np.ones((2, 3))}, "write an .npz"),
        ({"out": "demo.npz", "render_mode": "ansi"}, "render_mode has no effect"),
        ({"out": "demo.npz", "skip_hopeles": False}, "Did you mean 'skip_hopeless'"),
        ({"out": "demo.npz", "max_episode_steps": 3}, "max_episode_steps"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        create_dataset(1, **options)
