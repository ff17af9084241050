"""The problems that a reset starts on."""

import numpy as np

from ofdm_gym._checks import InputError
from ofdm_gym.allocation.problem import Problem, concatenate
from ofdm_gym.allocation.scenarios import Scenario
from ofdm_gym.allocation.solvers.hopeless import is_hopeless

MAX_DRAWS = 1000  # for each problem that is kept


def draw_problems(
    scenario: Scenario, rng: np.random.Generator, count: int, skip_hopeless: bool = True
) -> Problem:
    """Sample `count` problems, redrawing those that provably no allocation can serve."""
    if not skip_hopeless:
        return scenario.sample(count, rng)
    batches: list[Problem] = []
    kept = drawn = 0
    while kept < count:
        if drawn >= MAX_DRAWS * (kept + 1):
            raise InputError(
                f"the scenario is infeasible: {drawn - kept} of {drawn} problems drawn cannot be "
                "served by any allocation. Lower min_rates, raise power_budget, have no more "
                "users than subchannels, or check that the gains are SNR per watt "
                "(skip_hopeless=False plays such problems anyway)"
            )
        problems = scenario.sample(count - kept, rng)
        drawn += count - kept
        hopeless = is_hopeless(problems)
        if not hopeless.all():
            batches.append(problems[~hopeless] if hopeless.any() else problems)
            kept += len(batches[-1])
    return concatenate(batches)


def given_problems(problem: object, scenario: Scenario, count: int) -> Problem:
    """A user's problem as a batch of `count`; one problem is repeated."""
    if not isinstance(problem, Problem):
        raise InputError(f"options['problem'] must be a Problem, got {type(problem).__name__}")
    shape = count, scenario.num_users, scenario.num_subchannels
    if problem.gains.shape not in (shape, shape[1:]):
        raise InputError(
            f"options['problem'] has gains of shape {problem.gains.shape}, but the environment "
            f"needs {shape[1:]} or {shape}; index the batch, or make the environment with "
            "matching num_users and num_subchannels"
        )
    return Problem(np.broadcast_to(problem.gains, shape), problem.min_rates, problem.power_budget)
