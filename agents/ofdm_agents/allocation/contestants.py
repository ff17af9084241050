"""Everything that can answer a `Problem`, behind one interface."""

import abc
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ofdm_agents.allocation.play import play
from ofdm_agents.allocation.referee import judge, legal_owners
from ofdm_agents.evaluation.methods import Found, find_method, is_model, users_code
from ofdm_gym import Allocation, InputError, Problem, allocate, distribute_power
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.simulation.observation import Observation, observation_space
from ofdm_gym.common.checks import Array, as_numbers

_WARM_UP = Problem([[[1.0, 2.0]]], 0.5, 1.0)


class Answer(NamedTuple):
    """A batch of claims, to be checked by the referee."""

    assignment: Array
    power: Array
    invalid_picks: int = 0
    proved_gap: Array | None = None


class Contestant(abc.ABC):
    def warm_up(self) -> None:
        """Load compiled code before the clock starts."""
        distribute_power(_WARM_UP, [[0, 0]])

    @abc.abstractmethod
    def answer(self, problems: Problem, rng: np.random.Generator) -> Answer: ...

    def allocate(self, problems: Problem, rng: np.random.Generator) -> Allocation:
        """The answer as the referee sees it. An illegal one is an error."""
        assignment, power, *_ = self.answer(problems, rng)
        verdict = judge(problems, assignment, power)
        if verdict.illegal.any():
            raise InputError(
                f"the method's answer to problem {verdict.illegal.argmax()} is illegal: it must "
                f"name owners from 0 to {problems.num_users - 1} and keep to the budget"
            )
        owners = assignment.astype(np.int64)
        need = distribute_power(problems, owners).required_power
        return Allocation(owners, power, verdict.rates, verdict.sum_rate, verdict.feasible, need)


class BuiltIn(Contestant):
    def __init__(self, method: str) -> None:
        self.method = method

    def warm_up(self) -> None:
        allocate(_WARM_UP, self.method)

    def allocate(self, problems: Problem, rng: np.random.Generator) -> Allocation:
        return allocate(problems, self.method, **({"seed": rng} if self.method == "random" else {}))

    def answer(self, problems: Problem, rng: np.random.Generator) -> Answer:
        result = self.allocate(problems, rng)
        return Answer(result.assignment, result.power, proved_gap=getattr(result, "gap", None))


class Function(Contestant):
    """Called on one problem at a time, or on batches if it has `batched = True`."""

    def __init__(self, found: Found) -> None:
        self.found, self.function = found, found.method

    def answer(self, problems: Problem, rng: np.random.Generator) -> Answer:
        # It gets copies, so that it cannot change what it is scored on.
        if getattr(self.function, "batched", False):
            assignment, power, needs_power = self._ask(problems[:])
        else:
            replies = [self._ask(problem) for problem in problems]
            assignment, power, needs_power = map(np.array, zip(*replies, strict=True))
        if np.any(needs_power):
            optimal = distribute_power(problems, legal_owners(problems, assignment)[1]).power
            power = np.where(np.reshape(needs_power, (-1, 1)), optimal, power)
        return Answer(assignment, power)

    def _ask(self, problem: Problem) -> tuple[Array, Array, Any]:
        """(assignment, power, whether the power is left to us)."""
        with users_code(self.found, problem.env_id):
            reply = self.function(problem)
        shape = (*problem.gains.shape[:-2], problem.num_subchannels)
        name = getattr(self.function, "__name__", "the function")
        has_power = isinstance(reply, Allocation)
        parts = (reply.assignment, reply.power) if has_power else (reply, np.zeros(shape))
        assignment, power = (as_numbers(f"the result of {name}", part) for part in parts)
        if not assignment.shape == power.shape == shape or np.iscomplexobj(assignment + power):
            raise InputError(
                f"{name} must return an Allocation or one owner a subchannel, of shape {shape}; "
                f"it gave shape {assignment.shape} for gains of shape {problem.gains.shape}"
            )
        return assignment.astype(float), power.astype(float), not has_power


class Learned(Function):
    """One of our own policies."""

    def warm_up(self) -> None:
        self.function(_WARM_UP)


class Model(Contestant):
    """An SB3 model, played as it was trained."""

    def __init__(self, model: Any) -> None:
        from ofdm_agents.evaluation.models import Player  # Only now is torch needed.

        self.player = Player(model, changing_key="assignment")

    def answer(self, problems: Problem, rng: np.random.Generator) -> Answer:
        size = users, subchannels = problems.num_users, problems.num_subchannels
        actions = {"pair": spaces.Discrete(users * subchannels), "user": spaces.Discrete(users)}
        self.player.fit(problems, observation_space(*size), actions)
        assignment, invalid_picks = play(problems, self._pick, self.player.action_mode)
        power = distribute_power(problems, assignment).power
        return Answer(assignment, power, int(invalid_picks.sum()))

    def _pick(self, episodes: Episodes, observations: Observation, masks: Array) -> Array:
        if episodes.steps_left == episodes.problems.num_subchannels:
            self.player.reset()
        attributes = {"problem": episodes.problems, "assignment": episodes.assignment}
        return self.player(observations, episodes.info(masks), attributes)


def as_contestant(method: Any) -> Contestant:
    found = find_method(method, Problem.env_id)
    if isinstance(found.method, str):
        return BuiltIn(found.method)
    if is_model(found.method):
        return Model(found.method)
    return Learned(found) if hasattr(found.method, "pick") else Function(found)
