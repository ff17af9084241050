"""What the built-in schedulers share: tuned constants, and a memory that lasts an episode."""

import abc
import warnings
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.scheduling.forecasting.interface import DECODED
from ofdm_gym.scheduling.simulation.observation import FORECAST, Observation


class Constant(NamedTuple):
    """A tunable constant's initial value, initial step size and limits."""

    start: float
    step: float
    low: float
    high: float


class Fixed(NamedTuple):
    """The default and the limits of a constant that defines a rule, so tuning leaves it alone."""

    default: float
    low: float
    high: float


class Observed:
    """A batch of observations, with keys as attributes. Reports are (B, K, N), others (B, K)."""

    ack: Array
    ack_delay: Array
    arrival_rate: Array
    deadline: Array
    forecast_db: Array | None = None  # (B, K, Q, N)
    in_flight: Array
    mean_report_db: Array
    nack_rate: Array
    oldest_packet: Array
    olla_db: Array
    previous_report_db: Array
    queue: Array
    report_age: Array
    report_change_db2: Array
    report_db: Array
    report_period: Array
    served_rate: Array
    slots_left: Array

    def __init__(self, observations: Observation) -> None:
        vars(self).update(observations)

    @property
    def known_db(self) -> Array:
        """The (B, K, N) SINRs that actions are based on: the last report, or a forecast."""
        return self.report_db if self.forecast_db is None else self.forecast_db[:, :, DECODED]


class Constants(SimpleNamespace):
    """A rule's constants as attributes: floats, or (B, 1) columns while tuning."""


class Rule(abc.ABC):
    """A built-in scheduler, as `make_scheduler` returns it.

    Call it on one observation or a batch, and call `reset()` before each episode.

    Attributes:
        action_mode: the environment's action mode that its actions are for.
        constants: the values of its constants, by name. During tuning, a tunable constant is a
            column with one value for each episode.
        tuned_for: the name of the scenario that the constants were tuned for, or None if you gave
            your own.
        is_tuned: whether the scheduler was made for exactly that scenario, with no overrides.
        forecast: "linear" or "learned" if the constants are for use with that forecaster.
    """

    action_mode: ClassVar[str] = "weights"
    tunable: ClassVar[dict[str, Constant]]
    fixed: ClassVar[dict[str, Fixed]] = {}
    forecast_start: ClassVar[dict[str, float]] = {}  # where tuning starts with a forecaster
    forecast: str | None = None

    def __init__(
        self, constants: Mapping[str, Any], tuned_for: str | None = None, is_tuned: bool = False
    ) -> None:
        defaults = {name: constant.default for name, constant in self.fixed.items()}
        self.constants: dict[str, Any] = defaults | dict(constants)
        self.tuned_for, self.is_tuned = tuned_for, is_tuned
        self.reset()

    def with_constants(self, changes: Mapping[str, Any]) -> Self:
        """Return the same rule with the constants in `changes` replaced. They are not checked."""
        other = type(self)(self.constants | dict(changes))
        other.forecast = self.forecast
        return other

    def reset(self) -> None:
        """Forget the last episode."""
        self._memory: dict[str, Array] = {}

    def __call__(self, observation: Observation) -> Any:
        """Choose the action for one slot.

        Args:
            observation: an observation of `OFDMScheduler-v0`, or a batch of them.

        Returns:
            An action in the rule's `action_mode`, or a batch of them.
        """
        if not isinstance(observation, Mapping) or "report_db" not in observation:
            raise InputError("a scheduler takes the observations of OFDMScheduler-v0, unwrapped")
        self._check_forecast(FORECAST in observation)
        is_batch = np.ndim(observation["deadline"]) == 2
        batch = observation if is_batch else {k: v[None] for k, v in observation.items()}
        actions = self.act(Observed(batch), Constants(**self.constants))
        if is_batch:
            return actions
        return {k: v[0] for k, v in actions.items()} if isinstance(actions, dict) else actions[0]

    @abc.abstractmethod
    def act(self, obs: Observed, constants: Constants) -> Array | dict[str, Array]:
        """Return the actions for the batch of observations `obs`, given the rule's `constants`."""

    def _check_forecast(self, is_given: bool) -> None:
        if self.forecast and not is_given:
            raise InputError(
                f"this scheduler reads {FORECAST}, which the observation lacks; make the "
                f"environment with forecaster={self.forecast!r}"
            )
        if is_given and not self.forecast:
            warnings.warn(
                "this scheduler's constants are for plain reports, and too cautious for a "
                "forecast; add '+linear' or '+learned' to its name in make_scheduler",
                stacklevel=3,
            )

    def memory(self, name: str, like: Array) -> Array:
        """Return the array stored as `name`. After a reset it is zeros, shaped as `like`."""
        if name not in self._memory:
            self._memory[name] = np.zeros_like(like)
        if self._memory[name].shape != like.shape:
            raise InputError("the observations changed size; call the scheduler's reset() first")
        return self._memory[name]
