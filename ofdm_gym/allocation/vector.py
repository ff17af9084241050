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
    """`num_envs` copies of `OFDMEnv`; `BatchedEnv` explains the seeds and `copy`.

    `reset(options={"problem": p})` takes a batch of `num_envs` problems, or one problem for all.
    Next-step autoreset ignores the action after an episode's last, so its mask allows every one.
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
        return self._simulator.episodes.problems

    @property
    def assignment(self) -> Array:
        return self._simulator.episodes.assignment

    def step(self, actions: Array) -> tuple[Batch, Array, Array, Array, dict[str, Any]]:
        *results, info = super().step(actions)
        if self._ignores_next_action:
            info["action_mask"].fill(1)
        return *results, info  # type: ignore[return-value]

    def expert_action(self) -> Array:
        """The expert's pick in each copy; zeros on the step that next-step autoreset ignores."""
        if self._ignores_next_action:
            return np.zeros(self.num_envs, int)
        return self._simulator.episodes.expert_actions()

    def action_masks(self) -> Array:
        return self._simulator.episodes.action_masks() | self._ignores_next_action
