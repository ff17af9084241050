"""How one environment's policy is built and trained."""

import abc
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Protocol

import numpy as np
import torch
from torch.optim import Optimizer

from ofdm_agents.common.importing import full_name
from ofdm_agents.evaluation.methods import find_method
from ofdm_agents.policies.base import BasePolicy, NetworkFactory, Spaces, Tensors
from ofdm_agents.registry import tools_for
from ofdm_agents.training.settings import PPO_KWARGS
from ofdm_gym import InputError
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.objective import Objective, name_of, score_of
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.registry import make_vector
from ofdm_gym.envs.scenario import AnyScenario
from ofdm_gym.envs.simulator import Batch, ScenarioT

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
    margin: float | None = None  # how far the axis reaches below the reference; None for all


class Validation:
    """Fixed episodes that choose the best policy. They are drawn anew each time, to save memory.

    Attributes:
        baseline, reference: the last of the benchmark's references, and its score here.
    """

    def __init__(
        self,
        scenario: AnyScenario,
        count: int,
        objective: Objective | None,
        metric: Metric,
        unit: float = 1.0,
    ) -> None:
        self._scenario, self._count, self._objective, self._unit = scenario, count, objective, unit
        self.metric = metric if objective is None else Metric(label=name_of(objective))
        self.baseline = tools_for(scenario.env_id).evaluator().references[-1]
        self.reference = self.score(self.baseline)

    def score(self, method: object) -> float:
        """The mean score of a policy or a baseline, in this validation's unit."""
        scores = [score_of(outcome, self._objective) for outcome in self.outcomes(method)]
        return float(np.concatenate(scores).mean() / self._unit)

    def outcomes(self, method: object) -> Iterator[Outcome]:
        scenario, rng = self._scenario, np.random.default_rng(0)
        evaluator = tools_for(scenario.env_id).evaluator()
        loaded = evaluator.load(find_method(method, scenario), scenario)
        for problems in evaluator.fixed_problems(scenario, self._count, Stream.VALIDATION, 0):
            yield evaluator.run(loaded, problems, scenario, rng)[0]


class Trainer(abc.ABC, Generic[ScenarioT]):
    """Only `new_network` is required. The rest is plain PPO and behaviour cloning.

    Loading a policy comes through here too, so what only training needs is imported on use.

    Attributes:
        cloned_modes: the action modes of the datasets that `imitation_loss` can learn from.
        serves_any_size: whether the built-in network needs no spaces, so that none are stored.
        ppo_kwargs: the entries of that setting which `ppo` honours.
    """

    env_id: ClassVar[str]
    cloned_modes: ClassVar[Sequence[str]]
    policy_type: ClassVar[type[BasePolicy]] = BasePolicy
    serves_any_size: ClassVar[bool] = False
    ppo_kwargs: ClassVar[Sequence[str]] = PPO_KWARGS

    @abc.abstractmethod
    def new_network(
        self, observation_space: Any, action_space: Any, *, width: int, depth: int
    ) -> torch.nn.Module:
        """The built-in network. It keeps `width` and `depth` as attributes."""

    def new_policy(
        self, spaces: Spaces | None, factory: NetworkFactory | None, width: int = 1, depth: int = 1
    ) -> BasePolicy:
        """With the user's network if `factory` is given, and else with the built-in one."""
        if not (1 <= width <= 1024 and 1 <= depth <= 16):  # A damaged file might ask for any size.
            raise InputError(f"width must be 1 to 1024 and depth 1 to 16, got {width} and {depth}")
        if isinstance(factory, torch.nn.Module):
            raise InputError(
                "network must be a class or a function that builds one, not an instance"
            )
        build = factory or functools.partial(self.new_network, width=width, depth=depth)
        network = build(*spaces or (None, None))
        if not isinstance(network, torch.nn.Module) or not list(network.parameters()):
            raise InputError(
                f"network must build a torch.nn.Module with parameters, got {network!r}"
            )
        policy = self.policy_type(network)
        policy.env_id, policy.network_name = self.env_id, full_name(factory) if factory else None
        policy.spaces = None if self.serves_any_size and factory is None else spaces
        return policy

    def example(self, scenario: ScenarioT) -> tuple[Spaces, Batch]:
        """The spaces that a network is built for, and a batch of the observations that it gets."""
        envs = make_vector(self.env_id, 3, scenario)
        spaces = envs.single_observation_space, envs.single_action_space
        return spaces, envs.reset(seed=0)[0]

    def prepare(self, experiment: "Experiment", folder: Path) -> "Experiment":
        """Do any set-up in a seed's run folder. This runs before training, and on resuming."""
        return experiment

    def ppo(self, experiment: "Experiment", policy: BasePolicy, optimiser: Optimizer) -> Learner:
        from ofdm_agents.training.ppo import PPOLearner, build_model, episode_envs

        settings = experiment.settings
        envs = [episode_envs(each, settings, experiment.objective) for each in experiment.training]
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

    def validation(
        self, scenario: ScenarioT, wanted: int, objective: Objective | None
    ) -> Validation:
        count = tools_for(self.env_id).evaluator().count_problems(scenario, wanted)
        return Validation(scenario, count, objective, Metric())

    def closing_baselines(self, scenario: ScenarioT, objective: Objective | None) -> Sequence[str]:
        """Return the baselines to add to the final benchmark, besides those in every benchmark."""
        return ()


AnyTrainer = Trainer[Any]
