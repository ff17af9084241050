"""All that a run trains, validates and tests on, loaded and checked before anything is written."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces

from ofdm_agents.common.importing import as_objective, users_function
from ofdm_agents.common.overrides import parse_scenario
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.load import load_dataset
from ofdm_agents.policies.base import BasePolicy, NetworkFactory, Spaces, check_output
from ofdm_agents.policies.devices import find_device
from ofdm_agents.policies.loading import load_policy
from ofdm_agents.registry import tools_for
from ofdm_agents.training.settings import Settings
from ofdm_agents.training.trainer import AnyTrainer, Validation
from ofdm_gym import InputError, get_scenario
from ofdm_gym.common.checks import check_choice
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.objective import Objective, values_of
from ofdm_gym.envs.registry import make_env
from ofdm_gym.envs.scenario import AnyScenario
from ofdm_gym.envs.simulator import Batch

Source = str | AnyScenario  # A name may carry overrides of its own: "crowded:num_users=20".

_VALIDATION_SHARE, _TEST_SHARE = 0.1, 0.2


@dataclasses.dataclass(frozen=True)
class Experiment:
    """The settings, scenarios and data of a run. Its seeds differ only in `settings.seed`."""

    env_id: str
    settings: Settings  # with every default filled in, and absolute paths
    training: Sequence[Any]  # its scenarios; one that is listed twice gets twice the rounds
    validations: Sequence[tuple[str, Validation]]  # for each distinct scenario, with its name
    tests: Sequence[AnyScenario]
    datasets: Sequence[Dataset]
    examples: Sequence[tuple[Spaces, Batch]]  # for each distinct scenario; see `Trainer.example`
    initial_policy: BasePolicy | None
    network: NetworkFactory | None  # These three are the user's own.
    objective: Objective | None
    metrics: Mapping[str, Objective]

    @property
    def trainer(self) -> AnyTrainer:
        return tools_for(self.env_id).trainer()

    def with_seed(self, seed: int) -> "Experiment":
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, seed=seed))

    def new_policy(self) -> BasePolicy:
        """The policy as it is before the first round, after a check of its output."""
        settings, first_spaces = self.settings, self.examples[0][0]
        if self.initial_policy is not None:
            policy = copy.deepcopy(self.initial_policy)
        else:
            torch.manual_seed(int(Stream.TRAINING.generator(settings.seed).integers(2**63)))
            shape = {} if self.network else {"width": settings.width, "depth": settings.depth}
            policy = self.trainer.new_policy(first_spaces, self.network, **shape)
        policy.network.eval()
        for (_, actions), observations in self.examples if self.network else ():
            _check_network(policy, observations, actions)
        policy.network.to(find_device(settings.device))
        return policy


def load_experiment(
    sources: Sequence[Source],
    overrides: Mapping[str, Any],
    given: Settings,
    network: NetworkFactory | str | None,
    objective: Objective | str | None,
    metrics: Mapping[str, Objective],
) -> Experiment:
    env_id = environment_of(sources)
    trainer, goal = tools_for(env_id).trainer(), as_objective(objective)
    factory = None if network is None else users_function(network, "network")
    splits = {source: split(_scenario(source, overrides)) for source in dict.fromkeys(sources)}
    training = [splits[source][0] for source in sources]
    own = {name for name, code in (("network", factory), ("objective", goal)) if code is not None}
    settled = given.settled(env_id, training[0], own)
    settings = _without_idle(given, settled, factory, goal)
    find_device(settings.device)
    for name in settings.ppo_kwargs or ():
        check_choice(f"entry of ppo_kwargs for {env_id}", name, trainer.ppo_kwargs)
    if metrics and not settings.test_problems:
        raise InputError("metrics are for the closing table, and test_problems=0 leaves that out")

    initial_policy = None
    if given.init is not None:
        initial_policy, source = _initial_policy(given, training[0], factory)
        settings = dataclasses.replace(settings, init=source, **initial_policy.shape)  # type: ignore[arg-type]
    examples = [trainer.example(part) for part, _, _ in splits.values()]
    datasets = _datasets(settings.datasets, trainer)
    paths = tuple(str(dataset.path.resolve()) for dataset in datasets) or None
    validations = [
        (
            getattr(source, "name", source),
            trainer.validation(part, settings.validation_problems, goal),
        )
        for source, (_, part, _) in splits.items()
    ]
    for name, metric in metrics.items():
        validation = validations[0][1]
        values_of(metric, next(validation.outcomes(validation.baseline)), f"the metric {name!r}")
    experiment = Experiment(
        env_id=env_id,
        settings=dataclasses.replace(settings, dataset=paths),
        training=training,
        validations=validations,  # type: ignore[arg-type]
        tests=[test for _, _, test in splits.values()],
        datasets=datasets,
        examples=examples,
        initial_policy=initial_policy,
        network=factory,
        objective=goal,
        metrics=metrics,
    )
    experiment.new_policy()  # A bad network fails now.
    if goal is not None and settings.algo == "ppo":  # So does an objective that cannot start.
        make_env(env_id, training[0], objective=goal).reset(seed=0)
    return experiment


def environment_of(sources: Sequence[Source]) -> str:
    """The one environment that all these scenarios belong to."""
    scenarios = [get_scenario(parse_scenario(s)[0] if isinstance(s, str) else s) for s in sources]
    examples = {scenario.env_id: scenario.name for scenario in scenarios}
    if len(examples) > 1:
        kinds = " and ".join(f"{name} is of {env_id}" for env_id, name in examples.items())
        raise InputError(f"one policy learns one environment, but {kinds}; train them apart")
    return scenarios[0].env_id


def split(scenario: AnyScenario) -> list[AnyScenario]:
    """The scenarios for training, validation and testing.

    Recorded snapshots are split in their stored order, since neighbours are alike.
    """
    if scenario.snapshots is None:
        return [scenario] * 3
    count, fewest = len(scenario.snapshots), scenario.num_rows
    if count < 3 * fewest:
        raise InputError(
            f"the channels have {count} snapshots, and training needs {3 * fewest} or more to "
            "hold some back; `ofdm-gym benchmark` scores methods on fewer"
        )
    test = count - max(fewest, round(count * _TEST_SHARE))
    validation = test - max(fewest, round(count * _VALIDATION_SHARE))
    pieces = np.split(scenario.snapshots, [validation, test])
    parts = [get_scenario(scenario, channels=piece) for piece in pieces]
    parts[2] = parts[2].keeping_data(name=f"the last {count - test} snapshots")
    return parts


def _scenario(source: Source, overrides: Mapping[str, Any]) -> AnyScenario:
    base, own = parse_scenario(source) if isinstance(source, str) else (source, {})
    return get_scenario(base, **{**overrides, **own})


def _without_idle(
    given: Settings, settled: Settings, network: object, objective: object
) -> Settings:
    """Refuse and clear the settings that have no effect with a user's own network or objective."""
    idle = dict.fromkeys(("width", "depth") if network else (), "network")
    idle |= {"potential": "objective"} if objective and given.potential != "expert" else {}
    for name, own in idle.items():
        if getattr(given, name) is not None:
            raise InputError(f"{name} has no effect with your own {own}; leave it out")
    return dataclasses.replace(settled, **dict.fromkeys(idle))  # type: ignore[arg-type]


def _check_network(policy: BasePolicy, observations: Batch, actions: spaces.Space) -> None:
    shape = len(next(iter(observations.values()))), spaces.flatdim(actions)
    try:
        with torch.no_grad():
            result = policy.network(policy.as_tensors(observations))
    except Exception as error:  # It is the user's code.
        raise InputError(
            f"the network {policy.network_name} raised {error!r}. It gets a dictionary of tensors, "
            f"{ {key: values.shape for key, values in observations.items()} }, and must return "
            f"(output, value), of shapes {shape} and {shape[:1]}"
        ) from error
    check_output(policy.network_name, result, shape)
    if any(part.isnan().any() for part in result):
        raise InputError(f"the network {policy.network_name} gave NaN before any training")


def _initial_policy(
    given: Settings, scenario: AnyScenario, network: NetworkFactory | None
) -> tuple[BasePolicy, str]:
    """Load the policy that `init` names. Also return its shipped name or its absolute path."""
    tools = tools_for(env_id := scenario.env_id)
    policy = load_policy(source := tools.policy_source(str(given.init), scenario), network=network)
    _check_environment(f"the policy {source}", policy.env_id, env_id)
    for name, own in policy.shape.items():
        if (value := getattr(given, name)) not in (None, own):
            raise InputError(f"{name} is {value} but {source} has {own}; leave it out")
    return policy, source if source in tools.pretrained else str(Path(source).resolve())


def _datasets(sources: Sequence[str], trainer: AnyTrainer) -> list[Dataset]:
    datasets = [load_dataset(source) for source in sources]
    for source, dataset in zip(sources, datasets, strict=True):
        _check_environment(f"the dataset {source}", dataset.env_id, trainer.env_id)
        if dataset.action_mode not in trainer.cloned_modes:
            raise InputError(
                f"{source} has actions in the mode {dataset.action_mode!r}, which the policy "
                f"cannot copy; record a teacher that acts by {' or '.join(trainer.cloned_modes)}"
            )
    if len({dataset.action_mode for dataset in datasets}) > 1:
        raise InputError("these datasets differ in their action mode; clone those of one mode")
    return datasets


def _check_environment(what: str, own: str, wanted: str) -> None:
    if own != wanted:
        raise InputError(
            f"{what} is for {own}, but the scenario is of {wanted}; pass a --scenario of {own}"
        )
