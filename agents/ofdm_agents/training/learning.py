"""What training needs from an environment. Its folder's `learning` module is a `Learning`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch

from ofdm_agents.common.seam import side_of
from ofdm_agents.training.settings import Settings
from ofdm_gym.common.checks import Array

Network = Any  # an `nn.Module` that has a `width` and a `depth`
OwnScenario = Any  # a scenario of the environment in question
Optimiser = torch.optim.Optimizer


class Learner(Protocol):
    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        """Do round `number`; return how many steps it took, and what to log.

        All chance must come from `rng` or the global generators, and no state but the network's
        and the optimiser's may pass to the next round: a resumed run depends on both.
        """


class Metric(NamedTuple):
    """How a validation score is shown. Higher is better."""

    tag: str  # in TensorBoard
    label: str  # on the learning curve's axis
    text: str  # in the progress bar, as a format for one number
    reference: str  # the method whose score is the curve's dashed line
    scale: float = 1.0  # from a score to the axis's unit
    margin: float = 1.0  # how far, in that unit, the axis reaches below the reference


class Validation(Protocol):
    """Fixed episodes that choose the best policy. It may be sent to other processes."""

    @property
    def reference(self) -> float:
        """The score of `Metric.reference`."""

    def score(self, policy: Any) -> float: ...


class Learning(Protocol):
    """The defaults of `Settings` are in the folder's `defaults` module, which needs no torch."""

    POLICY: Callable[[Network], Any]  # a subclass of `policies.policy.BasePolicy`
    METRIC: Metric
    CLONED_ACTION_MODES: Sequence[str]  # those whose datasets `imitation_loss` takes

    def new_network(self, width: int, depth: int) -> Network: ...

    def ppo_learner(
        self,
        settings: Settings,
        scenarios: Sequence[OwnScenario],
        network: Network,
        optimiser: Optimiser,
    ) -> Learner:
        """See `training.ppo`."""

    def imitation_loss(
        self, network: Network, observations: dict[str, Array], labels: Array, action_mode: str
    ) -> torch.Tensor:
        """The mean loss on a minibatch of steps. `labels` are the teacher's actions."""

    def validation(self, scenario: OwnScenario, wanted: int) -> Validation:
        """At most `wanted` episodes, from `Stream.VALIDATION`."""

    def rivals(self, scenario: OwnScenario) -> Sequence[str]:
        """The methods of the closing table, beside those that every benchmark has."""

    def fewest_snapshots(self, scenario: OwnScenario) -> int:
        """How many snapshots of recorded channels one episode takes."""

    def check_trainable(self, scenario: OwnScenario) -> None:
        """Raise now what the first reset would raise."""


class DaggerLearning(Learning, Protocol):
    """For an environment that lists "dagger" among its `ALGORITHMS`."""

    def dagger_learner(
        self, imitator: Any, scenarios: Sequence[OwnScenario], folder: Path
    ) -> Learner:
        """`imitator` is a `training.imitation.Imitator`; `folder` keeps what a resume needs."""


def learning_for(env_id: str) -> Learning:
    return side_of(env_id, "learning")
