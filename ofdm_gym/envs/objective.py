"""A user's own objective or metric: a function of the outcome, with one value per episode."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdm_gym.common.checks import Array, InputError, as_numbers
from ofdm_gym.envs.outcome import Outcome

Objective = Callable[[Any], ArrayLike]  # It takes the environment's subclass of `Outcome`.


def name_of(function: object) -> str:
    inner = getattr(function, "func", function)  # as in a `functools.partial`
    return getattr(inner, "__name__", type(inner).__name__)


def check_objective(objective: object, what: str = "objective") -> None:
    if not callable(objective) or isinstance(objective, type):
        raise InputError(
            f"{what} must be a function from an outcome to one number per episode, such as "
            f"`lambda outcome: outcome.rates.min(axis=1)`; got {objective!r}"
        )


def values_of(objective: Objective, outcome: Outcome, what: str = "the objective") -> Array:
    """Call a user's objective or metric, and check that it gives one finite number per episode.

    It gets a copy of the outcome, so it cannot change any score.
    """
    result = np.asarray(objective(copy.deepcopy(outcome)))
    values = as_numbers(f"the result of {what}", result + 0 if result.dtype == bool else result)
    if values.shape != (len(outcome),) or values.dtype.kind == "c":
        raise InputError(
            f"{what} must return one real number per episode, of shape (B,) = ({len(outcome)},), "
            f"and gave shape {values.shape}; outcome.rates is (B, K), so reduce it with axis=1"
        )
    if not np.isfinite(values).all():
        raise InputError(
            f"{what} gave {'NaN' if np.isnan(values).any() else 'infinity'}, and must return "
            f"finite numbers of shape (B,) = ({len(outcome)},). Rates are 0 in an outage and "
            "before the first slot, so use np.log1p in place of np.log"
        )
    return values.astype(float)


def score_of(outcome: Outcome, objective: Objective | None) -> Array:
    """The user's objective, or without one the environment's own score."""
    return outcome.score if objective is None else values_of(objective, outcome)
