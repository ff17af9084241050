"""The built-in schedulers by name, with their tuned constants."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from pathlib import Path

from ofdm_gym.common.checks import check_choice, check_number
from ofdm_gym.scheduling.forecasting.choice import KINDS, kind_of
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
FORECAST_SCHEDULERS = tuple(f"{name}+{kind}" for name in SCHEDULERS for kind in KINDS)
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

    A name such as "edf+linear" or "edf+learned" gives the constants for an environment with that
    forecaster. So does a plain name with a scenario that has one.
    """
    scenario = SchedulingScenario.find(scenario, PRESETS)
    name, forecast = split_name(name)
    rule, forecast = RULES[name], forecast or kind_of(scenario.forecaster)
    preset = scenario.name if scenario.name in PRESETS else "city"
    values, is_shipped = _constants(preset, name, forecast)
    for key, value in (constants or {}).items():
        check_choice(f"constant of {name}", key, [*rule.tunable, *rule.fixed])
        limits = rule.fixed.get(key) or rule.tunable[key]
        low, high = (-100.0, 100.0) if key == "priority" else (limits.low, limits.high)
        values[key] = check_number(key, value, low, high)
    is_tuned = is_shipped and _is_same(scenario, PRESETS[preset])
    scheduler = rule(values) if constants else rule(values, preset, is_tuned)
    scheduler.forecast = forecast
    return scheduler


def split_name(name: str) -> tuple[str, str | None]:
    """The rule and the kind of forecaster in a name such as "edf+linear"."""
    if isinstance(name, str) and name in FORECAST_SCHEDULERS:
        rule, _, forecast = name.partition("+")
        return rule, forecast
    is_suffixed = isinstance(name, str) and "+" in name
    check_choice("scheduler", name, FORECAST_SCHEDULERS if is_suffixed else SCHEDULERS)
    return name, None


def _constants(preset: str, name: str, forecast: str | None) -> tuple[dict[str, float], bool]:
    """The constants, and whether they were tuned for this rule behind this forecaster.

    One that was not keeps its own priorities, with a link adaptation that suits a forecast.
    """
    shipped = _shipped()[preset]
    key = f"{name}+{forecast}" if forecast else name
    if key in shipped:
        return dict(shipped[key]), True
    link = RULES[name].forecast_start
    return {key: link.get(key, value) for key, value in shipped[name].items()}, False


@functools.cache
def _shipped() -> dict[str, dict[str, dict[str, float]]]:
    """The tuned constants, by scenario and then by rule."""
    return json.loads(CONSTANTS_FILE.read_bytes())


def _is_same(scenario: SchedulingScenario, preset: SchedulingScenario) -> bool:
    others = ("name", "traffic", "channels", "channel_options", "forecaster")
    names = [field.name for field in dataclasses.fields(scenario) if field.name not in others]
    return (
        scenario.channels is None
        and all(getattr(scenario, name) == getattr(preset, name) for name in names)
        and all(a[:3] == b[:3] for a, b in zip(scenario.sources, preset.sources, strict=True))
    )
