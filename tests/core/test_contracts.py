"""What Gymnasium and the libraries built on it expect of both environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from helpers import assert_same
from ofdm_gym import InputError, OFDMEnv, get_scenario

CELL = {"num_users": 4, "num_subchannels": 3, "num_slots": 8, "warmup_slots": 10}
SCENARIOS = {"OFDM-v0": get_scenario("tiny"), "OFDMScheduler-v0": get_scenario("rush", **CELL)}
CHANGES = {"OFDM-v0": ("power_budget", 50.0), "OFDMScheduler-v0": ("ack_delay", 1)}
REWARDS = {"OFDM-v0": "sum-rate", "OFDMScheduler-v0": "gain"}

each_environment = pytest.mark.parametrize("env_id", SCENARIOS)
each_form = pytest.mark.parametrize("count", [None, 2])


def make(env_id, count=None, **options):
    options = {"scenario": SCENARIOS[env_id]} | options
    return gym.make_vec(env_id, count, **options) if count else gym.make(env_id, **options)


def assign(env, name, value):
    (env.set_wrapper_attr if isinstance(env, gym.Env) else env.set_attr)(name, value)


def play(env, steps=8):
    env.action_space.seed(0)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


@each_environment
@each_form
def test_an_unknown_keyword_is_a_type_error_in_pythons_words(env_id, count):
    with pytest.raises(TypeError, match="got an unexpected keyword argument 'frameskip'") as caught:
        make(env_id, count, frameskip=1)
    assert isinstance(caught.value, InputError)


@each_environment
@each_form
@pytest.mark.parametrize("setting", ["scenario", "override", "reward"])
def test_an_assigned_setting_applies_from_the_next_reset(env_id, count, setting):
    name, value = ("reward", REWARDS[env_id]) if setting == "reward" else CHANGES[env_id]
    env, old, new = make(env_id, count), make(env_id, count), make(env_id, count, **{name: value})
    if setting == "scenario":
        name, value = "scenario", new.unwrapped.scenario
    assert_same(env.reset(seed=0), old.reset(seed=0))
    assign(env, name, value)
    assert getattr(env.unwrapped, name) == value
    before = play(env)
    assert_same(before, play(old))
    assert_same(env.reset(seed=0), new.reset(seed=0))
    after = play(env)
    assert_same(after, play(new))
    with pytest.raises(AssertionError):
        assert_same(before, after)


@each_environment
def test_an_autoreset_takes_up_the_new_scenario(env_id):
    name, value = CHANGES[env_id]
    envs, new = make(env_id, 2), make(env_id, 2, **{name: value})
    for each in (envs, new):
        each.reset(seed=0)
        play(each)
        each.np_random = np.random.default_rng(1)
    setattr(envs, name, value)
    assert_same(play(envs), play(new))


def test_skip_hopeless_can_be_assigned():
    env = OFDMEnv("tiny", min_rates=5000)
    env.skip_hopeless = False
    assert env.reset(seed=0)[1]["expert_sum_rate"] == 0


@each_environment
@each_form
def test_a_setting_that_cannot_apply_is_refused_and_changes_nothing(env_id, count):
    env, twin = make(env_id, count), make(env_id, count)
    foreign = next(scenario for other, scenario in SCENARIOS.items() if other != env_id)
    refused = [
        ("scenario", get_scenario(SCENARIOS[env_id], num_users=5), "5 users x"),
        ("num_subchannels", 9, "9 subchannels"),
        ("scenario", foreign, f"is a scenario of {foreign.env_id}"),
        ("scenario", foreign.name, f"is a scenario of {foreign.env_id}"),
        ("fading", "fast", "unknown fading"),
        ("reward", "shaped", "unknown reward"),
        ("render_mode", "film", "unknown render_mode"),
        ("action_mode", "user", "cannot change"),
    ]
    if count:
        fixed = {"num_envs": 3, "copy": False, "autoreset_mode": "SameStep"}
        refused += [(name, value, "cannot change") for name, value in fixed.items()]
        refused.append(("render_mode", "human", "no window"))
    for name, value, message in refused:
        with pytest.raises(InputError, match=message):
            setattr(env.unwrapped, name, value)
    assert_same((env.reset(seed=0), play(env)), (twin.reset(seed=0), play(twin)))


def test_a_subclass_may_note_its_arguments_under_the_settings_names():
    class Mine(OFDMEnv):
        def __init__(self, num_users):
            self.num_users = num_users
            super().__init__(num_users=self.num_users)

    assert Mine(2).action_space.n == 2 * 64


@each_environment
def test_a_vector_reads_and_sets_attributes_as_sync_vector_env_does(env_id):
    name, value = CHANGES[env_id]
    native, looped = make(env_id, 2), make(env_id, 2, vectorization_mode="sync")
    for envs in (native, looped):
        envs.set_attr(name, [value, value])
        envs.reset(seed=[1, 2])
    assert native.get_attr(name) == looped.get_attr(name) == (value, value)
    assert native.call("action_space") == looped.call("action_space")
    instance = "problem" if env_id == "OFDM-v0" else "trace"
    assert_same(*([vars(each) for each in envs.get_attr(instance)] for envs in (native, looped)))
    with pytest.raises(InputError, match="share one"):
        native.set_attr(name, [value, 2 * value])


@each_environment
@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_autoreset_mode_is_an_attribute_too(env_id, mode):
    envs = make(env_id, 2, autoreset_mode=mode.value)
    envs.autoreset_mode = envs.metadata["autoreset_mode"]
    assert envs.autoreset_mode is mode


@each_environment
def test_without_autoreset_an_all_true_mask_resets(env_id):
    envs, twin = make(env_id, 2, autoreset_mode="Disabled"), make(env_id, 2)
    assert_same(envs.reset(seed=0), twin.reset(seed=0))
    play(envs)
    with pytest.raises(ResetNeeded):
        play(envs, 1)
    for mask in ([True, False], [True], [1, 1]):
        with pytest.raises(InputError, match="reset_mask"):
            envs.reset(options={"reset_mask": np.array(mask)})
    assert_same(envs.reset(options={"reset_mask": np.ones(2, bool)}), twin.reset())


@each_environment
def test_a_list_of_seeds_holds_until_one_seed_replaces_it(env_id):
    envs, looped = make(env_id, 2), make(env_id, 2, vectorization_mode="sync")
    for seed in ([3, 2**70], None, [None, 3], [None, None]):
        assert_same(envs.reset(seed=seed), looped.reset(seed=seed))
    assert_same(envs.reset(seed=3), make(env_id, 2).reset(seed=3))
    for seed in ([1], [1, -1], [1, 0.5], [1, [2]], -1):
        with pytest.raises(InputError, match="seed"):
            envs.reset(seed=seed)


@each_environment
def test_every_listed_render_mode_of_a_vector_works(env_id):
    kinds = {"rgb_array": np.ndarray, "ansi": str}
    envs = make(env_id, 1)
    assert envs.metadata["render_modes"] == list(kinds)
    for envs.render_mode, kind in kinds.items():
        envs.reset(seed=0)
        assert [type(frame) for frame in envs.render()] == [kind]


@each_environment
def test_sync_vector_env_leaves_the_class_metadata_alone(env_id):
    make(env_id, 1, vectorization_mode="sync")
    assert "autoreset_mode" not in make(env_id).metadata
