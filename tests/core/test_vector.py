import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers.vector import RecordEpisodeStatistics, TransformObservation

from helpers import assert_same
from ofdm_gym import InputError, OFDMEnv, OFDMVectorEnv, allocate, get_scenario
from vector_checks import assert_steps_like


@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("reward", ["dense", "sparse", "sum-rate"])
@pytest.mark.parametrize("mode", ["pair", "user"])
@pytest.mark.parametrize("copy", [True, False])
def test_matches_sync_vector_env_through_autoresets(copy, mode, reward, autoreset):
    options = {"scenario": "tiny", "action_mode": mode, "reward": reward}
    native = gym.make_vec("OFDM-v0", num_envs=3, autoreset_mode=autoreset, copy=copy, **options)
    looped = SyncVectorEnv([lambda: OFDMEnv(**options)] * 3, autoreset_mode=autoreset)
    assert isinstance(native, OFDMVectorEnv)
    assert_steps_like(native, looped)


def test_a_threaded_batch_matches_the_single_environment():
    envs, single = OFDMVectorEnv(700), OFDMEnv()
    problems = get_scenario().sample(700, seed=0)
    envs.reset(options={"problem": problems})
    actions = np.random.default_rng(0).integers(256, size=(64, 700))
    steps = [envs.step(row) for row in actions]
    for index in (0, 349, 350, 699):
        single.reset(options={"problem": problems[index]})
        for action, (observations, rewards, *_) in zip(actions[:, index], steps, strict=True):
            row = {key: value[index] for key, value in observations.items()}
            assert_same(single.step(action)[:2], (row, rewards[index]))


def test_the_expert_plays_a_batch_under_gymnasiums_wrappers():
    envs = RecordEpisodeStatistics(gym.make_vec("OFDM-v0", num_envs=5, reward="sum-rate"))
    envs.reset(seed=0)
    for _ in range(64 + 1 + 64):
        info = envs.step(envs.unwrapped.expert_action())[4]
    np.testing.assert_allclose(64 * info["episode"]["r"], allocate(envs.unwrapped.problem).sum_rate)
    assert len(set(info["sum_rate"])) > 1


@pytest.mark.parametrize("actions", [[0, 24], [-1, 0], [0], [[0, 1]], [0.0, 1.0], [None, 1]])
def test_bad_actions_are_refused_and_change_nothing(actions):
    envs = OFDMVectorEnv(2, "tiny")
    envs.reset(seed=0)
    with pytest.raises(InputError, match="actions"):
        envs.step(actions)
    assert (envs.assignment == -1).all()


def test_actions_of_any_integer_layout_are_taken():
    envs = OFDMVectorEnv(2, "tiny")
    envs.reset(seed=0)
    envs.step(np.broadcast_to(np.uint8(9), 2))
    assert envs.assignment[:, 1].tolist() == [1, 1]


def test_a_loop_that_masks_with_minus_infinity_runs_past_an_episodes_end():
    envs = gym.make_vec("OFDM-v0", 2, scenario="tiny")
    info = envs.reset(seed=0)[1]
    legal = []
    for _ in range(12):
        assert_same(info["action_mask"], envs.action_masks())
        logits = np.where(info["action_mask"], 0.0, -np.inf)
        legal.append(int(np.isfinite(logits[0]).sum()))
        info = envs.step(logits.argmax(axis=1))[4]
    assert legal == [24, 21, 18, 15, 12, 9, 6, 3, 24, 24, 21, 18]


@pytest.mark.parametrize(("autoreset", "steps"), [("NextStep", 17), ("SameStep", 16)])
def test_gymnasiums_statistics_count_every_step_of_each_episode(autoreset, steps):
    if autoreset == "SameStep" and tuple(map(int, gym.__version__.split(".")[:2])) < (1, 4):
        pytest.skip("before 1.4, Gymnasium's wrapper takes every mode for next-step")
    envs = gym.make_vec("OFDM-v0", 2, scenario="tiny", autoreset_mode=autoreset)
    envs = RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    results = [envs.step(envs.action_space.sample()) for _ in range(steps)]
    episode = results[-1][4]["episode"]
    assert episode["l"].tolist() == [8, 8]
    np.testing.assert_allclose(episode["r"], sum(result[1] for result in results[-8:]))


@pytest.mark.parametrize("reward", ["dense", "sparse"])
def test_without_copies_a_threaded_batch_updates_the_same_observation(reward):
    kept, fresh = (OFDMVectorEnv(600, reward=reward, copy=copy) for copy in (False, True))
    first = kept.reset(seed=0)[0]
    assert_same(first, fresh.reset(seed=0)[0])
    for number, actions in enumerate(np.random.default_rng(0).integers(256, size=(66, 600))):
        ours, theirs = kept.step(actions), fresh.step(actions)
        if number in (0, 30, 63, 64, 65):
            assert_same(ours, theirs)
            assert_same(first, theirs[0])


def test_an_observation_that_is_updated_in_place_cannot_be_written_to():
    def doubled(observations):
        observations["gains"] *= 2
        return observations

    envs = TransformObservation(OFDMVectorEnv(2, "tiny", copy=False), doubled)
    with pytest.raises(ValueError, match="read-only"):
        envs.reset(seed=0)
