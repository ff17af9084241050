"""Tune a built-in scheduler's constants."""

from collections.abc import Mapping

from ofdm_agents.evaluation.tuning import search
from ofdm_gym import SchedulingScenario, Trace, make_scheduler
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective, score_of
from ofdm_gym.scheduling.simulation.rollout import roll_out


def tune(
    name: str,
    scenario: SchedulingScenario,
    *,
    start: Mapping[str, float] | None = None,
    objective: Objective | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> dict[str, float]:
    """Constants for `make_scheduler`. The search begins at `start`, or at the shipped ones."""
    rule = make_scheduler(name, scenario, start)

    def score(constants: dict[str, Array], traces: Trace, copies: int) -> Array:
        totals = roll_out(rule.with_constants(constants), traces, scenario, copies)
        return score_of(totals, objective)

    return search(rule.tunable, rule.constants, scenario, score, effort, seed)
