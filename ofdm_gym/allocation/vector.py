"""`OFDM-v0` for `gymnasium.make_vec`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from ofdm_gym.allocation.env import OFDMEnv
from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.scenarios import Scenario
from ofdm_gym.allocation.simulation.simulator import AllocationSimulator
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.settings import Setting
from ofdm_gym.envs.simulator import Batch
from ofdm_gym.envs.vector_env import BatchedEnv, vector_metadata


class OFDMVectorEnv(BatchedEnv):
    """B copies of `OFDMEnv` that step together. `gymnasium.make_vec("OFDM-v0")` builds it.

    Actions, observations, rewards and infos are those of `OFDMEnv`, with a leading axis B.
    `reset(options={"problem": p})` takes a batch of B problems, or one problem for all copies.

    Args:
        num_envs: the number of copies, B.
        scenario: a name in `SCENARIOS`, or a `Scenario`.
        action_mode: "pair" or "user", as in `OFDMEnv`.
        reward: "dense", "sparse" or "sum-rate", as in `OFDMEnv`.
        skip_hopeless: whether to draw again when a problem is provably infeasible.
        objective: your own function of the outcome, as in `OFDMEnv`.
        render_mode: "rgb_array", "ansi" or None.
        autoreset_mode: when finished episodes restart. With "NextStep", the step after the last
            ignores its actions and resets, so the mask before it allows every action. With
            "SameStep", the last step resets. With "Disabled", you call `reset`.
        copy: whether each step returns new observation arrays. False is faster, but the arrays are
            then read-only, and the next step or reset may overwrite them.
        **overrides: attributes of the `Scenario` to replace.

    Example:
        >>> import gymnasium
        >>> envs = gymnasium.make_vec("ofdm_gym:OFDM-v0", num_envs=16, scenario="tiny")
        >>> observations, infos = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, infos = envs.step(envs.expert_action())
        >>> observations["gains"].shape, rewards.shape
        ((16, 3, 8), (16,))
    """

    metadata = vector_metadata(OFDMEnv.metadata)
    simulator_type = AllocationSimulator
    per_copy = ("problem", "assignment", "action_masks", "expert_action")
    skip_hopeless = Setting()

    def __init__(
        self,
        num_envs: int = 1,
        scenario: str | Scenario = "paper",
        *,
        action_mode: str = "pair",
        reward: str = "dense",
        skip_hopeless: bool = True,
        objective: Objective | None = None,
        render_mode: str | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        copy: bool = True,
        **overrides: Any,
    ) -> None:
        settings = {"action_mode": action_mode, "reward": reward, "render_mode": render_mode}
        super().__init__(
            num_envs,
            autoreset_mode,
            copy,
            overrides,
            scenario=scenario,
            objective=objective,
            skip_hopeless=skip_hopeless,
            **settings,
        )

    @property
    def problem(self) -> Problem:
        """The current problems, as a `Problem` that is a batch of B."""
        return self._simulator.episodes.problems

    @property
    def assignment(self) -> Array:
        """The (B, N) owners of the subchannels so far, with -1 for each free one."""
        return self._simulator.episodes.assignment

    def step(self, actions: Array) -> tuple[Batch, Array, Array, Array, dict[str, Any]]:
        *results, info = super().step(actions)
        if self._ignores_next_action:
            info["action_mask"].fill(1)
        return *results, info  # type: ignore[return-value]

    def expert_action(self) -> Array:
        """Return the expert's (B,) actions, or zeros if the next step only resets."""
        if self._ignores_next_action:
            return np.zeros(self.num_envs, int)
        return self._simulator.episodes.expert_actions()

    def action_masks(self) -> Array:
        """Return (B, actions) booleans, True for each legal action."""
        return self._simulator.episodes.action_masks() | self._ignores_next_action
