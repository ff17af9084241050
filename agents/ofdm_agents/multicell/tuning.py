"""Tune a multi-cell baseline's constants."""

from collections.abc import Mapping

from ofdm_agents.evaluation.tuning import search
from ofdm_gym import MultiCellScenario, MultiCellTrace, make_multicell_baseline
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective, score_of
from ofdm_gym.multicell.rollout import roll_out


def tune(
    name: str,
    scenario: MultiCellScenario,
    start: Mapping[str, float] | None = None,
    effort: float = 1.0,
    objective: Objective | None = None,
) -> dict[str, float]:
    """Search for the baseline's best constants, beginning at `start` or at the shipped ones."""
    rule = make_multicell_baseline(name, scenario, start)

    def score(constants: dict[str, Array], traces: MultiCellTrace, copies: int) -> Array:
        return score_of(roll_out(type(rule)(constants), traces, scenario, copies), objective)

    first = {key: float(value) for key, value in rule.constants.items()}
    return search(rule.tunable, first, scenario, score, effort)
