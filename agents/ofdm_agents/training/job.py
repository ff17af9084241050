"""From a request to all that the training loop needs, loaded and checked."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import torch

from ofdm_agents.common.seam import PRETRAINED, PRETRAINED_NAMES
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.load import load_dataset
from ofdm_agents.policies.policy import load_policy
from ofdm_agents.training.imitation import action_mode_of
from ofdm_agents.training.learning import Network, Validation, learning_for
from ofdm_agents.training.run_folder import Request
from ofdm_agents.training.settings import Settings
from ofdm_agents.training.tasks import Task, environment_of, make_tasks
from ofdm_gym import InputError
from ofdm_gym.common.seeding import Stream


class Material(NamedTuple):
    """What all the seeds of a run share."""

    env_id: str
    tasks: Sequence[Task]
    validations: Sequence[tuple[str, Validation]]  # for each distinct task, with its name
    datasets: Sequence[Dataset]


class Job(NamedTuple):
    settings: Settings  # settled, and valid from any folder
    network: Network  # as it is before the first round
    material: Material


def make_job(request: Request, material: Material | None = None) -> Job:
    """`material` is that of a job whose request differs only in its seed."""
    env_id = environment_of(request.scenarios)
    settings = request.settings.settled(env_id)
    if settings.init is None:
        torch.manual_seed(int(Stream.TRAINING.generator(settings.seed).integers(2**63)))
        network, init = learning_for(env_id).new_network(settings.width, settings.depth), None
    else:
        network, init = _initial_network(request.settings, env_id)
    material = material or _load_material(request, settings, env_id)
    paths = tuple(str(dataset.path.resolve()) for dataset in material.datasets) or None
    shape = {"width": network.width, "depth": network.depth}
    return Job(dataclasses.replace(settings, init=init, dataset=paths, **shape), network, material)


def _initial_network(given: Settings, env_id: str) -> tuple[Network, str]:
    """The network that `init` names, and a name for it that holds from any folder."""
    source = PRETRAINED_NAMES[env_id] if given.init == PRETRAINED else str(given.init)
    policy = load_policy(source)
    _check_environment(f"the policy {source}", policy.env_id, env_id)
    for name in ("width", "depth"):
        if getattr(given, name) not in (None, own := getattr(policy.network, name)):
            raise InputError(
                f"{name} is {getattr(given, name)} but {source} has {own}; leave it out"
            )
    is_shipped = source in PRETRAINED_NAMES.values()
    return policy.network, source if is_shipped else str(Path(source).resolve())


def _load_material(request: Request, settings: Settings, env_id: str) -> Material:
    learning, tasks = learning_for(env_id), make_tasks(request.scenarios, request.overrides)
    datasets = [_load_clonable(source, env_id) for source in settings.datasets]
    if len({action_mode_of(dataset) for dataset in datasets}) > 1:
        raise InputError("these datasets differ in their action mode; clone those of one mode")
    validations = [
        (task.name, learning.validation(task.validation, settings.validation_problems))
        for task in dict.fromkeys(tasks)
    ]
    return Material(env_id, tasks, validations, datasets)


def _load_clonable(source: str, env_id: str) -> Dataset:
    dataset, modes = load_dataset(source), learning_for(env_id).CLONED_ACTION_MODES
    _check_environment(f"the dataset {source}", dataset.env_id, env_id)
    if (mode := action_mode_of(dataset)) not in modes:
        raise InputError(
            f"{source} has actions in the mode {mode!r}, which the policy cannot copy; record a "
            f"teacher that acts by {' or '.join(modes)}"
        )
    return dataset


def _check_environment(what: str, own: str, wanted: str) -> None:
    if own != wanted:
        raise InputError(
            f"{what} is for {own}, but the scenario is of {wanted}; pass a --scenario of {own}"
        )
