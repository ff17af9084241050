"""Run the benchmark at each value of one attribute of a scenario."""

import dataclasses
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ofdm_agents.common.cluster import workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.evaluation.methods import Methods, find_method, named_runs
from ofdm_agents.evaluation.runner import benchmark
from ofdm_agents.evaluation.sweep_result import SweepResult
from ofdm_agents.registry import tools_for
from ofdm_gym import InputError, get_scenario
from ofdm_gym.common.instances import Instance
from ofdm_gym.envs.scenario import IN_MEMORY, AnyScenario, describe_options

__all__ = ["SweepPlan", "SweepResult", "plan_sweep", "sweep"]

_EXAMPLE = "over={'num_users': [4, 8, 16]} (--over num_users=4,8,16)"


def sweep(
    methods: Methods = None,
    scenario: str | AnyScenario = "paper",
    *,
    over: Mapping[str, Iterable[object]],
    **options: Any,
) -> SweepResult:
    """Run the benchmark at each value of one attribute of a scenario.

    Every value is checked before the first benchmark runs.

    Args:
        methods: the methods, as for `benchmark`. The default is those of its default methods that
            can run at every value.
        scenario: a scenario or its name, which selects the environment.
        over: a dictionary with one entry, from the attribute's name to its values. They may be
            numbers, names or lists.
        **options: the keywords of `benchmark`, such as `num_problems`, `objective`, `tune` and
            `ray`, and attributes of the scenario to replace at every value.

    Returns:
        A `SweepResult`. Print it for the table, or call its `plot` or `save`.

    Example:
        >>> import ofdm_agents
        >>> over = {"num_users": [2, 3]}
        >>> result = ofdm_agents.sweep(["max-snr"], "tiny", over=over, num_problems=10)
        >>> result.values, len(result.curves()["max-snr"].means)
        ([2, 3], 2)
    """
    if isinstance(scenario, Instance):
        raise InputError("a sweep changes a scenario; give one in place of your own batch")
    attributes = get_scenario(scenario).options()
    overrides = {name: options.pop(name) for name in attributes if name in options}
    return plan_sweep(scenario, over, overrides).run(methods, **options)


@dataclasses.dataclass(frozen=True)
class SweepPlan:
    """The name of what varies, its value at each point, and each point's scenario."""

    variable: str
    values: Sequence[float | str]
    scenarios: Sequence[AnyScenario]

    def default_methods(self) -> list[str]:
        evaluator = tools_for(self.scenarios[0].env_id).evaluator()
        first, *others = map(evaluator.default_methods, self.scenarios)
        return [name for name in first if all(name in other for other in others)]

    def check(self, methods: Methods, network: Callable[..., Any] | str | None = None) -> None:
        """Refuse a method that cannot run at some point, such as a model of a fixed size."""
        for scenario in self.scenarios:
            evaluator = tools_for(scenario.env_id).evaluator()
            for runs in named_runs(methods, evaluator.references).values():
                for run in runs:
                    evaluator.load(find_method(run, scenario, network), scenario)

    def run(
        self, methods: Methods, *, ray: str | None = None, progress: bool = False, **options: Any
    ) -> SweepResult:
        """`options` are those of `benchmark`."""
        methods = self.default_methods() if methods is None else methods
        self.check(methods, options.get("network"))
        results = []
        with workers(ray), progress_bar(len(self.scenarios), " points", progress) as bar:
            for scenario in self.scenarios:
                results.append(benchmark(methods, scenario, ray=ray and "auto", **options))
                bar.update()
        return SweepResult(self.variable, list(self.values), results)


def plan_sweep(
    scenario: str | AnyScenario, over: Mapping[str, Iterable[object]], overrides: Mapping[str, Any]
) -> SweepPlan:
    if not isinstance(over, Mapping) or len(over) != 1:
        raise InputError(
            f"a sweep varies one attribute, as in {_EXAMPLE}; for a second one, run a sweep at "
            "each of its values"
        )
    ((variable, listed),) = over.items()
    if variable in overrides:
        raise InputError(f"{variable} is both swept and given one value; leave that value out")
    if isinstance(listed, str | Mapping) or not isinstance(listed, Iterable):
        raise InputError(f"the values of {variable} must be a list, as in {_EXAMPLE}")
    base, values, scenarios = get_scenario(scenario), [], []
    for number, value in enumerate(listed, 1):
        shown = _shown(variable, value, number)
        if shown in values:
            raise InputError(f"{variable} has the value {shown} twice; give each once")
        try:
            scenarios.append(base.override({**overrides, variable: value}))
        except InputError as error:
            raise InputError(f"at {variable}={shown}: {error}") from None
        values.append(shown)
    if not values:
        raise InputError(f"{variable} has no values; give one or more, as in {_EXAMPLE}")
    return SweepPlan(variable, values, scenarios)


def _shown(variable: str, value: object, number: int) -> float | str:
    """A number as it is, and anything else as text."""
    try:
        described = describe_options({variable: value})[variable]
    except ValueError:  # The scenario will say what is wrong with it.
        return str(value)
    if described in IN_MEMORY:
        return f"{described.strip('<>')} {number}"
    if type(described) in (int, float, str):
        return described
    return json.dumps(described, default=str, ensure_ascii=False).replace('"', "")
