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
"""The names of the built-in schedulers, for `make_scheduler` and the benchmark.

- "zhao-wang": Zhao and Wang's algorithm in each slot, with minimum rates that clear each queue in
  time.
- "round-robin": the users take turns, whatever their channels.
- "max-rate": prefers the highest estimated rate.
- "proportional-fair": prefers the highest estimated rate relative to the user's mean served rate.
- "max-weight": prefers the highest product of queue length and estimated rate.
- "edf": earliest deadline first, weighted by the estimated rate.
- "m-lwdf": modified largest weighted delay first.
- "exp-rule" and "log-rule": priority grows exponentially, or logarithmically, with a packet's wait.
- "predictive": this project's strongest baseline, which adapts its margins to the age of the
  reports and gives up on packets that cannot arrive in time.
"""
FORECAST_SCHEDULERS = tuple(f"{name}+{kind}" for name in SCHEDULERS for kind in KINDS)
TEXTBOOK = tuple(name for name in SCHEDULERS if name not in (PAPER, PREDICTIVE))

# The paper's constants in this file are part of `reward="gain"`: never change those.
CONSTANTS_FILE = Path(__file__).with_name("constants.json")


def make_scheduler(
    name: str,
    scenario: str | SchedulingScenario = "rush",
    constants: Mapping[str, float] | None = None,
) -> Rule:
    """Build one of the built-in schedulers of `OFDMScheduler-v0`.

    Args:
        name: a name in `SCHEDULERS`. Add "+linear" or "+learned", as in "edf+linear", for the
            constants that suit an environment with that forecaster. A plain name gets those too if
            `scenario` has a forecaster.
        scenario: a name in `SCHEDULING_SCENARIOS`, or a `SchedulingScenario`. The scheduler gets
            the constants that were tuned for the named scenario, whatever its overrides.
        constants: values that replace some of the tuned constants, by name.

    Returns:
        A `Rule`. Call it on an observation, or a batch, for actions in its `action_mode`. Call its
        `reset()` before each episode.

    Example:
        >>> import ofdm_gym
        >>> scheduler = ofdm_gym.make_scheduler("proportional-fair", "city")
        >>> env = ofdm_gym.OFDMSchedulerEnv("city", action_mode=scheduler.action_mode)
        >>> observation, info = env.reset(seed=0)
        >>> scheduler(observation).shape  # Four weights for each of 12 users.
        (48,)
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
    """Return the constants, and whether they were tuned for this rule with this forecaster.

    If they were not, the rule keeps its own priorities and gets link adaptation constants that suit
    a forecast.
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
