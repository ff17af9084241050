"""The stored form of a trained network, which is the same for both environments."""

import importlib
from pathlib import Path
from typing import Any, ClassVar

import safetensors.torch
import torch

from ofdm_agents.common.seam import ALLOCATION, PRETRAINED, PRETRAINED_NAMES, side_of
from ofdm_agents.common.storage import (
    PathLike,
    check_writable,
    read_json,
    reading,
    write_bytes,
    write_json,
)
from ofdm_gym import InputError

WEIGHTS, DESCRIPTION = "policy.safetensors", "policy.json"


class BasePolicy:
    """A network that acts in the environment `env_id`. The network has a `width` and a `depth`."""

    env_id: ClassVar[str]

    def __init__(self, network: Any) -> None:
        self.network = network

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        folder = Path(folder)
        check_writable([folder / WEIGHTS], overwrite)
        write_bytes(folder / WEIGHTS, safetensors.torch.save(self.network.state_dict()))
        shape = {"width": self.network.width, "depth": self.network.depth}
        write_json(folder / DESCRIPTION, "policy", {"environment": self.env_id, "network": shape})


def load_policy(source: PathLike = PRETRAINED, *, guarded: bool = False) -> Any:
    """Load "pretrained", "pretrained-scheduler", a run folder or a folder from a policy's `save`.

    The result is a policy for the environment that it was trained in, which its `env_id` names.
    Nothing is unpickled.
    """
    folder = _folder_of(source)
    if not (folder / DESCRIPTION).is_file():
        names = " or ".join(map(repr, PRETRAINED_NAMES.values()))
        raise InputError(f"{source} has no {DESCRIPTION}; give a run folder, {names}")
    description = read_json(folder / DESCRIPTION, "policy")
    with reading(folder / DESCRIPTION):
        env_id, shape = description["environment"], description["network"]
        width, depth = shape["width"], shape["depth"]
    if guarded and env_id != ALLOCATION:
        raise InputError(
            f"{source} is a policy for {env_id}, and only those for {ALLOCATION} can be guarded"
        )
    learning = side_of(env_id, "learning")
    with reading(folder / DESCRIPTION), torch.random.fork_rng(devices=[]):
        network = learning.new_network(width, depth)  # The caller's seed is left alone.
    with reading(folder / WEIGHTS):
        weights = safetensors.torch.load((folder / WEIGHTS).read_bytes())
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise ValueError("some weights are not finite")
        network.load_state_dict(weights)
    return learning.POLICY(network, **({"guarded": True} if guarded else {}))


def _folder_of(source: PathLike) -> Path:
    for env_id, name in PRETRAINED_NAMES.items():
        if source == name:
            return Path(side_of(env_id, "defaults").__file__).with_name(PRETRAINED)
    path = Path(source)
    return path.parent if path.name in (WEIGHTS, DESCRIPTION) else path


def __getattr__(name: str) -> Any:
    """Pickles name `OFDM-v0`'s policy by this module."""
    if name != "Policy":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module("ofdm_agents.allocation.policy").Policy
