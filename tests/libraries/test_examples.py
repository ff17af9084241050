"""The examples against the real libraries. `make test-examples` installs them."""

import re
import runpy

import gymnasium
import numpy as np
import pytest

import ofdm_agents
from helpers import ROOT, run_python

EXAMPLES = ROOT / "examples"


def gains_in(printed):
    return [float(gain) for gain in re.findall(r"gain over the expert: (\S+)", printed)]


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("cleanrl_masked.py", "--rounds=100"),
        ("torchrl_ppo.py", "--rounds=40"),
        ("tianshou_dqn.py", "--steps=8000"),
    ],
)
def test_a_masked_learner_improves_and_makes_no_invalid_pick(name, argument):
    printed = run_python(EXAMPLES / name, argument)
    assert set(re.findall(r"invalid picks: (\d+)", printed)) == {"0"}
    first, *_, last = gains_in(printed)
    assert last > first + 0.5


def test_rllib_trains_an_iteration_with_no_invalid_pick():
    printed = run_python(EXAMPLES / "rllib_masks.py", "--iterations=1", "--runners=1")
    assert "invalid picks: 0\n" in printed


def test_d3rlpy_learns_from_a_dataset():
    first, last = gains_in(run_python(EXAMPLES / "d3rlpy_offline.py", "--steps=1500"))
    assert last > first + 0.5


@pytest.mark.parametrize(("scenario", "options"), [("tiny", {}), ("rush", {"num_slots": 8})])
def test_d3rlpy_gets_every_transition_of_a_minari_dataset(scenario, options):
    as_replay_buffer = runpy.run_path(str(EXAMPLES / "d3rlpy_offline.py"))["as_replay_buffer"]
    teacher = "edf" if options else "zhao-wang"
    name = ofdm_agents.create_dataset(2, scenario=scenario, teacher=teacher, **options)
    dataset = ofdm_agents.load_dataset(name)
    buffer = as_replay_buffer(dataset)
    assert buffer.transition_count == 16
    returns = [episode.compute_return() for episode in buffer.episodes]
    np.testing.assert_allclose(returns, dataset.episodes(0, 2).rewards.sum(axis=1), atol=1e-4)


def test_both_benchmarks_run_on_sionnas_channels():
    printed = run_python(EXAMPLES / "sionna_channels.py", "--problems=4")
    assert "| edf" in printed
    assert "| dual" in printed


@pytest.mark.parametrize(
    ("env_id", "options"),
    [("OFDM-v0", {"scenario": "tiny"}), ("OFDMScheduler-v0", {"num_slots": 8})],
)
def test_torchrl_rolls_out_across_episodes(env_id, options):
    from torchrl.envs import GymEnv, GymWrapper

    envs = gymnasium.make_vec(env_id, 2, autoreset_mode="SameStep", **options)
    for env in (GymEnv(env_id, **options), GymWrapper(envs, categorical_action_encoding=True)):
        done = env.rollout(20, break_when_any_done=False)["next", "done"].reshape(-1, 20)
        assert [row.nonzero().flatten().tolist() for row in done] == [[7, 15]] * len(done)
