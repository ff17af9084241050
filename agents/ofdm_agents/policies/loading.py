"""Open a stored policy."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import safetensors.torch
import torch

from ofdm_agents.common.storage import PathLike, read_json, reading
from ofdm_agents.policies.base import DESCRIPTION, WEIGHTS, BasePolicy, Spaces
from ofdm_agents.registry import PRETRAINED, all_tools, tools_for
from ofdm_gym import InputError

if TYPE_CHECKING:
    from ofdm_agents import Policy, SchedulerPolicy


@overload
def load_policy(source: Literal["pretrained"] = ..., *, guarded: bool = ...) -> Policy: ...
@overload
def load_policy(
    source: Literal["pretrained-scheduler"], *, guarded: bool = ...
) -> SchedulerPolicy: ...
@overload
def load_policy(source: PathLike, *, guarded: bool = ...) -> BasePolicy: ...
def load_policy(source: PathLike = PRETRAINED, *, guarded: bool = False) -> BasePolicy:
    """Open a policy, for the environment that it was trained in. Nothing is unpickled.

    Args:
        source: "pretrained", "pretrained-scheduler", a run folder, or a folder from `save`.
        guarded: in `OFDM-v0`, let the expert replace a pick that would lead to an outage.
    """
    shipped = {name: folder for tools in all_tools() for name, folder in tools.pretrained.items()}
    folder = shipped[source] if isinstance(source, str) and source in shipped else Path(source)
    folder = folder.parent if folder.name in (WEIGHTS, DESCRIPTION) else folder
    if not (folder / DESCRIPTION).is_file():
        names = " or ".join(map(repr, shipped))
        raise InputError(f"{source} has no {DESCRIPTION}; give a run folder, {names}")
    description = read_json(folder / DESCRIPTION, "policy")
    with reading(folder / DESCRIPTION), torch.random.fork_rng(devices=[]):  # Keep the user's seed.
        trainer, stored = tools_for(description["environment"]).trainer(), description["network"]
        policy = trainer.new_policy(_spaces(stored), stored["width"], stored["depth"])
    for name, value in ({"guarded": True} if guarded else {}).items():
        if name not in policy.options:
            raise InputError(f"{source} is a policy for {policy.env_id}, which cannot be {name}")
        setattr(policy, name, value)
    with reading(folder / WEIGHTS):
        weights = safetensors.torch.load((folder / WEIGHTS).read_bytes())
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise ValueError("some weights are not finite")
        policy.network.load_state_dict(weights)
    policy.network.eval()
    return policy


def _spaces(stored: dict[str, Any]) -> Spaces | None:
    if "spaces" not in stored:
        return None
    from minari.serialization import deserialize_space

    observations, actions = map(deserialize_space, stored["spaces"])
    return observations, actions
