"""The baselines by name, with their tuned constants."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path

from ofdm_gym.common.checks import check_choice, check_number
from ofdm_gym.multicell.baselines import central, local
from ofdm_gym.multicell.baselines.rule import Rule
from ofdm_gym.multicell.scenarios import PRESETS, MultiCellScenario

PAPER, PRICING = "zhao-wang", "pricing"
RULES: dict[str, type[Rule]] = {
    PAPER: local.ZhaoWang,
    "max-rate": local.MaxRate,
    "deficit-weighted": local.DeficitWeighted,
    PRICING: local.Pricing,
    "best-response+fresh": central.BestResponse,
    "wmmse+fresh": central.WMMSE,
}
MULTICELL_BASELINES = tuple(RULES)
"""The names of the multi-cell baselines, for `make_multicell_baseline` and the benchmark.

- "zhao-wang": each cell runs Zhao and Wang's algorithm, and treats interference as noise.
- "max-rate": full power, and each subchannel goes to the user with the highest rate.
- "deficit-weighted": full power, and users who are behind their minimum rates get more weight.
- "pricing": the same weights, and each cell lowers its power where that helps its neighbours more.
- "best-response+fresh": a central controller lets each cell in turn take the powers that are best
  for all cells.
- "wmmse+fresh": a central controller sets power by the weighted minimum mean square error method.

"+fresh" marks a baseline that needs every gain of the coming slot. The benchmark provides them. In
your own loop, make all other cells neighbours with `num_neighbours`.
"""

# The paper's constants in this file are part of `reward="gain"`: never change those.
CONSTANTS_FILE = Path(__file__).with_name("constants.json")


def make_multicell_baseline(
    name: str,
    scenario: str | MultiCellScenario = "small-cells",
    constants: Mapping[str, float] | None = None,
) -> Rule:
    """Build one of the baselines of `OFDMMultiCell-v0`.

    Args:
        name: a name in `MULTICELL_BASELINES`.
        scenario: a name in `MULTICELL_SCENARIOS`, or a `MultiCellScenario`. The baseline gets the
            constants that were tuned for the named scenario, whatever its overrides.
        constants: values that replace some of the tuned constants, by name.

    Returns:
        A `Rule`. Call it on observations for actions in its `action_mode`, and call its `reset()`
        before each episode.

    Example:
        >>> import ofdm_gym
        >>> pricing = ofdm_gym.make_multicell_baseline("pricing")
        >>> env = ofdm_gym.OFDMMultiCellEnv(action_mode=pricing.action_mode)
        >>> observation, info = env.reset(seed=0)
        >>> pricing(observation).shape  # For each of 7 cells, 4 weights and 8 powers.
        (7, 12)
    """
    check_choice("multi-cell baseline", name, RULES)
    rule, scenario = RULES[name], MultiCellScenario.find(scenario, PRESETS)
    preset = scenario.name if scenario.name in PRESETS else "small-cells"
    values = dict(_shipped()[preset][name]) if rule.tunable else {}
    if not constants:
        return rule(values, preset, scenario.describe() == PRESETS[preset].describe())
    for key, value in constants.items():
        check_choice(f"constant of {name}", key, values)
        values[key] = check_number(key, value, rule.tunable[key].low, rule.tunable[key].high)
    return rule(values)


@functools.cache
def _shipped() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(CONSTANTS_FILE.read_bytes())
