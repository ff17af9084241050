"""What the built-in schedulers share: tuned constants, and a memory that lasts an episode."""

import abc
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.scheduling.simulation.observation import Observation


class Constant(NamedTuple):
    """Where tuning starts, the size of its first steps, and its limits."""

    start: float
    step: float
    low: float
    high: float


class Rule(abc.ABC):
    """A scheduler. Call it on one observation or a batch, and `reset()` it before each episode.

    Attributes:
        constants: by name. While tuning, each is a column with a value for each episode.
        tuned_for: the name of the scenario that they were tuned for, or None for a caller's own.
        is_tuned: whether that is the scenario, overrides and all, which it was made for.
    """

    action_mode: ClassVar[str] = "weights"
    tunable: ClassVar[dict[str, Constant]]

    def __init__(
        self, constants: Mapping[str, Any], tuned_for: str | None = None, is_tuned: bool = False
    ) -> None:
        self.constants, self.tuned_for, self.is_tuned = dict(constants), tuned_for, is_tuned
        self.reset()

    def reset(self) -> None:
        self._memory: dict[str, Array] = {}

    def __call__(self, observation: Observation) -> Any:
        if not isinstance(observation, Mapping) or "report_db" not in observation:
            raise InputError("a scheduler takes the observations of OFDMScheduler-v0, unwrapped")
        is_batch = np.ndim(observation["deadline"]) == 2
        batch = observation if is_batch else {k: v[None] for k, v in observation.items()}
        actions = self.act(SimpleNamespace(**batch), SimpleNamespace(**self.constants))
        if is_batch:
            return actions
        return {k: v[0] for k, v in actions.items()} if isinstance(actions, dict) else actions[0]

    @abc.abstractmethod
    def act(self, seen: Any, constants: Any) -> Any:
        """The actions for a batch. Both arguments have their values as attributes."""

    def memory(self, name: str, like: Array) -> Array:
        """An array that lasts until the next reset, and starts at 0."""
        if name not in self._memory:
            self._memory[name] = np.zeros_like(like)
        if self._memory[name].shape != like.shape:
            raise InputError("the observations changed size; call the scheduler's reset() first")
        return self._memory[name]
