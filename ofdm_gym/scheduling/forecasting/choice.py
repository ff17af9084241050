"""What a scenario's `forecaster` may be."""

import os
import pkgutil

from ofdm_gym.common.checks import InputError, unknown_choice
from ofdm_gym.scheduling.forecasting.interface import Forecaster

LINEAR, LEARNED = KINDS = "linear", "learned"
SHIPPED = LEARNED, "pretrained"  # The same, except that training fits a new "learned" one.
ForecasterChoice = str | os.PathLike[str] | Forecaster | None

_LOADER = "ofdm_agents:load_forecaster"  # It loads torch, so only a stored network calls for it.


def as_callable(choice: ForecasterChoice) -> Forecaster | None:
    """The forecaster chosen. None for none, and for "linear", which is fitted on first use."""
    if isinstance(choice, type):
        raise InputError(f"{choice.__name__} is a class; give an instance as the forecaster")
    if callable(choice):
        return choice
    if kind_of(choice) != LEARNED:
        return None
    if not isinstance(choice, str | os.PathLike):
        raise InputError(
            "forecaster must be a name, a folder, or a function of (reports_db, period, ages); "
            f"got {choice!r:.80}"
        )
    if choice == "<function>":  # as stored settings describe one
        raise InputError(
            "this forecaster was an object in memory, which stored settings cannot bring back; "
            "train anew, with init= the run's folder and forecaster= that object"
        )
    if choice not in SHIPPED and not (choice and os.path.exists(choice)):  # noqa: PTH110 (never raises)
        raise unknown_choice("forecaster (or folder)", choice, (LINEAR, *SHIPPED))
    return pkgutil.resolve_name(_LOADER)(choice)


def kind_of(choice: ForecasterChoice) -> str | None:
    """Say which tuned constants suit a forecaster: "linear", or "learned" for any other one."""
    if choice is None:
        return None
    return LINEAR if isinstance(choice, str) and choice == LINEAR else LEARNED
