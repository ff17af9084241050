"""Everything that a run needs to continue, in one file that is replaced atomically."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from ofdm_agents.common.storage import check_header, header, reading, write_bytes
from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.policies.devices import stored_form

CHECKPOINT = "checkpoint.safetensors"


@dataclasses.dataclass
class State:
    steps: int = 0
    rounds: int = 0
    # For each validation: "steps", and in "shares" each scenario's score, whatever the metric.
    history: list[dict[str, Any]] = dataclasses.field(default_factory=list)


def save_checkpoint(
    folder: Path, network: torch.nn.Module, optimiser: torch.optim.Optimizer, progress: State
) -> None:
    tensors = {f"network.{name}": tensor for name, tensor in network.state_dict().items()}
    for name, parameter in network.named_parameters():
        moments = optimiser.state.get(parameter, {})
        tensors |= {f"optimiser.{name}.{key}": tensor for key, tensor in moments.items()}
    document = json.dumps(header("checkpoint") | {"progress": dataclasses.asdict(progress)})
    write_bytes(
        folder / CHECKPOINT, safetensors.torch.save(stored_form(tensors), {"ofdm_gym": document})
    )


def read_progress(folder: Path) -> State:
    path = folder / CHECKPOINT
    with reading(path), safetensors.safe_open(path, "pt") as file:
        document = check_header(json.loads(file.metadata()["ofdm_gym"]), "checkpoint", path)
        return State(**document["progress"])


def load_checkpoint(folder: Path, policy: BasePolicy, optimiser: torch.optim.Optimizer) -> State:
    path, state = folder / CHECKPOINT, read_progress(folder)
    with reading(path):
        tensors = safetensors.torch.load(path.read_bytes())

        def under(prefix: str) -> dict[str, torch.Tensor]:
            chosen = (name for name in tensors if name.startswith(prefix))
            return {name.removeprefix(prefix): tensors[name].clone() for name in chosen}

        policy.load_weights(under("network."), path)
        parameters = enumerate(policy.network.named_parameters())
        moments = {number: under(f"optimiser.{name}.") for number, (name, _) in parameters}
        stored = {"state": {number: each for number, each in moments.items() if each}}
        optimiser.load_state_dict(optimiser.state_dict() | stored)  # It moves them to the device.
    return state
