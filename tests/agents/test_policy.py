import pickle
from pathlib import Path

import numpy as np
import pytest
import torch

import ofdm_agents
from ofdm_agents import Policy, load_policy
from ofdm_agents.allocation.evaluation.rollout import random_picker
from ofdm_agents.allocation.incremental import Inputs
from ofdm_agents.allocation.network import Network
from ofdm_gym import InputError, OFDMEnv, Problem, allocate, get_scenario, load_gains, upper_bound
from ofdm_gym.allocation.simulation.episodes import Episodes


@pytest.mark.parametrize(
    ("options", "count", "share"),
    [
        ({"scenario": "paper"}, 3000, 0.99),
        ({"scenario": "crowded"}, 1500, 0.94),
        ({"num_users": 24, "num_subchannels": 128, "power_budget": 10}, 300, 0.95),
    ],
)
def test_pretrained_is_near_the_bound(options, count, share):
    problems = get_scenario(**options).sample(count, seed=0)
    assert (
        load_policy("pretrained")(problems).sum_rate.mean() > share * upper_bound(problems).mean()
    )


@pytest.mark.parametrize(
    ("name", "noise_power", "budget"), [("polyu_8users.npy", 1, 30), ("csu_13users.npy", 1e-7, 52)]
)
def test_pretrained_beats_the_expert_on_measured_channels(outside_data, name, noise_power, budget):
    gains = load_gains(outside_data / "channels" / name, noise_power=noise_power)
    problems = Problem(gains, 10, budget)
    assert load_policy()(problems).sum_rate.mean() > allocate(problems).sum_rate.mean()


def test_pretrained_is_level_with_the_expert_where_users_fill_the_band():
    size = {"num_users": 32, "num_subchannels": 32, "min_rates": 2, "power_budget": 30}
    problems = get_scenario(**size).sample(500, seed=0)
    assert load_policy()(problems).sum_rate.mean() >= allocate(problems).sum_rate.mean()


@pytest.mark.parametrize("side", ["allocation", "scheduling"])
def test_pretrained_is_small(side):
    files = list(Path(ofdm_agents.__file__).with_name(side).glob("pretrained/*"))
    assert 0 < sum(file.stat().st_size for file in files) < 10**6


def test_calling_a_policy_equals_playing_it():
    policy, env = load_policy(), OFDMEnv()
    observation, _ = env.reset(seed=0)
    for _ in range(64):
        observation, *_, info = env.step(policy.act(observation))
        assert not info["invalid_action"]
    np.testing.assert_array_equal(policy(env.problem).assignment, env.assignment)


@pytest.mark.parametrize("levels", [None, 3], ids=["distinct gains", "ties and zeros"])
def test_updated_inputs_equal_those_computed_anew(levels):
    rng, network = np.random.default_rng(0), load_policy().network
    gains = rng.integers(levels, size=(8, 5, 12)) if levels else rng.exponential(size=(8, 5, 12))
    episodes, pick = Episodes(Problem(gains, 1, 20)), random_picker(rng)
    observations, masks = episodes.observe()
    inputs = Inputs(network, observations)
    while episodes.steps_left:
        actions = pick(episodes, observations, masks)
        observations, masks, _ = episodes.step(actions)
        inputs.advance(actions, observations)
        anew, _ = network({key: torch.from_numpy(part) for key, part in observations.items()})
        torch.testing.assert_close(inputs.distribution(1.0).logits(), anew)


@pytest.mark.parametrize(
    "gains",
    [[[5.0]], np.zeros((2, 3)), np.ones((5, 2)), [[1e-30, 1e30], [1e30, 0]], np.empty((0, 2, 3))],
)
def test_a_policy_takes_any_problem(gains):
    problem = Problem(gains, 1, 1)
    assert np.all(load_policy()(problem).sum_rate <= upper_bound(problem))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda seen: seen | {"gains": np.stack([seen["gains"]] * 2)}, "assignment has shape"),
        (lambda seen: seen | {"power_need": seen["power_need"][:2]}, "power_need has shape"),
        (lambda seen: seen | {"gains": seen["gains"].ravel()}, "gains must have shape"),
        (lambda seen: seen | {"gains": seen["gains"] * np.nan}, "never gives"),
        (lambda seen: {"gains": seen["gains"]}, "an observation of OFDM-v0"),
        (lambda seen: seen["gains"], "an observation of OFDM-v0"),
    ],
)
def test_act_refuses_what_is_not_an_observation(change, message):
    observation, _ = OFDMEnv("tiny").reset(seed=0)
    with pytest.raises(InputError, match=message):
        Policy(Network(width=8, depth=1)).act(change(observation))


def test_pickles_find_the_policy_in_its_released_module():
    assert pickle.loads(b"cofdm_agents.policies.policy\nPolicy\n.") is Policy


def test_only_an_allocator_can_be_guarded():
    with pytest.raises(InputError, match="OFDMScheduler-v0, where guarded has no effect"):
        load_policy("pretrained-scheduler", guarded=True)


def test_a_guarded_policy_has_no_outage_that_the_expert_avoids():
    torch.manual_seed(0)
    untrained, problems = Network(width=8, depth=1), get_scenario("mixed").sample(200, seed=0)
    served = allocate(problems).feasible
    assert not Policy(untrained)(problems).feasible[served].all()
    assert Policy(untrained, guarded=True)(problems).feasible[served].all()


def test_a_saved_policy_loads_whole_and_is_not_replaced():
    policy = Policy(Network(width=8, depth=3))
    policy.save("mine")
    torch.testing.assert_close(
        load_policy("mine").network.state_dict(), policy.network.state_dict()
    )
    with pytest.raises(InputError, match="exists"):
        policy.save("mine")


def test_pickled_weights_are_refused():
    policy = Policy(Network(width=8, depth=1))
    policy.save("mine")
    torch.save(policy.network.state_dict(), "mine/policy.safetensors")
    with pytest.raises(InputError, match="damaged"):
        load_policy("mine")
