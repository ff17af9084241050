"""What a run trains, validates and tests on."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.common.overrides import parse_scenario
from ofdm_agents.evaluation.problems import count_problems, fixed_problems
from ofdm_gym import Allocation, InputError, Problem, Scenario, allocate, get_scenario, upper_bound
from ofdm_gym._seeds import Stream
from ofdm_gym.allocation.draw import draw_problems

_VALIDATION_SHARE, _TEST_SHARE = 0.1, 0.2
_VALIDATION_PAIRS = 2**21


class Task(NamedTuple):
    name: str
    training: Scenario
    validation: Scenario
    test: Scenario


def make_tasks(sources: Sequence[str | Scenario], overrides: Mapping[str, Any]) -> list[Task]:
    """A source that stands twice gives the same task twice."""
    tasks = {source: _make_task(source, overrides) for source in dict.fromkeys(sources)}
    return [tasks[source] for source in sources]


def _make_task(source: str | Scenario, overrides: Mapping[str, Any]) -> Task:
    """Recorded snapshots are split in their stored order, since neighbours are alike."""
    if isinstance(source, str):
        base, own = parse_scenario(source)
        name, scenario = source, get_scenario(base, **{**overrides, **own})
    else:
        scenario = get_scenario(source, **overrides)
        name = scenario.name
    parts = [scenario] * 3
    if scenario.snapshots is not None:
        count = len(scenario.snapshots)
        if count < 3:
            raise InputError(
                f"the channels have {count} snapshots, and training needs 3 or more to hold some "
                "back; `ofdm-gym allocate` solves a single one"
            )
        test = count - max(1, round(count * _TEST_SHARE))
        validation = test - max(1, round(count * _VALIDATION_SHARE))
        pieces = np.split(scenario.snapshots, [validation, test])
        parts = [get_scenario(scenario, channels=piece) for piece in pieces]
        parts[2] = dataclasses.replace(parts[2], name=f"the last {count - test} snapshots")
    draw_problems(parts[0], np.random.default_rng(0), 1)  # An infeasible scenario fails now.
    return Task(name, *parts)


class Validation:
    """Fixed problems that choose the best policy. They come from a stream of their own."""

    def __init__(self, task: Task, wanted: int) -> None:
        scenario = task.validation
        affordable = max(1, _VALIDATION_PAIRS // (scenario.num_users * scenario.num_subchannels))
        count = count_problems(scenario, min(wanted, affordable), wanted)
        self._pieces = list(fixed_problems(scenario, count, Stream.VALIDATION, 0))
        self._bound = sum(upper_bound(piece).sum() for piece in self._pieces) or 1.0
        self.expert_share = self.share_of_bound(allocate)

    def share_of_bound(self, method: Callable[[Problem], Allocation]) -> float:
        return float(sum(method(piece).sum_rate.sum() for piece in self._pieces) / self._bound)
