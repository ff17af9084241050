"""Datasets of `OFDMScheduler-v0`. This module is a `datasets.recording.Recording`."""

import dataclasses
import functools
from typing import Any

import numpy as np
from gymnasium.vector.utils import batch_space

from ofdm_agents.datasets.demonstrations import Nested, TruncatedTrajectories, map_arrays, stack
from ofdm_agents.datasets.recording import Metadata
from ofdm_agents.scheduling.contestants import as_scheduler
from ofdm_agents.scheduling.demonstrations import Demonstrations, from_arrays, parts_met, replay
from ofdm_gym import InputError, OFDMSchedulerEnv, SchedulingScenario, make_scheduler
from ofdm_gym.common.checks import Array, as_indices, check_choice
from ofdm_gym.scheduling.simulation.actions import (
    action_space,
    checked_grants,
    checked_weights,
    mode_of,
)
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.rollout import play
from ofdm_gym.scheduling.simulation.step import ACTION_MODES
from ofdm_gym.scheduling.trace import concatenate

TRAJECTORIES = TruncatedTrajectories

# These two set which episodes a seed gives.
_CHUNK = 64
_GAINS_A_CHUNK = 2**22
# All that a replay takes from the scenario. It names no file, and draws nothing.
_RULES = ("report_period", "report_delay", "ack_delay", "subchannel_spacing_hz", "slot_ms")


@dataclasses.dataclass(frozen=True)
class Recorder:
    scenario: SchedulingScenario
    teacher: Any  # from `as_scheduler`
    action_mode: str
    reward: str

    @property
    def keywords(self) -> dict[str, Any]:
        return {"action_mode": self.action_mode, "reward": self.reward}

    @property
    def metadata(self) -> Metadata:
        return {
            "scenario": self.scenario.describe(),
            "episode_steps": self.scenario.num_slots,
            "chunk_size": self._chunk_size,
            "num_users": self.scenario.num_users,
            "num_subchannels": self.scenario.num_subchannels,
        }

    def record(self, seeds: Array, random_share: float, rng: np.random.Generator) -> Demonstrations:
        traces = concatenate([self.scenario.sample(1, int(seed)) for seed in seeds])
        episodes = Episodes(traces, self.scenario, self.action_mode, self.reward, keep_history=True)
        stray = _RandomScheduler(episodes.size, self.action_mode, rng)
        self.teacher.reset()
        actions, labels, rewards = [], [], []
        while episodes.steps_left:
            observations = episodes.observe()
            action = label = _in_space(self.teacher(observations), episodes)
            if random_share:
                mix = functools.partial(_mixed, rng.random(len(seeds)) < random_share)
                action = map_arrays(mix, stray(observations), label)
            actions.append(action)
            labels.append(label)
            rewards.append(episodes.step(action)[1])
        return Demonstrations(
            seeds=seeds,
            rewards=stack(rewards, axis=1),
            actions=stack(actions, axis=1),
            teacher_actions=stack(labels, axis=1) if random_share else None,
            **parts_met(episodes),
        )

    def reference_scores(self, rng: np.random.Generator) -> Metadata:
        traces = self.scenario.sample(self._chunk_size, rng)
        size = len(traces), traces.num_users, traces.num_subchannels
        random, expert = (
            play(scheduler, traces, self.scenario).score.mean().item() * traces.num_slots
            for scheduler in (
                _RandomScheduler(size, self.action_mode, rng),
                make_scheduler("zhao-wang", self.scenario),
            )
        )
        baseline = expert if self.reward == "gain" else 0.0
        return {
            "random_return": random - baseline,
            "expert_return": expert - baseline,
            "reference_episodes": len(traces),
        }

    @property
    def _chunk_size(self) -> int:
        gains = self.scenario.num_rows * self.scenario.num_users * self.scenario.num_subchannels
        return max(1, min(_CHUNK, _GAINS_A_CHUNK // gains))


def recorder(
    scenario: str | SchedulingScenario, teacher: Any, keywords: dict[str, Any]
) -> Recorder:
    drawn_from = OFDMSchedulerEnv(scenario, **keywords).scenario
    scheduler, wanted = as_scheduler(teacher, drawn_from), keywords.get("action_mode")
    own = getattr(scheduler, "action_mode", None) or _mode_shown(scheduler, drawn_from, wanted)
    check_choice("action_mode", own, ACTION_MODES)
    if wanted not in (None, own):
        raise InputError(
            f"the teacher acts by {own}, which cannot be stored as {wanted}; leave action_mode "
            f"out, or choose a teacher that acts by {wanted}"
        )
    return Recorder(drawn_from, scheduler, own, keywords.get("reward", "score"))


def restore(arrays: dict[str, Array], metadata: Metadata) -> Demonstrations:
    return from_arrays(arrays)


def trajectories(chunk: Demonstrations, metadata: Metadata) -> TruncatedTrajectories:
    rules = {name: metadata["scenario"][name] for name in _RULES}
    scenario = SchedulingScenario(traffic="best-effort", **rules)
    return replay(chunk, scenario, metadata["environment"]["action_mode"])


def size_of(observation_space: Any) -> tuple[int, int]:
    return observation_space["report_db"].shape


class _RandomScheduler:
    """Uniform over the action space."""

    def __init__(self, size: tuple[int, int, int], action_mode: str, rng: np.random.Generator):
        count, users, subchannels = size
        self.action_mode = action_mode
        self._space = batch_space(action_space(users, subchannels, action_mode), count)
        self._space.seed(int(rng.integers(2**31)))

    def __call__(self, observations: dict[str, Array]) -> Nested:
        return self._space.sample()


def _mode_shown(scheduler: Any, scenario: SchedulingScenario, wanted: str | None) -> str:
    """Ask for one action. Where its form does not tell the mode, `wanted` settles it."""
    episodes = Episodes(scenario.sample(1, seed=0), scenario)
    scheduler.reset()
    actions = scheduler(episodes.observe())
    try:
        return mode_of(actions, *episodes.size)
    except InputError:
        if wanted is None:
            raise
        return wanted


def _in_space(actions: Any, episodes: Episodes) -> Nested:
    """A checked copy in the action space's own types, so that what is played is what is stored."""
    count, users, subchannels = episodes.size
    if episodes.action_mode == "weights":
        return checked_weights(actions, count, users)
    if episodes.action_mode == "picks":
        return as_indices("picks", actions, (count, subchannels), 0, users)
    owner, power, mcs = checked_grants(actions, *episodes.size)
    return {"mcs": mcs, "owner": owner, "power": power.astype(np.float32)}


def _mixed(is_random: Array, random: Array, wanted: Array) -> Array:
    return np.where(is_random[:, None], random, wanted)
