"""Minari's own operations on our datasets, and the ids that its store cannot hold."""

import shutil

import gymnasium
import minari
import pytest
from minari.data_collector import EpisodeBuffer

from helpers import STORED, assert_same
from ofdm_agents import create_dataset, load_dataset
from ofdm_agents.common.nested import take
from ofdm_gym import InputError

FIELDS = ("observations", "actions", "rewards", "terminations", "truncations", "infos")
SCENARIOS = [{"random_share": 0.3}, {"scenario": "rush", "num_slots": 5, "num_users": 4}]


def recorded(name, count=2, **options):
    return minari.load_dataset(create_dataset(count, name, **({"scenario": "tiny"} | options)))


def buffer(episode, **changes):
    return EpisodeBuffer(**({field: getattr(episode, field) for field in FIELDS} | changes))


def assert_holds(dataset, episodes):
    assert len(dataset) == len(episodes)
    played = dataset.episodes(0, len(dataset))
    for index, episode in enumerate(episodes):
        for field in FIELDS:
            assert_same(take(getattr(played, field), index), getattr(episode, field))
    steps = sum(len(batch.rewards) for batch in dataset.batches())
    assert steps == sum(map(len, episodes)) == len(episodes) * dataset.episode_steps


@pytest.mark.parametrize("options", SCENARIOS)
def test_combined_appended_split_and_filtered_datasets_are_read_whole(options):
    first, second = recorded("one-v0", **options), recorded("two-v0", seed=1, **options)
    episodes = [*first, *second]
    both = minari.combine_datasets([first, second], "both-v0")
    first.update_dataset_from_buffer([buffer(episode) for episode in second])
    minari.delete_dataset("two-v0")
    for name in ("both-v0", "one-v0"):
        dataset = load_dataset(name)
        assert_holds(dataset, episodes)
        assert (dataset.env_id, dataset.metadata["episodes"]) == (first.env_spec.id, 4)

    for part in minari.split_dataset(both, [3, 1], seed=0):
        assert_holds(load_dataset(part), [episodes[index] for index in part.episode_indices])
    assert_holds(load_dataset(both.filter_episodes(lambda one: one.id % 2 == 1)), episodes[1::2])
    with pytest.raises(InputError, match="no episodes"):
        load_dataset(both.filter_episodes(lambda one: False))


def test_a_version_1_dataset_combines_with_a_new_one(tmp_path):
    old = minari.MinariDataset(shutil.copytree(STORED / "v1/stored-v0/data", tmp_path / "old"))
    new = recorded("new-v0", **old.env_spec.kwargs)
    assert_holds(load_dataset(minari.combine_datasets([old, new], "both-v0")), [*old, *new])


def test_an_appended_episode_without_a_teacher_is_its_own():
    stored = recorded("one-v0", random_share=1.0)
    infos = {key: value for key, value in stored[0].infos.items() if key != "teacher_action"}
    stored.update_dataset_from_buffer([buffer(stored[0], infos=infos)])
    labels = load_dataset("one-v0").episodes(0, 3).infos["teacher_action"]
    assert labels[2].tolist() == [*stored[0].actions, -1] != labels[0].tolist()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda episode: {"infos": None}, "episode 2 .* lacks the infos action_mask"),
        (lambda episode: {"rewards": episode.rewards[:3]}, "episode 2 .* has 3 steps, not 8"),
    ],
)
def test_a_partial_appended_episode_is_named_and_can_be_filtered_out(damage, message):
    stored = recorded("one-v0")
    stored.update_dataset_from_buffer([buffer(stored[0], **damage(stored[0]))])
    with pytest.raises(InputError, match=message):
        load_dataset("one-v0")
    assert len(load_dataset(stored.filter_episodes(lambda episode: episode.id < 2))) == 2


@pytest.mark.filterwarnings("ignore:.*is set to None", "ignore:.*is not provided")
@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: gymnasium.make("CartPole-v1"), "not an ofdm-gym dataset"),
        (lambda: gymnasium.wrappers.FlattenObservation(gymnasium.make("OFDM-v0")), "wrappers"),
    ],
)
def test_a_dataset_of_another_environment_is_refused(env, message):
    with pytest.raises(InputError, match=message):
        load_dataset(minari.create_dataset_from_buffers("other-v0", [], env()))


def test_an_id_that_would_hide_or_delete_a_dataset_is_refused():
    kept = ["group-v0/inner-v0", "outer-v0"]
    for name in kept:
        recorded(name, 1)
    for name, message in {
        "data/mine-v0": "part named 'data'",
        "lab/Data/mine-v0": "part named 'data'",
        "lab//team/mine-v0": "doubled slash",
        "outer-v0/mine-v0": "inside the dataset 'outer-v0'",
        "outer-v0/deep/mine-v0": "inside the dataset 'outer-v0'",
        "group-v0": "holds inner-v0",
    }.items():
        with pytest.raises(InputError, match=message):
            recorded(name, 1, overwrite=True)
    assert list(minari.list_local_datasets()) == sorted(kept, reverse=True)
