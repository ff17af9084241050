"""`OFDM-v0` as the shared single and vector environments run it."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.allocation.rendering import text
from ofdm_gym.allocation.scenarios import PRESETS, Scenario
from ofdm_gym.allocation.simulation.draw import draw_problems
from ofdm_gym.allocation.simulation.episodes import ACTION_MODES, Episodes, count_actions
from ofdm_gym.allocation.simulation.observation import observation_space
from ofdm_gym.allocation.simulation.outcome import AllocationOutcome, outcome_of
from ofdm_gym.allocation.simulation.step import REWARDS
from ofdm_gym.common.checks import Array, InputError, check_flag, check_size
from ofdm_gym.envs.objective import Objective, values_of
from ofdm_gym.envs.simulator import Batch, Simulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AllocationSimulator(Simulator[Scenario, Problem, Episodes]):
    scenario_type, presets = Scenario, PRESETS
    instance_type, instance_option = Problem, "problem"
    action_modes, rewards = ACTION_MODES, REWARDS
    objective_rewards = ("sparse",)
    truncates = False

    def check(self, settings: dict[str, Any]) -> None:
        super().check(settings)
        check_flag("skip_hopeless", settings["skip_hopeless"])
        check_size(settings["scenario"].num_users, settings["scenario"].num_subchannels, self.count)

    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        size = self.scenario.num_users, self.scenario.num_subchannels
        actions = count_actions(*size, self.settings["action_mode"])
        return observation_space(*size), spaces.Discrete(actions)

    def draw(self, rng: np.random.Generator, count: int) -> Problem:
        return draw_problems(self.scenario, rng, count, self.settings["skip_hopeless"])

    def start(self, instances: Problem) -> Episodes:
        return Episodes(instances, self.settings["action_mode"], self.settings["reward"], self.copy)

    def restart(self, instances: Problem) -> Episodes:
        self.episodes.restart(instances)
        return self.episodes

    def observe(self) -> tuple[Batch, Batch]:
        observations, masks = self.episodes.observe()
        return observations, self.episodes.info(masks)

    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        observations, masks, rewards = self.episodes.step(actions)
        return observations, rewards, self.episodes.info(masks)

    def step_one(self, action: Any) -> tuple[Batch, Array, Batch]:
        episodes = self.episodes
        try:
            pick = operator.index(action)
        except TypeError:
            raise InputError(f"an action must be one integer, got {action!r}") from None
        if not 0 <= pick < episodes.num_actions:
            raise InputError(f"actions lie between 0 and {episodes.num_actions - 1}, got {pick}")
        observations, masks, rewards = episodes.step_checked(np.array([pick], np.int64))
        return observations, rewards, episodes.info(masks)

    def outcome(self, episodes: Episodes) -> AllocationOutcome:
        return outcome_of(episodes.problems, episodes.assignment, episodes.invalid_picks)

    def potential(self, objective: Objective) -> Array:
        episodes = self.episodes
        completed = outcome_of(episodes.problems, episodes.completion, episodes.invalid_picks)
        return values_of(objective, completed)

    def as_text(self, index: int) -> str:
        return text.as_text(*self._so_far(index))

    def paint(self, index: int, figure: Figure) -> object:
        from ofdm_gym.allocation.rendering import picture

        problem, allocation = self._so_far(index)
        return picture.draw(problem, allocation, text.verdict(problem, allocation), figure)

    def _so_far(self, index: int) -> tuple[Problem, Allocation]:
        problem = self.episodes.problems[index]
        return problem, text.allocation_so_far(problem, self.episodes.assignment[index])
