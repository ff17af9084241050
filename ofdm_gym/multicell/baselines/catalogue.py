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

# The paper's constants in this file are part of `reward="gain"`: never change those.
CONSTANTS_FILE = Path(__file__).with_name("constants.json")


def make_multicell_baseline(
    name: str,
    scenario: str | MultiCellScenario = "small-cells",
    constants: Mapping[str, float] | None = None,
) -> Rule:
    """One of `MULTICELL_BASELINES`: call it on observations, for actions in its `action_mode`.

    Its constants are those tuned for the named scenario that `scenario` was made from, with any
    in `constants` replaced. Call its `reset()` before each episode.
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
