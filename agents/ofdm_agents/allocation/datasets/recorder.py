"""Datasets of `OFDM-v0`."""

from typing import NamedTuple

import numpy as np

from ofdm_agents.allocation.datasets.teachers import picker_for
from ofdm_agents.allocation.evaluation.rollout import Picker, random_picker, roll_out
from ofdm_agents.datasets.demonstrations import Trajectories
from ofdm_agents.datasets.recorder import Chunk, Metadata, Recorder, replayed
from ofdm_agents.evaluation.actors import Method
from ofdm_gym import InputError, Problem, Scenario, allocate, distribute_power
from ofdm_gym.allocation.problem import concatenate
from ofdm_gym.allocation.simulation.draw import draw_problems
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.simulator import AnySimulator

_REFERENCE_CHUNKS = 4


class Demonstrations(NamedTuple):
    problems: Problem
    seeds: Array  # (B,) `reset(seed=...)` draws the problem again
    actions: Array  # (B, N) the picks made
    teacher_actions: Array  # (B, N) the picks that the teacher wanted; the labels

    def chunk(self) -> dict[str, Array]:
        return {
            "gains": self.problems.gains,
            "min_rates": self.problems.min_rates,
            "seeds": self.seeds,
            "actions": self.actions,
            "teacher_actions": self.teacher_actions,
        }


def record(
    problems: Problem,
    teacher: Picker,
    other: Picker,
    other_share: float,
    rng: np.random.Generator,
    action_mode: str = "pair",
) -> tuple[Array, Array]:
    """Run an episode on each problem. Return the (B, N) actions taken, and the teacher's.

    With probability `other_share`, a step takes the action of `other` and not the teacher's.
    """
    episodes = Episodes(problems, action_mode)
    actions, labels = np.empty((2, len(problems), problems.num_subchannels), np.int32)
    observations, masks = episodes.observe()
    for step in range(problems.num_subchannels):
        actions[:, step] = labels[:, step] = teacher(episodes, observations, masks)
        if other_share:
            is_other = rng.random(len(problems)) < other_share
            actions[is_other, step] = other(episodes, observations, masks)[is_other]
        observations, masks, _ = episodes.step(actions[:, step])
    return actions, labels


class AllocationRecorder(Recorder[Scenario, Problem]):
    """Any allocator can teach: its assignment is turned into a sequence of picks."""

    compresses = False
    episodes_per_chunk, gains_per_chunk = 256, 2**18

    def __init__(self, simulator: AnySimulator, teacher: Method, action_mode: str | None) -> None:
        super().__init__(simulator, teacher, action_mode)
        if action_mode == "user" and self.teacher != EXPERT:
            raise InputError(f"only {EXPERT} can teach with action_mode='user'; use 'pair'")
        # Minari combines only datasets with equal keywords, so the default is never spelled out.
        if not simulator.read("skip_hopeless"):
            self.keywords["skip_hopeless"] = False

    def metadata(self, rng: np.random.Generator) -> Metadata:
        problems = self._draw(rng, _REFERENCE_CHUNKS * self.chunk_size)
        owners = roll_out(problems, random_picker(rng), self.keywords["action_mode"])
        random, expert = (
            result.sum_rate.mean().item() / problems.num_subchannels
            for result in (distribute_power(problems, owners), allocate(problems))
        )
        baseline = 0.0 if self.keywords["reward"] == "sum-rate" else expert
        return {
            "random_return": random - baseline,
            "expert_return": expert - baseline,
            "reference_episodes": len(problems),
            "episode_steps": problems.num_subchannels,
            "power_budget": problems.power_budget,
        }

    def record(self, seeds: Array, random_share: float, rng: np.random.Generator) -> Chunk:
        problems = concatenate([self._draw(np.random.default_rng(seed), 1) for seed in seeds])
        teacher = picker_for(self.teacher, problems, self.scenario, rng)
        explorer = random_picker(rng)
        picks = record(problems, teacher, explorer, random_share, rng, self.keywords["action_mode"])
        return Demonstrations(problems, seeds, *picks).chunk()

    @classmethod
    def restore(cls, chunk: Chunk, metadata: Metadata) -> Demonstrations:
        problems = Problem(chunk["gains"], chunk["min_rates"], metadata["power_budget"])
        return Demonstrations(problems, chunk["seeds"], chunk["actions"], chunk["teacher_actions"])

    @classmethod
    def replay(cls, chunk: Chunk, metadata: Metadata) -> Trajectories:
        problems = cls.restore(chunk, metadata).problems
        scenario = Scenario(num_users=problems.num_users, num_subchannels=problems.num_subchannels)
        keywords = {name: metadata["environment"][name] for name in ("action_mode", "reward")}
        picks = {name: chunk[name].astype(np.int64) for name in ("actions", "teacher_actions")}
        return replayed(problems, scenario, keywords, picks)[0]

    @classmethod
    def implied_infos(
        cls, observations: dict[str, Array], actions: Array, action_mode: str
    ) -> dict[str, Array]:
        held = observations["assignment"]
        _, users, subchannels = held.shape
        is_free: Array = held.sum(axis=1) == 0
        if not is_free[0].all() or is_free[-1].any():
            raise InputError("it does not run from a reset until every subchannel is assigned")
        served = np.diff(held.sum(axis=2), axis=0).argmax(axis=1)
        if (served != (actions if action_mode == "user" else actions // subchannels)).any():
            raise InputError(f"its observations do not follow from its actions as {action_mode!r}")
        if action_mode == "user":
            is_free = is_free.max(axis=1, keepdims=True)
        return {"action_mask": np.tile(is_free, users).astype(np.int8)}

    def _draw(self, rng: np.random.Generator, count: int) -> Problem:
        return draw_problems(self.scenario, rng, count, self.keywords.get("skip_hopeless", True))
