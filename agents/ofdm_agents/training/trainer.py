"""How one environment's policy is built and trained."""

import abc
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Protocol

import numpy as np
import torch
from torch.optim import Optimizer

from ofdm_agents.evaluation.methods import find_method
from ofdm_agents.policies.base import BasePolicy, Spaces, Tensors
from ofdm_agents.registry import tools_for
from ofdm_gym import InputError
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.scenario import AnyScenario
from ofdm_gym.envs.simulator import ScenarioT

if TYPE_CHECKING:
    from ofdm_agents.training.experiment import Experiment
    from ofdm_agents.training.imitation import Imitator


class Learner(Protocol):
    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        """Do round `number`. Returns how many steps it took, and what to log.

        All randomness must come from `rng` or the global generators, and no state but the network's
        and the optimiser's may pass to the next round: a resumed run depends on both.
        """


class Metric(NamedTuple):
    """How a validation score is shown. Higher is better."""

    tag: str = "score"  # in TensorBoard
    label: str = "score"  # on the learning curve's axis
    text: str = "score {:.3f}"  # in the progress bar
    scale: float = 1.0  # from a score to the axis's unit
    margin: float = 1.0  # how far, in that unit, the axis reaches below the reference


class Validation:
    """Fixed episodes that choose the best policy. They are drawn anew each time, to save memory.

    Attributes:
        baseline, reference: the last of the benchmark's references, and its score here.
    """

    def __init__(
        self, scenario: AnyScenario, count: int, metric: Metric, unit: float = 1.0
    ) -> None:
        self._scenario, self._count, self._unit, self.metric = scenario, count, unit, metric
        self.baseline = tools_for(scenario.env_id).evaluator().references[-1]
        self.reference = self.score(self.baseline)

    def score(self, method: object) -> float:
        """The mean score of a policy or a baseline, in this validation's unit."""
        scenario, rng = self._scenario, np.random.default_rng(0)
        evaluator = tools_for(scenario.env_id).evaluator()
        loaded = evaluator.load(find_method(method, scenario), scenario)
        batches = evaluator.fixed_problems(scenario, self._count, Stream.VALIDATION, 0)
        scores = [evaluator.run(loaded, problems, scenario, rng)[0].score for problems in batches]
        return float(np.concatenate(scores).mean() / self._unit)


class Trainer(abc.ABC, Generic[ScenarioT]):
    """Only `new_network` is required. The rest is plain PPO and behaviour cloning.

    Loading a policy comes through here too, so what only training needs is imported on use.

    Attributes:
        cloned_modes: the action modes of the datasets that `imitation_loss` can learn from.
        serves_any_size: whether the built-in network needs no spaces, so that none are stored.
    """

    env_id: ClassVar[str]
    cloned_modes: ClassVar[Sequence[str]]
    policy_type: ClassVar[type[BasePolicy]] = BasePolicy
    serves_any_size: ClassVar[bool] = False

    @abc.abstractmethod
    def new_network(
        self, observation_space: Any, action_space: Any, *, width: int, depth: int
    ) -> torch.nn.Module:
        """The built-in network. It keeps `width` and `depth` as attributes."""

    def new_policy(self, spaces: Spaces | None, width: int, depth: int) -> BasePolicy:
        if not (1 <= width <= 1024 and 1 <= depth <= 16):  # A damaged file might ask for any size.
            raise InputError(f"width must be 1 to 1024 and depth 1 to 16, got {width} and {depth}")
        network = self.new_network(*spaces or (None, None), width=width, depth=depth)
        policy = self.policy_type(network)
        policy.env_id, policy.spaces = self.env_id, None if self.serves_any_size else spaces
        return policy

    def ppo(self, experiment: "Experiment", policy: BasePolicy, optimiser: Optimizer) -> Learner:
        from ofdm_agents.training.ppo import PPOLearner, build_model, episode_envs

        settings = experiment.settings
        envs = [episode_envs(scenario, settings) for scenario in experiment.training]
        models = [build_model(each, steps, settings, policy, optimiser) for each, steps in envs]
        return PPOLearner(models, "train/return")

    def dagger(self, imitator: "Imitator", scenarios: Sequence[ScenarioT], folder: Path) -> Learner:
        """Needed if `Tools.algorithms` has "dagger". `folder` keeps what a resumed run needs."""
        raise NotImplementedError

    def imitation_loss(
        self, policy: BasePolicy, observations: Tensors, labels: torch.Tensor, action_mode: str
    ) -> torch.Tensor:
        """The mean loss on a minibatch of steps. `labels` are the teacher's actions."""
        return -policy.distribution(observations)[0].log_prob(labels).mean()

    def validation(self, scenario: ScenarioT, wanted: int) -> Validation:
        count = tools_for(self.env_id).evaluator().count_problems(scenario, wanted)
        return Validation(scenario, count, Metric())

    def closing_baselines(self, scenario: ScenarioT) -> Sequence[str]:
        """The methods of a run's closing table, beside those that every benchmark has."""
        return ()


AnyTrainer = Trainer[Any]
