"""Ask any method for its answer to a batch of problems."""

from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.allocation.evaluation.referee import judge, legal_owners
from ofdm_agents.evaluation.actors import Actor, EnvActor, Method
from ofdm_gym import Allocation, InputError, Problem, Scenario, allocate, distribute_power
from ofdm_gym.common.checks import Array, as_numbers


class Answer(NamedTuple):
    """A batch of assignments and powers, not yet checked."""

    assignment: Array
    power: Array
    invalid_picks: Array | int = 0
    proved_gap: Array | None = None


def answer(
    method: Method, problems: Problem, scenario: Scenario, rng: np.random.Generator
) -> Answer:
    """Run a method on a batch of problems. If it gives no power, compute the optimal power.

    A user's function gets one problem at a time, or the whole batch if it has `batched = True`.
    """
    if isinstance(method, str):
        result = checked_allocation(method, problems, scenario, rng)
        return Answer(result.assignment, result.power, proved_gap=getattr(result, "gap", None))
    if isinstance(method, EnvActor):
        outcome: Any = method.roll_out(problems, scenario)
        return Answer(outcome.assignment, outcome.power, outcome.invalid_picks)
    if hasattr(method, "reset"):
        method.reset()
    # It gets copies, so that it cannot change what it is scored on.
    if getattr(method, "batched", False):
        assignment, power, needs_power = _ask(method, problems[:])
    else:
        replies = [_ask(method, problem) for problem in problems]
        assignment, power, needs_power = map(np.array, zip(*replies, strict=True))
    if np.any(needs_power):
        optimal = distribute_power(problems, legal_owners(problems, assignment)[1]).power
        power = np.where(np.reshape(needs_power, (-1, 1)), optimal, power)
    return Answer(assignment, power)


def checked_allocation(
    method: Method, problems: Problem, scenario: Scenario, rng: np.random.Generator
) -> Allocation:
    """Run a method and return its `Allocation`.

    Unless the method is a built-in baseline, its rates are recomputed, and an illegal answer raises
    `InputError`.
    """
    if isinstance(method, str):
        return allocate(problems, method, **({"seed": rng} if method == "random" else {}))
    assignment, power, *_ = answer(method, problems, scenario, rng)
    rates, feasible, illegal = judge(problems, assignment, power)
    if illegal.any():
        raise InputError(
            f"the method's answer to problem {illegal.argmax()} is illegal: it must "
            f"name owners from 0 to {problems.num_users - 1} and keep to the budget"
        )
    owners, sum_rate = assignment.astype(np.int64), feasible * rates.sum(axis=1)
    need = distribute_power(problems, owners).required_power
    return Allocation(owners, power, rates, sum_rate, feasible, need)


def _ask(function: Actor, problem: Problem) -> tuple[Array, Array, Any]:
    """Call a user's function. Return its assignment, its power, and whether it gave no power."""
    reply = function(problem)
    shape = (*problem.gains.shape[:-2], problem.num_subchannels)
    name = getattr(function, "__name__", "the function")
    has_power = isinstance(reply, Allocation)
    parts = (reply.assignment, reply.power) if has_power else (reply, np.zeros(shape))
    assignment, power = (as_numbers(f"the result of {name}", part) for part in parts)
    if not assignment.shape == power.shape == shape or np.iscomplexobj(assignment + power):
        raise InputError(
            f"{name} must return an Allocation or one owner per subchannel, of shape {shape}; "
            f"it gave shape {assignment.shape} for gains of shape {problem.gains.shape}"
        )
    return assignment.astype(float), power.astype(float), not has_power
