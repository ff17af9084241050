"""What a run trains, validates and tests on."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.common.overrides import parse_scenario
from ofdm_agents.training.learning import learning_for
from ofdm_gym import InputError, get_scenario
from ofdm_gym.envs.scenario import AnyScenario

_VALIDATION_SHARE, _TEST_SHARE = 0.1, 0.2


class Task(NamedTuple):
    name: str
    training: AnyScenario
    validation: AnyScenario
    test: AnyScenario


def environment_of(sources: Sequence[str | AnyScenario]) -> str:
    """The one environment that all these scenarios, or names of scenarios, belong to."""
    scenarios = [get_scenario(parse_scenario(s)[0] if isinstance(s, str) else s) for s in sources]
    examples = {scenario.env_id: scenario.name for scenario in scenarios}
    if len(examples) > 1:
        kinds = " and ".join(f"{name} is of {env_id}" for env_id, name in examples.items())
        raise InputError(f"one policy learns one environment, but {kinds}; train them apart")
    return scenarios[0].env_id


def make_tasks(sources: Sequence[str | AnyScenario], overrides: Mapping[str, Any]) -> list[Task]:
    """A source that stands twice gives the same task twice."""
    tasks = {source: _make_task(source, overrides) for source in dict.fromkeys(sources)}
    return [tasks[source] for source in sources]


def _make_task(source: str | AnyScenario, overrides: Mapping[str, Any]) -> Task:
    if isinstance(source, str):
        base, own = parse_scenario(source)
        name, scenario = source, get_scenario(base, **{**overrides, **own})
    else:
        scenario = get_scenario(source, **overrides)
        name = scenario.name
    learning = learning_for(scenario.env_id)
    if scenario.snapshots is None:
        parts = [scenario] * 3
    else:
        parts = _split(scenario, learning.fewest_snapshots(scenario))
    learning.check_trainable(parts[0])
    return Task(name, *parts)


def _split(scenario: Any, fewest: int) -> list[AnyScenario]:
    """Recorded snapshots are split in their stored order, since neighbours are alike."""
    count = len(scenario.snapshots)
    if count < 3 * fewest:
        raise InputError(
            f"the channels have {count} snapshots, and training needs {3 * fewest} or more to "
            "hold some back; `ofdm-gym benchmark` scores methods on fewer"
        )
    test = count - max(fewest, round(count * _TEST_SHARE))
    validation = test - max(fewest, round(count * _VALIDATION_SHARE))
    pieces = np.split(scenario.snapshots, [validation, test])
    parts = [get_scenario(scenario, channels=piece) for piece in pieces]
    parts[2] = dataclasses.replace(parts[2], name=f"the last {count - test} snapshots")
    return parts
