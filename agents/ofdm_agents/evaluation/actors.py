"""The types of method that the benchmark can run."""

import abc
from collections.abc import Callable
from typing import Any

from ofdm_agents.common.nested import Nested
from ofdm_gym.common.checks import Array
from ofdm_gym.common.instances import Instance
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.scenario import AnyScenario

# A policy, a baseline or a function. It may have an `action_mode`, and a `reset()`, which is
# called before each batch of episodes.
Actor = Callable[[Any], Any]
# Given a step's number, some episodes' numbers and their actions, returns the actions to take.
Intercept = Callable[[int, Array, Nested], Nested]


class EnvActor(abc.ABC):
    """A method that builds its own environments, as a model with wrappers must."""

    action_mode: str

    @abc.abstractmethod
    def roll_out(
        self, problems: Instance, scenario: AnyScenario, intercept: Intercept | None = None
    ) -> Outcome:
        """Run one episode on each problem."""


Method = str | Actor | EnvActor  # A string is a baseline's name.
