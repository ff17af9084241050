"""The scenarios of all environments, by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

from ofdm_gym.allocation.scenarios import Scenario  # Pickles from version 0.1 look for it here.
from ofdm_gym.common.checks import unknown_choice
from ofdm_gym.envs.registry import simulator_classes
from ofdm_gym.envs.scenario import AnyScenario, BaseScenario

if TYPE_CHECKING:
    from ofdm_gym.multicell.scenarios import MultiCellScenario
    from ofdm_gym.scheduling.scenarios import SchedulingScenario

# These let a type checker tell the environment from a scenario's name.
AllocationName = Literal["paper", "tiny", "mixed", "crowded", "nr"]
SchedulingName = Literal["rush", "city", "walk", "highway", "large"]
MultiCellName = Literal["small-cells", "macro-cells", "small-cells-19"]
ScenarioT = TypeVar("ScenarioT", bound=AnyScenario)


@overload
def get_scenario(scenario: AllocationName = "paper", **overrides: Any) -> Scenario: ...
@overload
def get_scenario(scenario: SchedulingName, **overrides: Any) -> SchedulingScenario: ...
@overload
def get_scenario(scenario: MultiCellName, **overrides: Any) -> MultiCellScenario: ...
@overload
def get_scenario(scenario: ScenarioT, **overrides: Any) -> ScenarioT: ...
@overload
def get_scenario(scenario: str | AnyScenario, **overrides: Any) -> AnyScenario: ...
def get_scenario(scenario: str | AnyScenario = "paper", **overrides: Any) -> AnyScenario:
    """Look up a scenario of any environment, and replace some of its attributes.

    Args:
        scenario: a name in `SCENARIOS`, `SCHEDULING_SCENARIOS` or `MULTICELL_SCENARIOS`, or a
            scenario to start from.
        **overrides: the attributes to replace. The scenario's class lists them.

    Returns:
        A `Scenario`, a `SchedulingScenario` or a `MultiCellScenario`, to match the name.

    Raises:
        InputError: if the name or an attribute is unknown, or an override would have no effect.

    Example:
        >>> import ofdm_gym
        >>> scenario = ofdm_gym.get_scenario("crowded", num_users=20)
        >>> scenario.env_id, len(scenario.sample(100, seed=0))
        ('OFDM-v0', 100)
    """
    if isinstance(scenario, BaseScenario):
        return scenario.override(overrides)
    for simulator in simulator_classes():
        if simulator.owns(scenario):
            return simulator.presets[scenario].override(overrides)
    names = [name for simulator in simulator_classes() for name in simulator.presets]
    raise unknown_choice("scenario", scenario, names)
