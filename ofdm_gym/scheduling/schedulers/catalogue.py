"""The built-in schedulers by name, with their tuned constants."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from pathlib import Path

from ofdm_gym.common.checks import check_choice, check_number
from ofdm_gym.scheduling.scenarios import PRESETS, SchedulingScenario
from ofdm_gym.scheduling.schedulers import textbook
from ofdm_gym.scheduling.schedulers.paper import ZhaoWang
from ofdm_gym.scheduling.schedulers.predictive import Predictive
from ofdm_gym.scheduling.schedulers.rule import Rule

PAPER, PREDICTIVE = "zhao-wang", "predictive"
RULES: dict[str, type[Rule]] = {
    PAPER: ZhaoWang,
    "round-robin": textbook.RoundRobin,
    "max-rate": textbook.MaxRate,
    "proportional-fair": textbook.ProportionalFair,
    "max-weight": textbook.MaxWeight,
    "edf": textbook.EarliestDeadlineFirst,
    "m-lwdf": textbook.LargestWeightedDelayFirst,
    "exp-rule": textbook.ExpRule,
    "log-rule": textbook.LogRule,
    PREDICTIVE: Predictive,
}
SCHEDULERS = tuple(RULES)
TEXTBOOK = tuple(name for name in SCHEDULERS if name not in (PAPER, PREDICTIVE))

# The paper's constants in this file are part of `reward="gain"`: never change those.
CONSTANTS_FILE = Path(__file__).with_name("constants.json")


def make_scheduler(
    name: str,
    scenario: str | SchedulingScenario = "rush",
    constants: Mapping[str, float] | None = None,
) -> Rule:
    """One of `SCHEDULERS`: call it on an observation, or a batch, for actions in its `action_mode`.

    Its constants are those tuned for the named scenario that `scenario` was made from, with any
    in `constants` replaced. Call its `reset()` before each episode.
    """
    check_choice("scheduler", name, SCHEDULERS)
    rule, scenario = RULES[name], SchedulingScenario.find(scenario, PRESETS)
    preset = scenario.name if scenario.name in PRESETS else "city"
    values = dict(_shipped()[preset][name])
    if not constants:
        return rule(values, preset, _is_same(scenario, PRESETS[preset]))
    for key, value in constants.items():
        check_choice(f"constant of {name}", key, [*rule.tunable, *rule.fixed])
        limits = rule.fixed.get(key) or rule.tunable[key]
        low, high = (-100.0, 100.0) if key == "priority" else (limits.low, limits.high)
        values[key] = check_number(key, value, low, high)
    return rule(values)


@functools.cache
def _shipped() -> dict[str, dict[str, dict[str, float]]]:
    """The tuned constants, by scenario and then by rule."""
    return json.loads(CONSTANTS_FILE.read_bytes())


def _is_same(scenario: SchedulingScenario, preset: SchedulingScenario) -> bool:
    others = ("name", "traffic", "channels", "channel_options")
    names = [field.name for field in dataclasses.fields(scenario) if field.name not in others]
    return (
        scenario.channels is None
        and all(getattr(scenario, name) == getattr(preset, name) for name in names)
        and all(a[:3] == b[:3] for a, b in zip(scenario.sources, preset.sources, strict=True))
    )
