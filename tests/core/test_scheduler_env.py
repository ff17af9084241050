import copy
import json
import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from helpers import assert_same
from ofdm_gym import (
    SCHEDULING_SCENARIOS,
    InputError,
    OFDMSchedulerEnv,
    OFDMSchedulerVectorEnv,
    Trace,
    get_scenario,
    make_scheduler,
)
from ofdm_gym.scheduling.simulation.rollout import roll_out
from vector_checks import assert_steps_like

MODES = ("weights", "picks", "grants")
SMALL = {"num_users": 4, "num_subchannels": 3, "num_slots": 12, "warmup_slots": 10}


def row(batch, index):
    if isinstance(batch, dict):
        return {key: value[index] for key, value in batch.items() if not key.startswith("_")}
    return batch[index]


def random_steps(env, count):
    env.action_space.seed(0)
    return [env.step(env.action_space.sample()) for _ in range(count)]


@pytest.mark.parametrize("mode", MODES)
def test_gymnasium_checker_has_no_warning(mode):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "a deadline of")  # The test's episodes are short.
        if mode == "grants":  # Its powers are in their own unit, not in the advised [-1, 1].
            warnings.filterwarnings("ignore", ".*symmetric and normalized")
        env = gym.make("ofdm_gym:OFDMScheduler-v0", action_mode=mode, **SMALL)
        check_env(env.unwrapped, skip_render_check=mode != "weights")
    assert env.reset(seed=0)[0] in env.observation_space


def test_the_docstring_names_every_observation():
    assert all(key in OFDMSchedulerEnv.__doc__ for key in OFDMSchedulerEnv().observation_space)


@pytest.mark.parametrize("reward", ["score", "gain"])
def test_an_episode_is_truncated_and_returns_t_times_its_score(reward):
    env = OFDMSchedulerEnv(reward=reward, num_slots=60, sinr_range_db=(0, 8))
    action = np.zeros(48, np.float32)
    env.reset(seed=0)
    _, rewards, terminated, truncated, infos = zip(*map(env.step, [action] * 60), strict=True)
    assert not any(terminated)
    assert truncated == (False,) * 59 + (True,)
    with pytest.raises(ResetNeeded):
        env.step(action)

    delivered, lost = (sum(info[key] for info in infos) for key in ("delivered_bits", "lost_bits"))
    has_packets = env.trace.deadlines > 0
    loss = np.mean(lost[has_packets] / env.trace.arrivals.sum(axis=0)[has_packets])
    score = delivered.sum() / (13 * 720e3 * 0.06) - 20 * loss
    if reward == "gain":
        score -= roll_out(make_scheduler("zhao-wang", env.scenario), env.trace, env.scenario).score[
            0
        ]
    assert loss > 0
    assert sum(rewards) == pytest.approx(60 * score)


@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize(
    ("mode", "reward", "is_copied"),
    [("weights", "score", True), ("picks", "gain", True), ("grants", "score", False)],
)
def test_matches_sync_vector_env_through_autoresets(mode, reward, is_copied, autoreset):
    options = {"action_mode": mode, "reward": reward, **SMALL}
    native = gym.make_vec(
        "OFDMScheduler-v0", 3, autoreset_mode=autoreset, copy=is_copied, **options
    )
    assert isinstance(native, OFDMSchedulerVectorEnv)
    makers = [lambda: OFDMSchedulerEnv(**options)] * 3
    assert_steps_like(native, gym.vector.SyncVectorEnv(makers, autoreset_mode=autoreset))


def test_a_threaded_batch_matches_the_single_environment():
    envs, single = OFDMSchedulerVectorEnv(220, num_slots=25), OFDMSchedulerEnv()
    envs.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-1, 1, (25, 220, 48))
    steps = [envs.step(batch) for batch in actions]
    for index in (0, 109, 110, 219):
        single.reset(options={"trace": envs.trace[index]})
        for action, step in zip(actions[:, index], steps, strict=True):
            assert_same(single.step(action), [row(part, index) for part in step])


def test_one_trace_serves_every_copy_and_a_list_gives_each_its_own():
    envs = OFDMSchedulerVectorEnv(2, **SMALL)
    traces = envs.scenario.sample(2, seed=0)
    for given, expected in ((traces[1], [1, 1]), (traces, [0, 1]), (list(traces)[::-1], [1, 0])):
        envs.reset(options={"trace": given})
        assert_same(vars(envs.trace), vars(traces[expected]))


@pytest.mark.parametrize("mode", MODES)
def test_observations_stay_in_their_space_at_the_extremes(mode):
    gains = np.tile([[0.0, 1e60, 1.0], [1e60] * 3, [0.0] * 3, [1e-300] * 3], (9, 1, 1))
    gains[::2] = gains[::2, ::-1]
    arrivals = np.tile([0, 1e14, 1e-9, 1e14], (9, 1))
    env = OFDMSchedulerEnv(action_mode=mode, report_period=1, **SMALL)
    first = env.reset(options={"trace": Trace(gains, arrivals, [0, 10_000, 1, 2], 0 * arrivals)})
    steps = random_steps(env, 9)
    for observation, *_ in (first, *steps):
        assert observation in env.observation_space
        assert {value.dtype for value in observation.values()} == {np.dtype(np.float32)}
    assert np.isfinite([step[1] for step in steps]).all()


@pytest.mark.parametrize("name", SCHEDULING_SCENARIOS)
def test_every_scenario_plays_with_one_info_structure_and_reuses_no_array(name):
    env = OFDMSchedulerEnv(name, num_slots=30)
    kept = [env.reset(seed=2**70)]
    copies = copy.deepcopy(kept)
    for _ in range(30):
        observation, reward, _, _, info = env.step(env.action_space.sample())
        assert isinstance(reward, float)
        assert np.isfinite(reward)
        kept.append((observation, info))
        copies.append(copy.deepcopy(kept[-1]))
    env.reset()
    assert_same(kept, copies)
    forms = {tuple((key, v.shape, v.dtype) for key, v in info.items()) for _, info in kept}
    shape = (env.scenario.num_users,)
    assert forms == {tuple((k, shape, np.dtype(float)) for k in ("delivered_bits", "lost_bits"))}


def test_only_the_environments_own_generator_is_used():
    def trace(seed):
        np.random.seed(0)  # noqa: NPY002
        env = OFDMSchedulerEnv(**SMALL)
        env.reset(seed=seed)
        return vars(env.trace)

    assert (trace(None)["luck"] != trace(None)["luck"]).all()
    assert_same(trace(5), trace(5))


def test_the_spec_rebuilds_the_environment_from_json():
    env = gym.make("OFDMScheduler-v0", scenario="walk", traffic=[{"class": "gaming"}], **SMALL)
    text = env.spec.to_json()
    assert json.loads(text)["entry_point"] == "ofdm_gym:OFDMSchedulerEnv"
    assert_same(gym.make(EnvSpec.from_json(text)).reset(seed=1), env.reset(seed=1))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("reward", ["score", "gain"])
def test_a_copy_made_midway_plays_on_by_itself(clone, reward):
    env = OFDMSchedulerEnv(reward=reward, **SMALL)
    env.reset(seed=0)
    random_steps(env, 3)
    assert_same(random_steps(clone(env), 9), random_steps(env, 9))


GRANTS = {"owner": [0, 1, 4], "power": [1.0, 1.0, 1.0], "mcs": [0, 5, 5, 5]}


@pytest.mark.parametrize(
    ("mode", "action", "message"),
    [
        ("weights", [0.0] * 15 + [np.nan], "user 3 hold NaN"),
        ("weights", [2.0] * 16, "between -1 and 1"),
        ("weights", np.zeros((4, 4)), r"shape \(16,\), got \(4, 4\)"),
        ("weights", None, "must hold numbers"),
        ("weights", GRANTS, "must hold numbers"),
        ("picks", [0, 1, 4], "between 0 and 3"),
        ("picks", [0.0, 1.0, 2.0], "integers"),
        ("grants", GRANTS | {"owner": [0, 1, 5]}, "owner must lie between 0 and 4"),
        ("grants", GRANTS | {"mcs": [0, 0, 0, 99]}, "mcs must lie between"),
        ("grants", GRANTS | {"mcs": [0]}, r"mcs must have shape \(4,\)"),
        ("grants", GRANTS | {"power": [1, -1, 1]}, "power holds -1"),
        ("grants", {"owner": [0, 1, 2]}, "dictionary of owner, power and mcs"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(mode, action, message):
    env, twin = (OFDMSchedulerEnv(action_mode=mode, **SMALL) for _ in range(2))
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert_same(random_steps(env, 12), random_steps(twin, 12))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_envs": 100_000}, "GB of memory.*take at most"),
        ({"reward": "dense"}, "unknown reward"),
        ({"action_mode": "pair"}, "unknown action_mode"),
        ({"scenario": "paper"}, "'paper' is a scenario of OFDM-v0"),
        ({"scenario": get_scenario("tiny")}, "'tiny' is a scenario of OFDM-v0"),
    ],
)
def test_bad_settings_are_refused_before_any_reset(options, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("OFDMScheduler-v0", **options)


def test_bad_reset_options_are_refused():
    envs = OFDMSchedulerVectorEnv(2, **SMALL)
    traces = envs.scenario.sample(3, seed=0)
    for options, message in [
        ({"problem": None}, "unknown reset option"),
        ({"trace": traces.gains}, "must be a Trace"),
        ({"trace": traces}, "a batch of 2"),
        ({"trace": list(traces)}, "lists 3 for 2"),
        ({"trace": get_scenario("city", num_slots=2).sample()}, "matching num_users"),
    ]:
        with pytest.raises(InputError, match=message):
            envs.reset(options=options)


def scripted(render_mode):
    """User 0 is best effort. User 1's only block fails, so it loses its packet of 100 bits."""
    env = OFDMSchedulerEnv(
        action_mode="grants", render_mode=render_mode, traffic="gaming", num_users=2,
        num_subchannels=3,
    )  # fmt: skip
    gains, luck = np.tile([[1e6], [0.0]], (2, 1, 3)), np.full((2, 2), 0.5)
    env.reset(options={"trace": Trace(gains, [[0, 100], [0, 0]], [0, 2], luck)})
    return env, {"owner": [0, 1, 2], "power": [1, 1, 0], "mcs": [0, 0]}


def test_ansi_shows_owners_failures_and_losses():
    env, grants = scripted("ansi")
    assert env.render().startswith("0 of 2 slots")
    _, rewards, *_, infos = zip(env.step(grants), env.step(grants), strict=True)
    title, _, first, second, _, best_effort, packets = env.render().splitlines()
    assert title.endswith(f"100.0% lost, score {sum(rewards) / 2:.2f}")
    assert (first.split(), second.split()) == (["0", "0", "1x", "."], ["1", "0", ".", "."])
    assert best_effort.split()[:2] == ["0", f"{infos[0]['delivered_bits'][0] / 1000:.3f}"]
    assert packets.split() == ["1", "0.000", "2", "0", "100.0%"]


@pytest.mark.filterwarnings("ignore:a deadline of")
@pytest.mark.filterwarnings("error")
def test_the_picture_marks_the_failed_block_and_the_lost_packet():
    from ofdm_gym.envs.canvas import blank

    env, grants = scripted("rgb_array")
    first = env.render()
    env.step(grants)
    env.step(grants)
    last = env.render()
    assert (first.shape, first.dtype) == (last.shape, np.uint8)
    assert (first != last).any()
    grid, queues, *_ = env._simulator.paint(0, blank()).axes
    assert grid.lines[0].get_xydata().tolist() == [[0, 1]]  # slot 0, subchannel 1
    assert queues.lines[0].get_xydata().tolist() == [[1, 1]]  # slot 1, user 1


def test_a_render_mode_set_midway_waits_for_the_next_episode():
    env, grants = scripted(None)
    env.step(grants)
    env.render_mode = "ansi"
    with pytest.raises(InputError, match="reset"):
        env.render()
    env.reset()
    env.step(grants)
    assert env.render().startswith("1 of 400 slots")


def test_record_video():
    pytest.importorskip("moviepy")
    env = gym.make("OFDMScheduler-v0", render_mode="rgb_array", num_slots=2)
    env = gym.wrappers.RecordVideo(env, "videos")
    env.reset(seed=0)
    random_steps(env, 2)
    env.close()
    assert next(Path("videos").glob("*.mp4")).stat().st_size > 10_000
