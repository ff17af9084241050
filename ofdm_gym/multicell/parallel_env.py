"""`OFDMMultiCell-v0` with one agent per cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ofdm_gym.common.checks import Array, InputError, as_numbers, check_choice
from ofdm_gym.multicell.actions import Actions
from ofdm_gym.multicell.env import OFDMMultiCellEnv
from ofdm_gym.multicell.episodes import CREDITS
from ofdm_gym.multicell.observation import Observation
from ofdm_gym.multicell.simulator import spaces_of

ByAgent = dict[str, dict[str, Array]]


class MultiCellParallelEnv(ParallelEnv):
    """See `multicell_parallel_env`. `central` is the Gymnasium environment that it runs."""

    metadata = OFDMMultiCellEnv.metadata | {"name": "ofdm_multicell_v0", "is_parallelizable": True}

    def __init__(self, central: OFDMMultiCellEnv, credit: str) -> None:
        self.central, self.credit = central, credit
        self._check_credit()
        self.possible_agents = [f"cell_{cell}" for cell in range(central.scenario.num_cells)]
        self.agents: list[str] = []
        self.observation_spaces, self.action_spaces = {}, {}
        for agent in self.possible_agents:  # Each has its own spaces, to be seeded on their own.
            own = spaces_of(central.scenario, central.action_mode, per_cell=True)
            self.observation_spaces[agent], self.action_spaces[agent] = own
        self.state_space = spaces.flatten_space(central.observation_space)

    @property
    def render_mode(self) -> str | None:
        return self.central.render_mode

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        # PettingZoo's own test requires that a reset accepts this one meaningless option.
        options = {key: value for key, value in (options or {}).items() if key != "options"}
        observation, info = self.central.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._by_agent(observation), self._by_agent(info)

    def step(
        self, actions: Mapping[str, Actions]
    ) -> tuple[ByAgent, dict[str, float], dict[str, bool], dict[str, bool], ByAgent]:
        agents = self.agents
        if not agents:
            raise ResetNeeded("there is no running episode; call reset()")
        self._check_credit()
        observation, reward, _, truncated, info = self.central.step(self._joined(actions))
        rewards = [reward] * len(agents)
        if self.credit != "team":
            rewards = self.central.simulator.episodes.rewards(self.credit)[0].tolist()
        if truncated:
            self.agents = []
        return (
            self._by_agent(observation),
            dict(zip(agents, rewards, strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, truncated),
            self._by_agent(info),
        )

    def state(self) -> Array:
        observations = self.central.simulator.episodes.observe()
        space = self.central.observation_space
        return np.asarray(spaces.flatten(space, {key: x[0] for key, x in observations.items()}))

    def render(self) -> Array | str | None:
        return self.central.render()

    def close(self) -> None:
        self.central.close()

    def _check_credit(self) -> None:
        check_choice("credit", self.credit, CREDITS)
        if self.credit != "team" and self.central.objective is not None:
            raise InputError(
                "an objective of your own has no part for each cell; use credit='team'"
            )

    def _by_agent(self, fields: Observation) -> ByAgent:
        """Split the fields by cell. They are copied, as a view would expose other cells' data."""
        return {
            agent: {key: values[cell].copy() for key, values in fields.items()}
            for cell, agent in enumerate(self.possible_agents)
        }

    def _joined(self, actions: Mapping[str, Actions]) -> Actions:
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            got = list(actions) if isinstance(actions, Mapping) else type(actions).__name__
            raise InputError(
                f"give a dictionary with an action for each of {self.agents}; got {got}"
            )
        space = self.action_spaces[self.agents[0]]
        if not isinstance(space, spaces.Dict):
            joined = _stacked("action", actions, self.agents, space)
            return joined.ravel() if self.central.action_mode == "picks" else joined
        grants: dict[str, dict[str, object]] = {key: {} for key in space}
        for agent, action in actions.items():
            if not isinstance(action, Mapping) or action.keys() != space.keys():
                raise InputError(f"{agent}'s action must be a dictionary of owner and power")
            for key in space:
                grants[key][agent] = action[key]
        return {key: _stacked(key, grants[key], self.agents, space[key]) for key in space}


def _stacked(
    name: str, values: Mapping[str, object], agents: list[str], space: spaces.Space
) -> Array:
    rows = [as_numbers(f"{agent}'s {name}", values[agent]) for agent in agents]
    for agent, row in zip(agents, rows, strict=True):
        if row.shape != space.shape:
            raise InputError(f"{agent}'s {name} must have shape {space.shape}, got {row.shape}")
    return np.stack(rows)
