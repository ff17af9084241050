import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers.vector import RecordEpisodeStatistics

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
