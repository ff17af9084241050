"""Open a stored policy."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import safetensors.torch
import torch

from ofdm_agents.common.importing import check_same_name, users_function
from ofdm_agents.common.storage import PathLike, read_json, reading
from ofdm_agents.policies.base import DESCRIPTION, WEIGHTS, BasePolicy, NetworkFactory, Spaces
from ofdm_agents.policies.devices import find_device
from ofdm_agents.registry import PRETRAINED, all_tools, tools_for
from ofdm_gym.common.checks import InputError, check_count, check_flag

if TYPE_CHECKING:
    from ofdm_agents import Policy, SchedulerPolicy


class _Options(TypedDict, total=False):
    network: NetworkFactory | str | None
    device: str
    guarded: bool
    samples: int


@overload
def load_policy(source: Literal["pretrained"] = ..., **options: Unpack[_Options]) -> Policy: ...
@overload
def load_policy(
    source: Literal["pretrained-scheduler", "pretrained-forecast"], **options: Unpack[_Options]
) -> SchedulerPolicy: ...
@overload
def load_policy(source: PathLike, **options: Unpack[_Options]) -> BasePolicy: ...
def load_policy(
    source: PathLike = PRETRAINED,
    *,
    network: NetworkFactory | str | None = None,
    device: str = "cpu",
    guarded: bool = False,
    samples: int = 1,
) -> BasePolicy:
    """Load a trained policy.

    Loading runs no code from the files: nothing is unpickled, and nothing that they name is
    imported.

    Args:
        source: a run folder, a folder written by a policy's `save`, or the name of a shipped
            policy. Those are "pretrained" for `OFDM-v0`, "pretrained-scheduler" and
            "pretrained-forecast" for `OFDMScheduler-v0`, and "pretrained-multicell" for
            `OFDMMultiCell-v0`.
        network: your own network's class, or "module:Class", if the policy was trained with one.
        device: "cpu", "cuda", "mps" or "auto". It need not be the device used for training.
        guarded: in `OFDM-v0`, whether Zhao and Wang's algorithm replaces an action after which it
            could no longer meet the minimum rates.
        samples: in `OFDM-v0`, how many allocations to try for each problem. The first is greedy,
            the others are sampled, and the best is returned.

    Returns:
        A `Policy`, a `SchedulerPolicy` or a `MultiCellPolicy`, to match the environment that it was
        trained in.

    Example:
        >>> import ofdm_agents
        >>> import ofdm_gym
        >>> policy = ofdm_agents.load_policy("pretrained")
        >>> problem = ofdm_gym.get_scenario("tiny").sample(seed=0)
        >>> policy(problem).assignment.shape
        (8,)
    """
    folder = _folder_of(source)
    description, target = read_json(folder / DESCRIPTION, "policy"), find_device(device)
    with reading(folder / DESCRIPTION):
        trainer, stored = tools_for(description["environment"]).trainer(), description["network"]
        spaces, name = _spaces(stored), stored.get("name")
        shape = {} if name else {"width": int(stored["width"]), "depth": int(stored["depth"])}
    factory = None if network is None else users_function(network, "network")
    check_same_name("network", name, factory, f"the policy {source}")
    with torch.random.fork_rng(devices=[]):  # The caller's seed is left alone.
        policy = trainer.new_policy(spaces, factory, **shape)
    _load_weights(policy, folder / WEIGHTS)
    policy.network.to(target).eval()
    policy.restore(folder, description)

    options = {
        "guarded": check_flag("guarded", guarded),
        "samples": check_count("samples", samples),
    }
    for option, value in options.items():
        if value != {"guarded": False, "samples": 1}[option]:
            if option not in policy.options:
                raise InputError(
                    f"{source} is a policy for {policy.env_id}, where {option} has no effect"
                )
            setattr(policy, option, value)
    return policy


def has_own_network(source: PathLike) -> bool:
    path = _folder_of(source) / DESCRIPTION
    with reading(path):
        return "name" in read_json(path, "policy")["network"]


def _folder_of(source: PathLike) -> Path:
    shipped = {name: folder for tools in all_tools() for name, folder in tools.pretrained.items()}
    folder = shipped[source] if isinstance(source, str) and source in shipped else Path(source)
    folder = folder.parent if folder.name in (WEIGHTS, DESCRIPTION) else folder
    if not (folder / DESCRIPTION).is_file():
        names = " or ".join(map(repr, shipped))
        raise InputError(f"{source} has no {DESCRIPTION}; give a run folder, {names}")
    return folder


def _spaces(stored: dict[str, Any]) -> Spaces | None:
    if "spaces" not in stored:
        return None
    from minari.serialization import deserialize_space

    observations, actions = map(deserialize_space, stored["spaces"])
    return observations, actions


def _load_weights(policy: BasePolicy, path: Path) -> None:
    with reading(path):
        weights = safetensors.torch.load(path.read_bytes())
        if any(tensor.isnan().any() for tensor in weights.values()):
            raise ValueError("some weights are not finite")
        policy.load_weights(weights, path)
        if not all(parameter.isfinite().all() for parameter in policy.network.parameters()):
            raise ValueError("some weights are not finite")
