from pathlib import Path

import numpy as np
import pytest
import torch
from gymnasium import spaces
from torch.optim import Adam

from helpers import BRIEF, progress_of
from ofdm_agents import create_dataset, load_policy, resume, train
from ofdm_agents.scheduling import features
from ofdm_agents.scheduling.network import SchedulerNetwork
from ofdm_agents.scheduling.policy import SchedulerPolicy
from ofdm_agents.scheduling.training.advantages import PairedBuffer
from ofdm_agents.scheduling.training.ppo import EpisodeLearner, PairedEnv
from ofdm_agents.training.imitation import Imitator
from ofdm_agents.training.settings import Settings
from ofdm_gym import SCHEDULING_SCENARIOS, InputError, OFDMSchedulerVectorEnv, get_scenario
from ofdm_gym.scheduling.simulation.episodes import Episodes

SHORT = {"num_slots": 16, "warmup_slots": 10}
QUICK = BRIEF | SHORT | {"validation_problems": 4, "test_problems": 4}


def test_ppo_improves_on_the_zero_action_and_the_table_has_the_baselines():
    size = {"num_users": 4, "num_slots": 80, "validation_problems": 32, "test_problems": 32}
    run = train("city", steps=160_000, round_steps=2560, batch_size=256, validations=2, **size)
    first, *_, last = (entry["shares"][0] for entry in progress_of(run.folder)["history"])
    assert last > first + 0.1
    names = set(run.results[0].scores)
    assert len(names) == 4
    assert names > {"learned", "zhao-wang", "predictive"}
    assert load_policy(run.folder).env_id == "OFDMScheduler-v0"


def test_every_scenario_trains_in_one_mix():
    run = train(SCHEDULING_SCENARIOS, **QUICK | {"steps": 2000})
    names = [result.setting["scenario"]["name"] for result in run.results]
    assert names == list(SCHEDULING_SCENARIOS)
    weights = list(load_policy(run.folder).network.parameters())
    assert all(part.isfinite().all() for part in weights)


def test_seeds_differ_and_a_stopped_run_resumes_to_the_same_weights(monkeypatch):
    settings, learn = QUICK | {"steps": 1024, "checkpoint_seconds": 0}, EpisodeLearner.learn
    together = train("rush", out="both", seeds=[0, 1], **settings)
    assert len(together.results[0]["learned"].run_means) == 2

    def stopping(learner, number, rng):
        if number == 2:
            raise KeyboardInterrupt
        return learn(learner, number, rng)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(EpisodeLearner, "learn", stopping)
        train("rush", out="stopped", seed=1, **settings)
    assert progress_of("stopped")["rounds"] == 2
    resume("stopped")
    first, second, resumed = (
        Path(folder, "checkpoint.safetensors").read_bytes()
        for folder in ("both/seed-0", "both/seed-1", "stopped")
    )
    assert first != second == resumed


def test_cloning_comes_near_its_teacher():
    size = {"num_users": 4, "num_slots": 80}
    dataset = create_dataset(128, "demo.npz", scenario="city", teacher="predictive", **size)
    settings = {"steps": 60_000, "batch_size": 128, "validations": 1, "validation_problems": 16}
    run = train("city", algo="bc", dataset=dataset, test_problems=64, **size, **settings)
    assert run.results[0]["learned"].gain_over_predictive > -0.1


def test_several_datasets_take_turns_and_a_resumed_run_finds_them(monkeypatch):
    for users in (4, 6):
        create_dataset(4, f"{users}.npz", scenario="city", teacher="edf", num_users=users, **SHORT)
    sizes, fit = [], Imitator.fit

    def watching(imitator, episodes, *others):
        sizes.append([played.observations["queue"].shape[-1] for played in episodes])
        return fit(imitator, episodes, *others)

    monkeypatch.setattr(Imitator, "fit", watching)
    train("city", out="run", algo="bc", dataset=["4.npz", "6.npz"], **QUICK | {"steps": 128})
    settings = Path("run/settings.json")
    settings.write_text(settings.read_text().replace('"steps": 128', '"steps": 256'))
    resume("run")
    assert sizes == [[4, 6], [4, 6]]


def test_only_weights_of_this_environment_are_cloned():
    grants = create_dataset(1, "grants.npz", scenario="rush", **SHORT)
    with pytest.raises(InputError, match="record a teacher that acts by weights"):
        train("rush", algo="bc", dataset=grants)
    with pytest.raises(InputError, match="is for OFDMScheduler-v0, but the scenario"):
        train("tiny", algo="bc", dataset=grants)


def test_copies_share_a_trace_and_are_judged_against_each_other():
    envs = PairedEnv(get_scenario("rush", **SHORT), traces=2)
    by_trace = envs.reset().reshape(2, 8, -1)
    assert (by_trace == by_trace[:, :1]).all()
    assert (by_trace[0] != by_trace[1]).any()

    # User 0 is best effort, and user 1 has packets. Copy c earns c in slots 4 and 6, and a new
    # episode starts with slot 6. The window is 4 slots, or 2 for the rewards of others.
    box = spaces.Box(-1, 1, (2, 1))
    buffer = PairedBuffer(7, box, box, "cpu", gae_lambda=0.75, gamma=0.5, n_envs=16)
    buffer.observations[:, :, 1] = buffer.episode_starts[6] = 1
    buffer.rewards[[4, 6], :, 1] = np.repeat([5.0, -3.0], 8) + np.tile(np.arange(8), 2)
    buffer.compute_returns_and_advantage(torch.zeros(16, 2), np.ones(16))
    weights = np.array([[0, 0], [0, 0.125], [0, 0.25], [0.5, 0.5], [1, 1], [0, 0], [1, 1]])
    lead = np.tile(np.arange(8) - 3.5, 2)[:, None]
    np.testing.assert_allclose(buffer.advantages, weights[:, None] * lead)


def test_exploration_sets_the_noise_and_is_refused_for_one_slot():
    scenario, spreads = get_scenario("rush", **SHORT), []
    for exploration in (0.2, 0.6):
        settings = Settings(exploration=exploration).settled("OFDMScheduler-v0")
        network = SchedulerNetwork()
        learner = EpisodeLearner(
            settings, [scenario], SchedulerPolicy(network), Adam(network.parameters())
        )
        learner.update(learner.models[0], reset=True)
        spreads.append(learner.models[0].rollout_buffer.actions[:, ::4].std())
    np.testing.assert_allclose(spreads, [0.05, 0.15], rtol=0.03)  # A priority's unit is 0.25.
    with pytest.raises(InputError, match="exploration has no effect on OFDM-v0"):
        train("tiny", exploration=0.5)


def test_the_named_places_hold_those_features():
    seen, _ = OFDMSchedulerVectorEnv(1, **SHORT).reset(seed=0)
    names = list(features.named_features({k: torch.tensor(v) for k, v in seen.items()}))
    assert len(names) == features.NUM_FEATURES
    for name in ("has_packets", "has_data", "doubt"):
        assert names[getattr(features, name.upper())] == name


def test_the_users_rewards_add_up_to_the_environments():
    scenario = get_scenario("rush", num_slots=60)
    episodes = Episodes(scenario.sample(4, seed=0), scenario)
    for _ in range(60):
        _, rewards = episodes.step(np.zeros((4, 48)))
        np.testing.assert_allclose(episodes.user_rewards().sum(axis=1), rewards, atol=1e-9)
    assert episodes.totals.loss.any()
