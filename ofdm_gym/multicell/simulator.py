"""`OFDMMultiCell-v0` as the shared single and vector environments run it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gymnasium import spaces

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.envs.objective import Objective, values_of
from ofdm_gym.envs.simulator import Batch, Simulator
from ofdm_gym.multicell.actions import ACTION_MODES, action_space
from ofdm_gym.multicell.episodes import REWARDS, Episodes
from ofdm_gym.multicell.observation import observation_space
from ofdm_gym.multicell.outcome import MultiCellOutcome
from ofdm_gym.multicell.scenarios import PRESETS, MultiCellScenario
from ofdm_gym.multicell.text import as_text
from ofdm_gym.multicell.trace import MultiCellTrace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MultiCellSimulator(Simulator[MultiCellScenario, MultiCellTrace, Episodes]):
    scenario_type, presets = MultiCellScenario, PRESETS
    instance_type, instance_option = MultiCellTrace, "trace"
    action_modes, rewards = ACTION_MODES, REWARDS
    objective_rewards = ("gain",)
    truncates = True

    def check(self, settings: dict[str, Any]) -> None:
        super().check(settings)
        scenario = settings["scenario"]
        scenario.check_batch_size(self.count)
        if hasattr(self, "settings") and scenario.num_neighbours != self.scenario.num_neighbours:
            raise InputError(
                f"this environment's spaces are for {self.scenario.num_neighbours} neighbours; "
                f"make a new one with num_neighbours={scenario.num_neighbours}"
            )

    @staticmethod
    def size_of(source: MultiCellScenario | MultiCellTrace) -> str:
        return f"{source.num_cells} cells x {Simulator.size_of(source)}"

    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        return spaces_of(self.scenario, self.settings["action_mode"], per_cell=False)

    def start(self, instances: MultiCellTrace) -> Episodes:
        return Episodes(instances, self.scenario, self.settings["reward"])

    def observe(self) -> tuple[Batch, Batch]:
        return self.episodes.observe(), {"rates": self.episodes.rates.copy()}

    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        self.episodes.step(actions, self.settings["action_mode"])
        observations, infos = self.observe()
        return observations, self.episodes.rewards()[:, 0], infos

    def outcome(self, episodes: Episodes) -> MultiCellOutcome:
        return episodes.outcome()

    def potential(self, objective: Objective) -> Array:
        own, reference = super().potential(objective), self.episodes.reference
        return own if reference is None else own - values_of(objective, reference.outcome())

    def as_text(self, index: int) -> str:

        return as_text(self.episodes, index)

    def paint(self, index: int, figure: Figure) -> object:
        from ofdm_gym.multicell.picture import draw

        return draw(self.episodes, index, figure)


def spaces_of(
    scenario: MultiCellScenario, action_mode: str, *, per_cell: bool
) -> tuple[spaces.Dict, spaces.Space]:
    """The observation space and the action space, of one cell or of all together."""
    cells = () if per_cell else (scenario.num_cells,)
    users, subchannels = scenario.num_users, scenario.num_subchannels
    return (
        observation_space(cells, users, scenario.num_neighbours, subchannels),
        action_space(cells, users, subchannels, action_mode),
    )
