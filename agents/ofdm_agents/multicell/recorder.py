"""Demonstrations of `OFDMMultiCell-v0`. They are stored as the vector environment's steps."""

from ofdm_agents.datasets.recorder import Recorder
from ofdm_agents.evaluation.actors import Actor, EnvActor, Method
from ofdm_gym import InputError, MultiCellScenario, MultiCellTrace
from ofdm_gym.multicell.actions import Actions
from ofdm_gym.multicell.episodes import Episodes
from ofdm_gym.multicell.observation import Observation
from ofdm_gym.multicell.rollout import act


class MultiCellRecorder(Recorder[MultiCellScenario, MultiCellTrace]):
    compresses = False  # Random gains do not compress.

    def load(self, method: Method) -> Actor | EnvActor:
        actor, others = super().load(method).actor, self.scenario.num_cells - 1
        if getattr(actor, "fresh", False) and self.scenario.num_neighbours < others:
            raise InputError(f"this teacher needs every gain; pass num_neighbours={others}")
        return actor if isinstance(actor, EnvActor) else _AllCells(actor, self.scenario)


class _AllCells:
    """A method that may act on a flat batch of cells, as an actor of the vector environment."""

    def __init__(self, actor: Actor, scenario: MultiCellScenario) -> None:
        self._actor = actor
        self.reset()
        example = Episodes(scenario.sample(1, seed=0), scenario).observe()
        self.action_mode = act(actor, example)[1]

    def reset(self) -> None:
        if hasattr(self._actor, "reset"):
            self._actor.reset()

    def __call__(self, observations: Observation) -> Actions:
        return act(self._actor, observations)[0]
