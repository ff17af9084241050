"""`OFDMScheduler-v0` for `gymnasium.make_vec`."""

from typing import Any

from gymnasium.vector import AutoresetMode

from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.vector_env import BatchedEnv, vector_metadata
from ofdm_gym.scheduling.env import OFDMSchedulerEnv
from ofdm_gym.scheduling.scenarios import SchedulingScenario
from ofdm_gym.scheduling.simulation.simulator import SchedulingSimulator
from ofdm_gym.scheduling.trace import Trace


class OFDMSchedulerVectorEnv(BatchedEnv):
    """B copies of `OFDMSchedulerEnv` that step together, as `gymnasium.make_vec` builds them.

    Actions, observations, rewards and infos are those of `OFDMSchedulerEnv`, with a leading axis B.
    `reset(options={"trace": t})` takes a batch of B traces, or one trace for all copies. The other
    methods work as in `OFDMVectorEnv`.

    Args:
        num_envs: the number of copies, B.
        scenario: a name in `SCHEDULING_SCENARIOS`, or a `SchedulingScenario`.
        action_mode: "weights", "picks" or "grants", as in `OFDMSchedulerEnv`.
        reward: "score" or "gain", as in `OFDMSchedulerEnv`.
        objective: your own function of the outcome, as in `OFDMSchedulerEnv`.
        render_mode: "rgb_array", "ansi" or None.
        autoreset_mode: "NextStep", "SameStep" or "Disabled", as in `OFDMVectorEnv`.
        copy: whether each step returns new observation arrays. With False, the next step or reset
            may overwrite them.
        **overrides: attributes of the `SchedulingScenario` to replace.
    """

    metadata = vector_metadata(OFDMSchedulerEnv.metadata)
    simulator_type = SchedulingSimulator
    per_copy = ("trace",)

    def __init__(
        self,
        num_envs: int = 1,
        scenario: str | SchedulingScenario = "rush",
        *,
        action_mode: str = "weights",
        reward: str = "score",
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
            **settings,
        )

    @property
    def trace(self) -> Trace:
        """The current episodes, as a `Trace` that is a batch of B."""
        return self._simulator.episodes.traces
