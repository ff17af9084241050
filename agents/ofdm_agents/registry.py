"""The interface between an environment and the benchmark, datasets, trainer and command line."""

from __future__ import annotations

import abc
import os
from collections.abc import Collection, Mapping, Sequence, Set
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ofdm_gym.common.checks import check_choice

if TYPE_CHECKING:
    from ofdm_agents.cli.flags import Command, Flags
    from ofdm_agents.common.compiling import WarmUp
    from ofdm_agents.datasets.recorder import AnyRecorder
    from ofdm_agents.evaluation.evaluator import AnyEvaluator
    from ofdm_agents.training.trainer import AnyTrainer
    from ofdm_gym.envs.scenario import AnyScenario

PRETRAINED = "pretrained"


class Tools(abc.ABC):
    """What the benchmark, the recorder, the trainer and the command line know of an environment.

    To add an environment, subclass this, set `env_id`, implement `evaluator`, `trainer` and
    `recorder_type`, and pass an instance to `register`. Everything else has a default. Each method
    should import what it returns, so that a program loads PyTorch only if it needs it.

    Attributes:
        env_id: the id under which `ofdm_gym.register` added the environment.
        pretrained: the folder of each shipped policy, by name. In the benchmark and in training,
            "pretrained" means the first.
        algorithms: the training algorithms that the environment supports, out of "ppo" (proximal
            policy optimisation), "bc" (behaviour cloning) and "dagger" (dataset aggregation).
        cloning_teachers: if behaviour cloning supports only some action modes, the name of a
            baseline that acts in each of them, by action mode.
        training_defaults: the environment's defaults for the settings of `train`, by name.
            `train` refuses a setting that is None here, or that has no default at all.
    """

    env_id: ClassVar[str]
    pretrained: ClassVar[Mapping[str, Path]] = {}
    algorithms: ClassVar[Sequence[str]] = ("ppo", "bc")
    cloning_teachers: ClassVar[Mapping[str, str]] = {}
    training_defaults: ClassVar[Mapping[str, float | str | None]] = {}

    @abc.abstractmethod
    def evaluator(self) -> AnyEvaluator:
        """Return the `Evaluator` that runs and scores methods in the benchmark."""

    @abc.abstractmethod
    def trainer(self) -> AnyTrainer:
        """Return the `Trainer` that builds the policy's network and trains it."""

    @abc.abstractmethod
    def recorder_type(self) -> type[AnyRecorder]:
        """Return the class that records and replays demonstrations. `Recorder` suits most."""

    def flags(self) -> Flags:
        """Return `argparse` keywords for each scenario attribute that has a flag of its own."""
        return {}

    def commands(self) -> Sequence[Command]:
        """Return the subcommands of `ofdm-gym` that only this environment has."""
        return ()

    def warm_ups(self, methods: Collection[object] | None = None) -> Sequence[WarmUp]:
        """List small tasks that, between them, call each of the environment's Numba kernels.

        `ofdm-gym compile` and `benchmark` run them first, so as to compile on several cores.

        Args:
            methods: the methods of a benchmark, with each baseline as its name. Tasks that they
                do not need may be left out. None asks for every task.

        Returns:
            Functions without arguments, each defined at the top level of a module. The one that
            takes longest to compile comes first.
        """
        return ()

    def with_full_paths(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Make the file paths among scenario overrides absolute.

        Args:
            overrides: the attributes of a scenario to replace, by name.

        Returns:
            A copy whose files can be found from any working folder.
        """
        if isinstance(overrides.get("channels"), str | os.PathLike):
            return {**overrides, "channels": full_path(overrides["channels"])}
        return dict(overrides)

    def defaults_for(
        self, scenario: AnyScenario | None, changed: Set[str]
    ) -> Mapping[str, float | str | None]:
        """Choose the training defaults, which an environment may adapt to the run.

        Args:
            scenario: the first one that the run trains on, or None if there is no run yet.
            changed: the parts in which the run differs from the default one, among "algo", "init",
                "network", "objective" and "potential".

        Returns:
            The defaults by name, in the form of `training_defaults`.
        """
        return self.training_defaults

    def policy_source(self, source: str, scenario: AnyScenario | None = None) -> str:
        """Resolve "pretrained" to one of the shipped policies.

        Args:
            source: "pretrained", a shipped policy's name, or a run folder.
            scenario: given if the policy must act on that scenario's own observations.

        Returns:
            The name or folder to pass to `load_policy`.
        """
        return next(iter(self.pretrained), source) if source == PRETRAINED else source


_REGISTERED: dict[str, Tools] = {}


def register(tools: Tools) -> None:
    """Let `benchmark`, `create_dataset`, `train` and `ofdm-gym` work on an environment.

    Add the environment itself with `ofdm_gym.register` first.

    Args:
        tools: an instance of the environment's subclass of `Tools`. It replaces any that was
            registered with the same `env_id`.
    """
    _REGISTERED[tools.env_id] = tools


def tools_for(env_id: str) -> Tools:
    check_choice("environment", env_id, _REGISTERED)
    return _REGISTERED[env_id]


def all_tools() -> list[Tools]:
    return list(_REGISTERED.values())


def full_path(path: str | os.PathLike[str]) -> str:
    return str(Path(path).expanduser().resolve())
