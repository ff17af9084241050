"""Datasets of `OFDM-v0`. This module is a `datasets.recording.Recording`."""

import dataclasses
from typing import Any

import numpy as np

from ofdm_agents.allocation.contestants import Contestant, as_contestant
from ofdm_agents.allocation.demonstrations import Demonstrations, record, replay
from ofdm_agents.allocation.play import play, random_picker
from ofdm_agents.allocation.teachers import is_expert, picker_for
from ofdm_agents.datasets.demonstrations import Trajectories
from ofdm_agents.datasets.recording import Metadata
from ofdm_gym import InputError, OFDMEnv, Problem, Scenario, allocate, distribute_power
from ofdm_gym.allocation.problem import concatenate
from ofdm_gym.allocation.simulation.draw import draw_problems
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import Array

TRAJECTORIES = Trajectories

# These two set which episodes a seed gives.
_CHUNK = 256
_PAIRS_A_CHUNK = 2**18
_REFERENCE_CHUNKS = 4


@dataclasses.dataclass(frozen=True)
class Recorder:
    scenario: Scenario
    teacher: Contestant
    action_mode: str
    reward: str
    skip_hopeless: bool

    @property
    def keywords(self) -> dict[str, Any]:
        # Minari combines only datasets with equal keywords, so the default is never spelled out.
        unusual = {} if self.skip_hopeless else {"skip_hopeless": False}
        return {"action_mode": self.action_mode, "reward": self.reward, **unusual}

    @property
    def metadata(self) -> Metadata:
        described = self.scenario.describe()
        return {
            "scenario": described,
            "episode_steps": self.scenario.num_subchannels,
            "chunk_size": self._chunk_size,
            **{key: described[key] for key in ("num_users", "num_subchannels", "power_budget")},
        }

    def record(self, seeds: Array, random_share: float, rng: np.random.Generator) -> Demonstrations:
        problems = concatenate([self._draw(np.random.default_rng(seed), 1) for seed in seeds])
        teacher, stray = picker_for(self.teacher, problems, rng), random_picker(rng)
        picks = record(problems, teacher, stray, random_share, rng, self.action_mode)
        return Demonstrations(problems, seeds, *picks)

    def reference_scores(self, rng: np.random.Generator) -> Metadata:
        problems = self._draw(rng, _REFERENCE_CHUNKS * self._chunk_size)
        owners, _ = play(problems, random_picker(rng), self.action_mode)
        random, expert = (
            result.sum_rate.mean().item() / problems.num_subchannels
            for result in (distribute_power(problems, owners), allocate(problems))
        )
        baseline = 0.0 if self.reward == "sum-rate" else expert
        return {
            "random_return": random - baseline,
            "expert_return": expert - baseline,
            "reference_episodes": len(problems),
        }

    @property
    def _chunk_size(self) -> int:
        pairs = self.scenario.num_users * self.scenario.num_subchannels
        return max(1, min(_CHUNK, _PAIRS_A_CHUNK // pairs))

    def _draw(self, rng: np.random.Generator, count: int) -> Problem:
        return draw_problems(self.scenario, rng, count, self.skip_hopeless)


def recorder(scenario: str | Scenario, teacher: Any, keywords: dict[str, Any]) -> Recorder:
    rules: dict[str, Any] = {"action_mode": "pair", "reward": "dense", "skip_hopeless": True}
    drawn_from = OFDMEnv(scenario, **keywords).scenario
    rules |= {name: keywords[name] for name in rules if name in keywords}
    contestant = as_contestant(teacher)
    if rules["action_mode"] == "user" and not is_expert(contestant):
        raise InputError(f"only {EXPERT} can teach with action_mode='user'; use 'pair'")
    return Recorder(drawn_from, contestant, **rules)


def restore(arrays: dict[str, Array], metadata: Metadata) -> Demonstrations:
    problems = Problem(arrays["gains"], arrays["min_rates"], metadata["power_budget"])
    return Demonstrations(problems, arrays["seeds"], arrays["actions"], arrays["teacher_actions"])


def trajectories(chunk: Demonstrations, metadata: Metadata) -> Trajectories:
    rules = metadata["environment"]
    return replay(chunk, rules["action_mode"], rules["reward"])


def size_of(observation_space: Any) -> tuple[int, int]:
    return observation_space["gains"].shape
