"""Episodes that users recorded with Minari itself."""

import dataclasses

import gymnasium
import minari
import numpy as np
import pytest
from gymnasium.wrappers import RecordEpisodeStatistics
from minari.data_collector import EpisodeBuffer

from helpers import BRIEF, assert_same, progress_of
from ofdm_agents import load_dataset, train
from ofdm_agents.common.nested import map_arrays, stack, take
from ofdm_gym import InputError, OFDMEnv

pytestmark = pytest.mark.filterwarnings("ignore:.*is set to None", "ignore:.*is not provided")

CELL = {"scenario": "city", "num_users": 2, "num_subchannels": 3, "num_slots": 5}


def tiny(**keywords):
    return gymnasium.make("OFDM-v0", scenario="tiny", **keywords)


def cell(**keywords):
    return gymnasium.make("OFDMScheduler-v0", **CELL | keywords)


def record(env, steps=None, seed=0):
    """Random actions, invalid ones too, stored as `DataCollector(record_infos=True)` does."""
    env.action_space.seed(seed)
    seen, taken, ended = [env.reset(seed=seed)], [], False
    while not ended and len(taken) != steps:
        observation, *outcome, info = env.step(action := env.action_space.sample())
        seen.append((observation, {key: info[key] for key in seen[0][1]}))
        taken.append((action, *outcome))
        ended = any(outcome[1:])
    columns = (stack(column, 0) for rows in (seen, taken) for column in zip(*rows, strict=True))
    names = ("observations", "infos", "actions", "rewards", "terminations", "truncations")
    return EpisodeBuffer(**dict(zip(names, columns, strict=True)))


def store(env, *episodes, name="own-v0", **keywords):
    return minari.create_dataset_from_buffers(name, list(episodes), env, **keywords)


def assert_reads(dataset, episode):
    read = dataset.episodes(0, 1)
    for field in ("observations", "actions", "rewards", "terminations", "truncations"):
        assert_same(take(getattr(read, field), 0), getattr(episode, field))
    if "action_mask" in episode.infos:
        assert_same(read.infos["action_mask"][0], episode.infos["action_mask"])
    assert_same(take(read.infos["teacher_action"], np.s_[0, :-1]), episode.actions)


@pytest.mark.parametrize("mode", ["pair", "user"])
@pytest.mark.parametrize("rows", [np.s_[:], np.s_[1:], np.s_[:-1], None])
def test_masks_belong_to_their_actions_whatever_infos_were_stored(mode, rows, recwarn):
    episode = record(env := tiny(action_mode=mode))
    infos = take(episode.infos, rows) if rows else None
    dataset = load_dataset(store(env, dataclasses.replace(episode, infos=infos)))
    assert_reads(dataset, episode)
    assert ("sum_rate" in dataset.episodes(0, 1).infos) == (rows == np.s_[:])
    was_told = any("sum_rate" in str(warning.message) for warning in recwarn)
    assert was_told == (rows in (np.s_[1:], np.s_[:-1]))


@pytest.mark.parametrize(
    ("make", "mode", "steps"),
    [
        (cell, "weights", 5),
        (lambda: cell(action_mode="grants"), "grants", 5),
        (lambda: cell(max_episode_steps=3), "weights", 3),
        (lambda: RecordEpisodeStatistics(tiny()), "pair", 8),
        (lambda: OFDMEnv("tiny", action_mode="user"), "user", 8),  # It has no spec.
    ],
)
@pytest.mark.filterwarnings("ignore:.*env_spec")
def test_the_mode_and_the_endings_are_those_recorded(make, mode, steps):
    episode = record(env := make())
    dataset = load_dataset(store(env, episode))
    assert_reads(dataset, episode)
    assert (dataset.action_mode, dataset.episode_steps) == (mode, steps)


def test_the_stored_spaces_outrank_the_spec():
    episode = record(env := tiny(action_mode="user"))
    spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
    dataset = load_dataset(store(gymnasium.make("OFDM-v0", scenario="mixed"), episode, **spaces))
    assert_reads(dataset, episode)
    assert (dataset.metadata["num_users"], dataset.metadata["num_subchannels"]) == (3, 8)
    assert (dataset.action_mode, dataset.metadata["environment"]["reward"]) == ("user", "dense")


def test_a_partial_first_episode_is_named_and_can_be_filtered_out():
    whole = record(env := tiny(), seed=1)
    stored = store(env, dataclasses.replace(record(env, 3), infos={"own": np.ones(4)}), whole)
    with pytest.raises(InputError, match=r"episode 0 .* has 3 steps, not 8"):
        load_dataset(stored)
    assert_reads(load_dataset(stored.filter_episodes(lambda one: one.terminations[-1])), whole)


def last(steps):
    return np.arange(steps) == steps - 1


@pytest.mark.parametrize(
    ("make", "changes", "message"),
    [
        (lambda: tiny(max_episode_steps=4), {}, "ends by truncation, but .* by termination"),
        (lambda: tiny(max_episode_steps=4), {"terminations": last(4)}, "every subchannel"),
        (tiny, {"terminations": np.zeros(8, bool)}, "ends by neither"),
        (tiny, {"truncations": last(8)[::-1]}, "ends before its last step"),
        (cell, {"terminations": last(5)}, "ends by termination, but .* by truncation"),
        (tiny, {"actions": np.full(8, 24)}, r"actions are not all in Discrete\(24\)"),
        (tiny, {"actions": np.full(8, 0.5)}, "actions are not all in"),
        (tiny, {"actions": np.zeros(8, int)}, "do not follow from its actions as 'pair'"),
        (cell, {"actions": np.full((5, 8), np.nan)}, "not all finite"),
        (tiny, {"infos": {"teacher_action": np.zeros(8, int)}}, "lacks the infos teacher_action"),
    ],
)
def test_an_episode_that_would_be_misread_is_refused(make, changes, message):
    episode = dataclasses.replace(record(env := make()), **changes)
    with pytest.raises(InputError, match=f"episode 0 .*{message}"):
        load_dataset(store(env, episode))


def test_episodes_of_other_spaces_than_the_datasets_are_refused():
    with pytest.raises(InputError, match=r"have shape \(9, 3, 8\), and its spaces need \(9, 4, 64"):
        load_dataset(store("OFDM-v0", record(tiny())))
    flat = gymnasium.spaces.Box(0, 1, (3,))
    with pytest.raises(InputError, match="spaces are not those of OFDM-v0"):
        load_dataset(store(tiny(), name="flat-v0", observation_space=flat))


@pytest.mark.parametrize(("make", "options"), [(tiny, {"scenario": "tiny"}), (cell, CELL)])
def test_a_recording_in_other_types_and_without_infos_is_cloned_like_the_original(make, options):
    episode = record(env := make())
    as_doubles = {
        field: map_arrays(lambda values: values.astype(float), getattr(episode, field))
        for field in ("observations", "actions")
    }
    store(env, episode, name="first-v0")
    store(env, dataclasses.replace(episode, infos={}, **as_doubles), name="second-v0")
    brief = BRIEF | {"steps": 5, "validations": 1, "validation_problems": 2, "test_problems": 2}
    first, second = (
        train(algo="bc", dataset=name, out=name, **options, **brief).folder
        for name in ("first-v0", "second-v0")
    )
    assert progress_of(first)["steps"] == len(episode)
    weights = ((run / "checkpoint.safetensors").read_bytes() for run in (first, second))
    assert next(weights) == next(weights)
