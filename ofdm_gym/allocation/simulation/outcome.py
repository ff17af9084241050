"""The outcome of `OFDM-v0`."""

import dataclasses

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.outcome import Outcome


@dataclasses.dataclass(frozen=True, eq=False)
class AllocationOutcome(Outcome):
    """Finished allocations. `score` is the sum rate. In an outage, it and all `rates` are 0.

    Attributes:
        assignment: (B, N) the owner of each subchannel.
        power: (B, N) watts.
        min_rates: (B, K) bits/symbol.
        feasible: (B,) whether every minimum rate is met within the power budget.
        invalid_picks: (B,) how many actions named a subchannel that was taken.
    """

    assignment: Array
    power: Array
    min_rates: Array
    feasible: Array
    invalid_picks: Array


def outcome_of(problems: Problem, assignment: Array, invalid_picks: Array) -> AllocationOutcome:
    """The outcome of whole assignments, with power set by water-filling."""
    from ofdm_gym.allocation.solvers.methods import distribute_power  # Slow to import.

    result = distribute_power(problems, assignment)
    return AllocationOutcome(
        rates=result.rates,
        score=result.sum_rate,
        assignment=result.assignment,
        power=result.power,
        min_rates=problems.min_rates,
        feasible=result.feasible,
        invalid_picks=invalid_picks,
    )
