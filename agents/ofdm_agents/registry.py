"""The interface between an environment and the benchmark, datasets, trainer and command line."""

from __future__ import annotations

import abc
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ofdm_gym.common.checks import check_choice

if TYPE_CHECKING:
    from ofdm_agents.cli.flags import Command, Flags
    from ofdm_agents.datasets.recorder import AnyRecorder
    from ofdm_agents.evaluation.evaluator import AnyEvaluator
    from ofdm_agents.training.trainer import AnyTrainer
    from ofdm_gym.envs.scenario import AnyScenario

PRETRAINED = "pretrained"


class Tools(abc.ABC):
    """All that the shared tools know of one environment. Pass an instance to `register`.

    The methods should import what they return, so that a program loads torch only if it needs it.

    Attributes:
        env_id: the environment's id in `ofdm_gym.register`.
        pretrained: the folder of each shipped policy, by name. In the benchmark and in training,
            "pretrained" means the first.
        algorithms: those that can train it.
        cloning_teachers: if only some action modes can be cloned, a baseline that acts in each.
        training_defaults: for the fields of `training.settings.Settings`. A field is refused if
            it is None here, or has a default neither here nor there.
    """

    env_id: ClassVar[str]
    pretrained: ClassVar[Mapping[str, Path]] = {}
    algorithms: ClassVar[Sequence[str]] = ("ppo", "bc")
    cloning_teachers: ClassVar[Mapping[str, str]] = {}
    training_defaults: ClassVar[Mapping[str, float | str | None]] = {}

    @abc.abstractmethod
    def evaluator(self) -> AnyEvaluator:
        """How methods are run and scored."""

    @abc.abstractmethod
    def trainer(self) -> AnyTrainer:
        """The policy's network, and how it learns."""

    @abc.abstractmethod
    def recorder_type(self) -> type[AnyRecorder]:
        """How demonstrations are recorded and replayed. `Recorder` itself suits most."""

    def flags(self) -> Flags:
        """`argparse` keywords for each scenario option that has a flag of its own."""
        return {}

    def commands(self) -> Sequence[Command]:
        """The subcommands of `ofdm-gym` that only this environment has."""
        return ()

    def with_full_paths(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Scenario overrides whose files can be found from any folder."""
        if isinstance(overrides.get("channels"), str | os.PathLike):
            return {**overrides, "channels": full_path(overrides["channels"])}
        return dict(overrides)

    def defaults_for(self, scenario: AnyScenario | None) -> Mapping[str, float | str | None]:
        """The training defaults. For PPO on the built-in network, they may follow the scenario."""
        return self.training_defaults

    def policy_source(self, source: str, scenario: AnyScenario | None = None) -> str:
        """The name that `load_policy` has for `source`, which may be "pretrained".

        `scenario` is given if the policy must act on that scenario's own observations.
        """
        return next(iter(self.pretrained), source) if source == PRETRAINED else source


_REGISTERED: dict[str, Tools] = {}


def register(tools: Tools) -> None:
    """Let `benchmark`, `create_dataset`, `train` and `ofdm-gym` work on an environment."""
    _REGISTERED[tools.env_id] = tools


def tools_for(env_id: str) -> Tools:
    check_choice("environment", env_id, _REGISTERED)
    return _REGISTERED[env_id]


def all_tools() -> list[Tools]:
    return list(_REGISTERED.values())


def full_path(path: str | os.PathLike[str]) -> str:
    return str(Path(path).expanduser().resolve())
