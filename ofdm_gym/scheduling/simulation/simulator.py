"""`OFDMScheduler-v0` as the shared single and vector environments run it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from gymnasium import spaces

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.envs.objective import Objective, values_of
from ofdm_gym.envs.simulator import Batch, Simulator
from ofdm_gym.scheduling.rendering import text
from ofdm_gym.scheduling.scenarios import PRESETS, SchedulingScenario
from ofdm_gym.scheduling.simulation.actions import action_space
from ofdm_gym.scheduling.simulation.diagnostics import long_deadline_warning
from ofdm_gym.scheduling.simulation.episodes import REWARDS, Episodes
from ofdm_gym.scheduling.simulation.observation import observation_space
from ofdm_gym.scheduling.simulation.step import ACTION_MODES
from ofdm_gym.scheduling.simulation.totals import Totals
from ofdm_gym.scheduling.trace import Trace, check_batch_size

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SchedulingSimulator(Simulator[SchedulingScenario, Trace, Episodes]):
    scenario_type, presets = SchedulingScenario, PRESETS
    instance_type, instance_option = Trace, "trace"
    action_modes, rewards = ACTION_MODES, REWARDS
    objective_rewards = ("gain",)
    truncates = True

    def check(self, settings: dict[str, Any]) -> None:
        super().check(settings)
        cell = settings["scenario"]
        check_batch_size(self.count, cell.num_rows, cell.num_users, cell.num_subchannels)
        has_forecast = cell.forecaster is not None
        if hasattr(self, "settings") and has_forecast != (self.scenario.forecaster is not None):
            raise InputError(
                "a forecaster adds forecast_db to the observation space, so one cannot be added or "
                "removed later; make a new environment, or keep forecaster= in the new scenario"
            )

    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        size = self.scenario.num_users, self.scenario.num_subchannels
        observations = observation_space(*size, self.scenario.forecaster is not None)
        return observations, action_space(*size, self.settings["action_mode"])

    def start(self, instances: Trace) -> Episodes:
        if message := long_deadline_warning(instances.deadlines.max(), instances.num_slots):
            warnings.warn(message, stacklevel=1)
        rules = self.scenario, self.settings["action_mode"], self.settings["reward"]
        is_shown = self.settings["render_mode"] is not None
        return Episodes(instances, *rules, keep_history=is_shown, copy=self.copy)

    def observe(self) -> tuple[Batch, Batch]:
        return self.episodes.observe(), self.episodes.info()

    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        observations, rewards = self.episodes.step(actions)
        return observations, rewards, self.episodes.info()

    def outcome(self, episodes: Episodes) -> Totals:
        return episodes.totals

    def potential(self, objective: Objective) -> Array:
        reference = self.episodes.reference
        own = super().potential(objective)
        return own if reference is None else own - values_of(objective, reference.totals)

    def as_text(self, index: int) -> str:
        return text.as_text(text.progress_of(self.episodes, index))

    def paint(self, index: int, figure: Figure) -> object:
        from ofdm_gym.scheduling.rendering import picture

        return picture.draw(text.progress_of(self.episodes, index), figure)
