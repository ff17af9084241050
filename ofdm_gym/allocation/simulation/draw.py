"""The problems that a reset starts on."""

import numpy as np

from ofdm_gym.allocation.problem import Problem, concatenate
from ofdm_gym.allocation.scenarios import Scenario
from ofdm_gym.allocation.solvers.hopeless import is_hopeless
from ofdm_gym.common.checks import Array, InputError

MAX_DRAWS = 1000  # for each problem that is kept
_DRAWS_EXAMINED = 100  # the last ones before giving up, to find the cause
_USERS_NAMED = 8


def draw_problems(
    scenario: Scenario, rng: np.random.Generator, count: int, skip_hopeless: bool = True
) -> Problem:
    """Sample `count` problems, redrawing those that provably no allocation can serve."""
    if not skip_hopeless:
        return scenario.sample(count, rng)
    batches: list[Problem] = []
    rows: list[Array] = []
    kept = drawn = 0
    unserved: list[Array] = []
    while kept < count:
        if drawn >= MAX_DRAWS * (kept + 1):
            raise InputError(
                f"the scenario is infeasible: {drawn - kept} of {drawn} problems drawn cannot be "
                f"served by any allocation. {_advice(np.concatenate(unserved))} "
                "(skip_hopeless=False keeps such problems anyway)"
            )
        problems = scenario.sample(count - kept, rng)
        drawn += count - kept
        hopeless = is_hopeless(problems)
        if drawn >= MAX_DRAWS * (kept + 1) - _DRAWS_EXAMINED and hopeless.any():
            unserved.append(_lacks_gain(problems[hopeless]))
        if not hopeless.all():
            batches.append(problems)
            rows.append(np.flatnonzero(~hopeless))
            kept += len(rows[-1])
    return concatenate(batches, rows)


def _lacks_gain(problems: Problem) -> Array:
    """(B, K): who would miss the minimum with all the power, and their best gain everywhere."""
    subchannels = problems.gains.shape[-1]
    snr = problems.gains.max(axis=-1) * np.reshape(problems.power_budget, (-1, 1)) / subchannels
    return subchannels * np.log2(1 + snr) < problems.min_rates


def _advice(lacks_gain: Array) -> str:
    """Users are named if they explain most of the failures, and the others have enough gain."""
    users = np.flatnonzero(lacks_gain.any(axis=0))
    if lacks_gain.any(axis=1).mean() <= 0.5 or lacks_gain.all(axis=1).mean() > 0.5:
        return (
            "Lower min_rates, raise power_budget, have no more users than subchannels, or check "
            "that the gains are SNR per watt (noise_power divides path gains)"
        )
    most_often = users[np.argsort(-lacks_gain.sum(axis=0)[users], kind="stable")]
    names = ", ".join(f"user {user}" for user in most_often[:_USERS_NAMED])
    more = f" and {len(users) - _USERS_NAMED} more" if len(users) > _USERS_NAMED else ""
    return (
        f"There is no usable gain for {names}{more} (counting from 0): all the subchannels and "
        "power would not give the minimum rate. Lower min_rates for such a user, to 0 if need be, "
        "remove the user, raise power_budget, or check the gains and their axes"
    )
