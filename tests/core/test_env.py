import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from helpers import assert_same, random_legal
from ofdm_gym import SCENARIOS, InputError, OFDMEnv, Problem, allocate, distribute_power

MODES = ("pair", "user")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", SCENARIOS)
def test_gymnasium_checker_has_no_warning(name, mode):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gym.make("OFDM-v0", scenario=name, action_mode=mode)
        check_env(env.unwrapped, skip_render_check=(name, mode) != ("tiny", "pair"))
    assert env.reset(seed=0)[0] in env.observation_space


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", SCENARIOS)
def test_following_the_expert_earns_zero_and_reproduces_allocate(name, mode):
    env = OFDMEnv(name, action_mode=mode, skip_hopeless=False)
    for seed in range(8):
        env.reset(seed=seed)
        for left in reversed(range(env.scenario.num_subchannels)):
            _, reward, terminated, truncated, info = env.step(env.expert_action())
            assert (reward, terminated, truncated) == (0, left == 0, False)
        expected = allocate(env.problem)
        np.testing.assert_array_equal(env.assignment, expected.assignment)
        assert info["sum_rate"] == info["expert_sum_rate"] == pytest.approx(expected.sum_rate)
        assert info["is_success"] == expected.feasible


@pytest.mark.parametrize("reward", ["dense", "sparse", "sum-rate"])
@pytest.mark.parametrize("mode", MODES)
def test_the_return_of_random_play(mode, reward):
    env, rng = OFDMEnv("mixed", action_mode=mode, reward=reward), np.random.default_rng(0)
    for seed in range(20):
        env.reset(seed=seed)
        rewards = [env.step(random_legal(env.action_masks(), rng))[1] for _ in range(64)]
        baseline = 0 if reward == "sum-rate" else allocate(env.problem).sum_rate
        reached = distribute_power(env.problem, env.assignment).sum_rate
        assert 64 * sum(rewards) == pytest.approx(reached - baseline, abs=1e-6)
        assert reward == "dense" or not any(rewards[:-1])


def test_each_dense_reward_is_the_change_in_the_experts_finish():
    env, rng = OFDMEnv("tiny"), np.random.default_rng(0)
    for seed in range(40):
        value = env.reset(seed=seed)[1]["expert_sum_rate"]
        for _ in range(8):
            strays = rng.random() < 0.4
            reward = env.step(env.action_space.sample() if strays else env.expert_action())[1]
            before, value = value, allocate(env.problem, partial_assignment=env.assignment).sum_rate
            assert 8 * reward == pytest.approx(value - before, abs=1e-9)


def test_the_observation_means_what_the_docstring_says():
    env = OFDMEnv(num_users=3, num_subchannels=2)
    env.reset(options={"problem": Problem([[30, 0], [1, 1], [1, 1]], [4, 1, 0], 2)})
    observation = env.step(0)[0]
    expected = {
        "assignment": [[1, 0], [0, 0], [0, 0]],
        "gains": [[np.log10(30) / 5, -3], [0, 0], [0, 0]],
        "min_rates": [2, 0.5, 0],
        "power_need": [np.log10(15 / 30 / 2) / 5, 3, -3],
        "water_level": [np.log10(16 / 30) / 5, 3, -3],
    }
    for key, values in expected.items():
        np.testing.assert_allclose(observation[key], values, atol=1e-6)


def test_a_taken_subchannel_becomes_the_users_best_free_one():
    env = OFDMEnv(num_users=2, num_subchannels=3)
    env.reset(options={"problem": Problem([[1, 2, 3], [9, 1, 5]], 0, 1)})
    assert not env.step(0)[4]["invalid_action"]
    info = env.step(3)[4]
    assert info["invalid_action"]
    assert env.assignment.tolist() == [0, -1, 1]
    assert info["action_mask"].tolist() == env.action_masks().tolist() == [0, 1, 0, 0, 1, 0]


def test_info_keeps_its_structure_and_no_array_is_reused():
    env = OFDMEnv("tiny")
    observation, info = env.reset(seed=2**70)
    first = copy.deepcopy((observation, info))
    for _ in range(8):
        later = env.step(env.action_space.sample(mask=env.action_masks().astype(np.int8)))[4]
        assert {key: type(value) for key, value in later.items()} == {
            key: type(value) for key, value in info.items()
        }
        assert later["action_mask"].dtype == np.int8
    env.reset()
    assert_same((observation, info), first)


def test_only_the_environments_own_generator_is_used():
    np.random.seed(0)  # noqa: NPY002
    first = OFDMEnv().reset()[0]["gains"]
    np.random.seed(0)  # noqa: NPY002
    assert (OFDMEnv().reset()[0]["gains"] != first).any()
    assert_same(OFDMEnv().reset(seed=5), OFDMEnv().reset(seed=5))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_midway_plays_on_by_itself(clone):
    env = OFDMEnv("tiny")
    env.reset(seed=0)
    env.step(0)
    twin = clone(env)
    assert_same([twin.step(9) for _ in range(7)], [env.step(9) for _ in range(7)])
    assert_same(twin.assignment, env.assignment)


def test_hopeless_problems_are_redrawn_unless_asked_for():
    def outages(**options):
        env = OFDMEnv(power_budget=0.05, **options)
        return sum(env.reset(seed=seed)[1]["expert_sum_rate"] == 0 for seed in range(100))

    assert outages() < 20 < outages(skip_hopeless=False)
    with pytest.raises(InputError, match="the scenario is infeasible"):
        OFDMEnv(min_rates=5000).reset(seed=0)


@pytest.mark.parametrize("action", [-1, 24, 2**70, 1.0, "1", None, np.array([1, 2])])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = OFDMEnv("tiny")
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert (env.assignment == -1).all()


def test_a_step_outside_an_episode_is_refused():
    env = OFDMEnv(num_users=1, num_subchannels=1, min_rates=0)
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset()
    env.step(0)
    for call in (lambda: env.step(0), env.expert_action):
        with pytest.raises(ResetNeeded):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_user": 3}, "Did you mean 'num_users'"),
        ({"reward": "shaped"}, "unknown reward"),
        ({"action_mode": "pairs"}, "unknown action_mode"),
        ({"skip_hopeless": "no"}, "True or False"),
    ],
)
def test_unknown_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        gym.make("OFDM-v0", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problems": None}, "unknown reset option"),
        ({"problem": np.ones((4, 64))}, "must be a Problem"),
        ({"problem": Problem(np.ones((2, 2)), 0, 1)}, "matching num_users"),
    ],
)
def test_bad_reset_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        OFDMEnv().reset(options=options)
