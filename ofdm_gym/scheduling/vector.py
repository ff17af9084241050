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
    """`num_envs` copies of `OFDMSchedulerEnv`; `BatchedEnv` explains the seeds and `copy`.

    `reset(options={"trace": t})` takes a batch of `num_envs` traces, or one trace for all.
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
        return self._simulator.episodes.traces
