"""The interfaces of `OFDMMultiCell-v0`, and what they refuse."""

import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from pettingzoo.test import parallel_api_test, parallel_seed_test

from helpers import assert_same
from ofdm_gym import (
    MULTICELL_SCENARIOS,
    InputError,
    MultiCellTrace,
    OFDMMultiCellEnv,
    get_scenario,
    make_multicell_baseline,
    multicell_parallel_env,
)
from ofdm_gym.multicell.rollout import roll_out
from vector_checks import assert_steps_like

ID, MODES = "ofdm_gym:OFDMMultiCell-v0", ("picks", "grants", "weights")
SMALL = {"num_cells": 3, "num_users": 2, "num_subchannels": 4, "num_slots": 5}
GAINS = np.random.default_rng(0).exponential(10, (6, 3, 2, 3, 4))


@pytest.mark.parametrize("mode", MODES)
def test_the_checkers_of_gymnasium_and_pettingzoo_have_no_warning(mode):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if mode == "grants":  # Its powers are in their own unit, not in the advised [-1, 1].
            warnings.filterwarnings("ignore", ".*symmetric and normalized")
        check_env(gym.make(ID, action_mode=mode, **SMALL).unwrapped, skip_render_check=True)
        parallel_api_test(multicell_parallel_env(action_mode=mode, **SMALL))
        parallel_seed_test(lambda: multicell_parallel_env(action_mode=mode, **SMALL))


def test_the_docstring_names_every_observation():
    assert all(key in OFDMMultiCellEnv.__doc__ for key in OFDMMultiCellEnv().observation_space)


@pytest.mark.parametrize("scenario", MULTICELL_SCENARIOS)
def test_observations_stay_in_their_space(scenario):
    env = gym.make(ID, scenario=scenario, action_mode="grants", num_slots=3)
    assert env.reset(seed=0)[0] in env.observation_space
    loud = np.zeros(env.action_space["power"].shape)
    loud[:, 0] = np.linspace(9, 1e6, len(loud))
    for power in (loud, 0 * loud, env.action_space.sample()["power"]):
        assert env.step({"owner": 0 * loud.astype(int), "power": power})[0] in env.observation_space
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.sample())


@pytest.mark.parametrize(
    ("mode", "autoreset"), [("picks", "NextStep"), ("grants", "SameStep"), ("weights", "SameStep")]
)
def test_the_vector_form_steps_like_single_environments(mode, autoreset):
    options = SMALL | {"action_mode": mode, "reward": "gain"}
    native = gym.make_vec(ID, 3, autoreset_mode=autoreset, **options)
    singles = [lambda: OFDMMultiCellEnv(**options)] * 3
    looped = gym.vector.SyncVectorEnv(singles, autoreset_mode=AutoresetMode(autoreset))
    assert_steps_like(native, looped, steps=13)


@pytest.mark.parametrize("name", ["pricing", "zhao-wang"])
def test_agents_that_each_see_one_cell_earn_what_the_benchmark_reports(name):
    env = multicell_parallel_env(action_mode=make_multicell_baseline(name).action_mode, **SMALL)
    observations, _ = env.reset(seed=0)
    rules, total = {agent: make_multicell_baseline(name) for agent in env.agents}, 0.0
    while env.agents:
        assert all(observations[agent] in env.observation_space(agent) for agent in env.agents)
        assert env.state() in env.state_space
        observations, rewards, *_ = env.step({a: rules[a](observations[a]) for a in env.agents})
        total += rewards["cell_1"]
    outcome = roll_out(make_multicell_baseline(name), env.central.trace, env.central.scenario)
    assert total == pytest.approx(5 * outcome.score.item(), abs=1e-3)


def test_a_method_gets_a_flat_batch_of_cells_unless_it_is_centralised():
    scenario, shapes = get_scenario("small-cells", **SMALL), set()

    def strongest(observations):
        shapes.add(observations["gain_db"].shape)
        return observations["gain_db"].argmax(axis=-2)

    traces = scenario.sample(2, seed=0)
    flat = roll_out(strongest, traces, scenario)
    strongest.centralised = True
    assert_same(flat.rates, roll_out(strongest, traces, scenario).rates)
    assert shapes == {(6, 2, 4), (2, 3, 2, 4)}
    with pytest.raises(InputError, match="set centralised = True"):
        roll_out(lambda _: np.zeros((2, 12), int), traces, scenario)


def test_own_gains_come_as_an_array_a_file_or_a_function():
    np.save("gains.npy", 10 * np.log10(GAINS))
    for options in (
        {"channels": GAINS},
        {"channels": np.sqrt(GAINS * 4) * 1j, "channel_options": {"noise_power": 4}},
        {"channels": "gains.npy", "channel_options": {"unit": "db"}},
        {"channels": lambda rng, size: GAINS, **SMALL},
    ):
        np.testing.assert_allclose(get_scenario("small-cells", **options).sample().gains, GAINS)
    windows = get_scenario("small-cells", channels=GAINS, num_slots=3).sample(40, seed=0).gains
    assert set(windows[:, 0, 0, 0, 0, 0]) == set(GAINS[:3, 0, 0, 0, 0])


def test_a_trace_is_a_read_only_copy_that_can_be_indexed_and_pickled():
    traces = MultiCellTrace(np.stack([GAINS, 2 * GAINS]), np.ones((3, 2)))
    assert_same(pickle.loads(pickle.dumps(traces[1])).gains, 2 * GAINS)
    assert traces[:1].min_rates.shape == (1, 3, 2) and not traces[[1]].gains.flags.writeable


def test_the_picture_and_the_text_follow_the_episode():
    for mode in ("rgb_array", "ansi"):
        env = gym.make(ID, render_mode=mode, **SMALL)
        env.reset(seed=0)
        first = env.render()
        env.step(np.arange(12) % 3)
        assert not np.array_equal(first, env.render())
    assert "0:1.00  1:1.00       -  0:1.00" in env.render()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": GAINS[0]}, r"shape \(1 \+ slots, cells, users, cells, subchannels\)"),
        ({"channels": GAINS[:, :2]}, r"has \(6, 2, 2, 3, 4\)"),
        ({"channels": GAINS[:1]}, "row 0 is the slot before the first"),
        ({"channels": -GAINS}, "unit='db'"),
        ({"channels": "absent.csv"}, "numpy.save"),
        ({"channels": GAINS, "num_slots": 9}, "num_slots is 9 but the channels have 5"),
        ({"channels": GAINS, "num_cells": 4}, "num_cells is 4 but"),
        ({"channels": GAINS, "power_dbm": 3}, "no effect on your own channels"),
        ({"channels": GAINS, "channel_options": {"axes": "user"}}, "unit, noise_power"),
        ({"channels": lambda rng, size: GAINS}, "was asked for"),
        ({"site_spacing_m": 200}, "needs layout='hexagonal'"),
        ({"scenario": "macro-cells", "min_distance_m": 400}, "beyond the cell's edge"),
        ({"delay_spread_ns": 30}, "no effect on Rayleigh"),
        ({"min_rates": [1, 2]}, r"\(cells, users\) = \(7, 4\)"),
        ({"num_cells": 1000}, "GB of memory"),
        ({"scenario": "rush"}, "a scenario of OFDMScheduler-v0"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        OFDMMultiCellEnv(**options).reset(seed=0)


@pytest.mark.parametrize(
    ("mode", "action", "message"),
    [
        ("picks", np.full(12, 3), "between 0 and 2"),
        ("picks", np.zeros(12), "integers"),
        ("picks", np.zeros(4, int), r"shape \(12,\)"),
        ("weights", np.full((3, 6), 1.5), "clip them"),
        ("weights", np.full((3, 6), np.nan), "diverged"),
        ("grants", {"owner": np.zeros((3, 4), int)}, "owner and power"),
        ("grants", {"owner": np.zeros((3, 4), int), "power": -np.ones((3, 4))}, "not negative"),
    ],
)
def test_an_illegal_action_is_refused_and_changes_nothing(mode, action, message):
    env = OFDMMultiCellEnv(action_mode=mode, **SMALL)
    observation, _ = env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert_same({key: x[None] for key, x in observation.items()}, env.simulator.observe()[0])


def test_other_mistakes_are_named():
    env, agents = OFDMMultiCellEnv(), multicell_parallel_env(**SMALL)
    observations, _ = agents.reset(seed=0)
    for mistake, message in [
        (lambda: gym.make_vec(ID, 100_000), "take at most 1695 at once"),
        (lambda: env.reset(options={"trace": MultiCellTrace(GAINS, 1)}), "7 cells x 4 users"),
        (lambda: setattr(env, "num_neighbours", 2), "make a new one"),
        (lambda: setattr(env, "num_cells", 2), "make a new environment"),
        (lambda: multicell_parallel_env(credit="mine"), "team, own, difference"),
        (lambda: agents.reset(options={"traces": 1}), "Did you mean 'trace'"),
        (lambda: agents.step({"cell_0": np.zeros(4, int)}), "an action for each"),
        (lambda: agents.step(dict.fromkeys(agents.agents, 0)), "cell_0's action must have shape"),
        (lambda: make_multicell_baseline("wmmse+fresh")(observations["cell_0"]), "all cells"),
    ]:
        with pytest.raises(InputError, match=message):
            mistake()
