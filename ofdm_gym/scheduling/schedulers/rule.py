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
        """(B, K, N) what the decoders read: the last report, or a quantile of the forecast."""
        return self.report_db if self.forecast_db is None else self.forecast_db[:, :, DECODED]


class Constants(SimpleNamespace):
    """A rule's constants as attributes: floats, or (B, 1) columns while tuning."""


class Rule(abc.ABC):
    """A scheduler. Call it on one observation or a batch, and `reset()` it before each episode.

    Attributes:
        constants: the `tunable` and the `fixed` ones, by name. While tuning, a tunable one is a
            column with a value for each episode.
        tuned_for: the name of the scenario that they were tuned for, or None for a caller's own.
        is_tuned: whether that is the scenario, overrides and all, which it was made for.
        forecast: "linear" or "learned" if the constants are for use behind such a forecaster.
    """

    action_mode: ClassVar[str] = "weights"
    tunable: ClassVar[dict[str, Constant]]
    fixed: ClassVar[dict[str, Fixed]] = {}
    forecast_start: ClassVar[dict[str, float]] = {}  # where tuning starts behind a forecaster
    forecast: str | None = None

    def __init__(
        self, constants: Mapping[str, Any], tuned_for: str | None = None, is_tuned: bool = False
    ) -> None:
        defaults = {name: constant.default for name, constant in self.fixed.items()}
        self.constants: dict[str, Any] = defaults | dict(constants)
        self.tuned_for, self.is_tuned = tuned_for, is_tuned
        self.reset()

    def with_constants(self, changes: Mapping[str, Any]) -> Self:
        """The same rule with these constants replaced. They are not checked."""
        other = type(self)(self.constants | dict(changes))
        other.forecast = self.forecast
        return other

    def reset(self) -> None:
        self._memory: dict[str, Array] = {}

    def __call__(self, observation: Observation) -> Any:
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
        """The actions for a batch."""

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
        """An array that lasts until the next reset, and starts at 0."""
        if name not in self._memory:
            self._memory[name] = np.zeros_like(like)
        if self._memory[name].shape != like.shape:
            raise InputError("the observations changed size; call the scheduler's reset() first")
        return self._memory[name]
