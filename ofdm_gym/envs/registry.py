"""The environments by id. Each one's code is imported on first use."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import gymnasium

from ofdm_gym.common.checks import check_choice

if TYPE_CHECKING:
    from ofdm_gym.common.instances import Instance
    from ofdm_gym.envs.scenario import AnyScenario
    from ofdm_gym.envs.simulator import AnySimulator
    from ofdm_gym.envs.single_env import SingleEnv
    from ofdm_gym.envs.vector_env import BatchedEnv

_ENTRY_POINTS: dict[str, tuple[str, str]] = {}


def register(env_id: str, entry_point: str, vector_entry_point: str) -> None:
    """Add an environment to Gymnasium, and its scenarios to `get_scenario`.

    After this, `gymnasium.make(env_id)` and `gymnasium.make_vec(env_id)` build it. Its module is
    imported on first use. To train, benchmark and record on it, also call `ofdm_agents.register`.

    Args:
        env_id: the environment's name, with a version, such as "MyCell-v0".
        entry_point: the single environment, as "module:Class". The class is a subclass of
            `ofdm_gym.envs.single_env.SingleEnv`.
        vector_entry_point: the vector environment, as "module:Class". The class is a subclass of
            `ofdm_gym.envs.vector_env.BatchedEnv`.
    """
    gymnasium.register(env_id, entry_point=entry_point, vector_entry_point=vector_entry_point)
    _ENTRY_POINTS[env_id] = entry_point, vector_entry_point


def env_ids() -> list[str]:
    return list(_ENTRY_POINTS)


def make_env(env_id: str, scenario: str | AnyScenario, **keywords: Any) -> SingleEnv:
    """The environment, without the wrappers that `gymnasium.make` adds."""
    return _load(env_id, vector=False)(scenario, **keywords)


def make_vector(
    env_id: str, count: int, scenario: str | AnyScenario, **keywords: Any
) -> BatchedEnv:
    return _load(env_id, vector=True)(count, scenario, **keywords)


def start_episodes(
    instances: Instance, scenario: AnyScenario, action_mode: str | None = None, **keywords: Any
) -> AnySimulator:
    """A simulator at the start of one episode on each instance."""
    keywords["action_mode"] = action_mode or simulator_class(scenario.env_id).action_modes[0]
    simulator = make_vector(scenario.env_id, len(instances), scenario, **keywords).simulator
    simulator.pinned = instances
    simulator.reset([], None)
    return simulator


def simulator_class(env_id: str) -> type[AnySimulator]:
    return _load(env_id, vector=False).simulator_type


def simulator_classes() -> Iterator[type[AnySimulator]]:
    """In the order of registration. A search that stops early does not import the rest."""
    return map(simulator_class, env_ids())


def _load(env_id: str, vector: bool) -> Any:
    check_choice("environment", env_id, _ENTRY_POINTS)
    return pkgutil.resolve_name(_ENTRY_POINTS[env_id][vector])
