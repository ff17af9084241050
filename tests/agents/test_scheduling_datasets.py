"""Datasets of `OFDMScheduler-v0`."""

from pathlib import Path

import minari
import numpy as np
import pytest

from helpers import assert_same
from ofdm_agents import create_dataset, load_dataset
from ofdm_agents.cli import main
from ofdm_agents.common.nested import take
from ofdm_gym import InputError, OFDMSchedulerEnv, SchedulingScenario, get_scenario, make_scheduler
from ofdm_gym.scheduling.simulation.rollout import roll_out

SIZE = {"num_users": 4, "num_subchannels": 5, "num_slots": 30, "warmup_slots": 12}
SMALL = {"scenario": "rush", **SIZE}


def best_report(observations):
    return observations["report_db"].argmax(axis=1)


class Turns:
    """Keeps state: each slot goes to the next user."""

    def reset(self):
        self.slot = -1

    def __call__(self, observations):
        self.slot += 1
        return np.full_like(best_report(observations), self.slot % 4)


def assert_replays(env, seed, episode):
    observation, info = env.reset(seed=seed)
    for slot in range(len(episode) + 1):
        assert_same(observation, take(episode.observations, slot))
        assert_same(info, {key: episode.infos[key][slot] for key in info})
        if slot < len(episode):
            action = take(episode.actions, slot)
            assert env.action_space.contains(action)
            observation, *outcome, info = env.step(action)
            stored = episode.rewards, episode.terminations, episode.truncations
            assert outcome == [values[slot] for values in stored]
    assert outcome[1:] == [False, True]


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, "grants"),
        ({"random_share": 0.3, "report_period": 1, "report_delay": 0, "slot_ms": 0.5}, "grants"),
        ({"teacher": "predictive", "random_share": 0.3, "reward": "gain"}, "weights"),
        ({"teacher": "edf", "warmup_slots": 0, "report_period": 3, "ack_delay": 1}, "weights"),
        ({"teacher": best_report, "random_share": 0.5, "subchannel_spacing_hz": 2e5}, "picks"),
    ],
)
def test_episodes_replay_in_the_recovered_environment_and_both_formats_agree(options, mode):
    stored = minari.load_dataset(create_dataset(3, **SMALL | options))
    env = stored.recover_environment()
    for episode, about in zip(stored, stored.storage.get_episode_metadata(range(3)), strict=True):
        assert_replays(env, about["seed"], episode)
    full, compact = map(load_dataset, (stored.id, create_dataset(3, "a.npz", **SMALL | options)))
    assert_same(full.episodes(1, 3), compact.episodes(1, 3))
    for dataset in (full, compact):
        assert (dataset.env_id, dataset.episode_steps) == ("OFDMScheduler-v0", 30)
        assert dataset.metadata["environment"]["action_mode"] == mode


@pytest.mark.parametrize("teacher", ["zhao-wang", "predictive"])
def test_returns_are_the_teachers_scores_across_chunks(teacher):
    dataset = load_dataset(create_dataset(70, "a.npz", teacher=teacher, **SMALL))
    scenario, expected = get_scenario(**SMALL), []
    for seed in dataset.demonstrations(62, 66).seeds.tolist():
        totals = roll_out(make_scheduler(teacher, scenario), scenario.sample(1, seed), scenario)
        expected.append(30 * totals.score.item())
    np.testing.assert_allclose(dataset.episodes(62, 66).rewards.sum(axis=1), expected, atol=1e-9)
    assert dataset.metadata["random_return"] < dataset.metadata["expert_return"]


def test_labels_are_the_teachers_answers_to_the_stored_observations():
    name = create_dataset(8, "a.npz", teacher=best_report, random_share=0.25, **SMALL)
    (steps,) = load_dataset(name).batches(8 * 30)
    assert_same(steps.teacher_actions, best_report(steps.observations))
    assert 0.15 < (steps.actions != steps.teacher_actions).any(axis=1).mean() < 0.35
    assert (steps.truncations.sum(), steps.terminations.sum()) == (8, 0)


def test_a_teacher_with_state_starts_afresh_in_each_chunk():
    played = load_dataset(create_dataset(65, "a.npz", teacher=Turns(), **SMALL)).episodes(0, 65)
    assert (played.actions == np.arange(30)[:, None] % 4).all()


def test_an_sb3_model_teaches():
    from stable_baselines3 import PPO

    model = PPO("MultiInputPolicy", OFDMSchedulerEnv(**SMALL), policy_kwargs={"net_arch": []})
    (steps,) = load_dataset(create_dataset(2, "a.npz", teacher=model, **SMALL)).batches()
    expected, _ = model.predict(steps.observations, deterministic=True)
    np.testing.assert_allclose(steps.actions, expected, atol=1e-5)


@pytest.mark.parametrize("out", ["a.npz", "a-v0"])
def test_it_opens_with_its_files_gone_and_nothing_drawn(out, monkeypatch):
    np.save("series.npy", np.random.default_rng(0).exponential(30, (80, 2, 3)))
    np.savetxt("packets.txt", [[0.004 * number, 300] for number in range(50)])
    options = {"channels": "series.npy", "traffic": ["best-effort", "packets.txt"]}
    create_dataset(2, out, scenario="city", num_slots=20, teacher="edf", **options)
    before = load_dataset(out).episodes(0, 2)
    assert before.infos["delivered_bits"].any(axis=(0, 1)).all()
    Path("series.npy").unlink()
    Path("packets.txt").unlink()
    monkeypatch.delattr(SchedulingScenario, "sample")
    assert_same(load_dataset(out).episodes(0, 2), before)


def test_the_command_writes_a_small_file(capsys):
    main(["dataset", "--scenario=rush", "--teacher=predictive", "--episodes=4", "--out=a.npz"])
    assert capsys.readouterr().out == "Wrote 4 episodes: a.npz\n"
    assert Path("a.npz").stat().st_size < 4 * get_scenario("rush").sample().gains.nbytes / 4


def test_an_edited_file_is_refused():
    with np.load(create_dataset(2, "a.npz", teacher="edf", **SMALL)) as arrays:
        np.savez("b.npz", **{**arrays, "actions_0": -arrays["actions_0"]})
    with pytest.raises(InputError, match="do not deliver the bits"):
        load_dataset("b.npz").episodes(0, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"action_mode": "weights"}, "acts by grants, which cannot be stored as weights"),
        ({"teacher": best_report, "action_mode": "grants"}, "acts by picks"),
        ({"action_mode": "pair"}, "unknown action_mode 'pair'"),
        ({"reward": "dense"}, "unknown reward 'dense'"),
        ({"skip_hopeless": False}, "skip_hopeless"),
        ({"teacher": "dual"}, "is a method for OFDM-v0"),
        ({"teacher": lambda seen: best_report(seen) + 4, "random_share": 1}, "between 0 and 3"),
        ({"teacher": lambda seen: np.tile(seen["queue"] * np.nan, 4)}, "NaN"),
    ],
)
def test_bad_requests_are_refused_and_leave_nothing(options, message):
    with pytest.raises(InputError, match=message):
        create_dataset(1, "a.npz", **SMALL | options)
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_action_mode_settles_integers_that_could_be_picks_or_weights():
    options = SMALL | {"num_subchannels": 16, "teacher": best_report}
    with pytest.raises(InputError, match="picks or weights"):
        create_dataset(1, "a.npz", **options)
    dataset = load_dataset(create_dataset(1, "a.npz", action_mode="picks", **options))
    assert dataset.episodes(0, 1).actions.dtype == np.int64
