"""Everything that a run needs to continue, in one file that is replaced atomically."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from ofdm_agents.common.storage import check_header, header, reading, write_bytes

CHECKPOINT = "checkpoint.safetensors"


@dataclasses.dataclass
class Progress:
    steps: int = 0
    rounds: int = 0
    # For each validation: "steps", and in "shares" each scenario's score, whatever the metric.
    history: list[dict[str, Any]] = dataclasses.field(default_factory=list)


def save_checkpoint(
    folder: Path, network: torch.nn.Module, optimiser: torch.optim.Optimizer, progress: Progress
) -> None:
    tensors = {f"network.{name}": tensor for name, tensor in network.state_dict().items()}
    for name, parameter in network.named_parameters():
        moments = optimiser.state.get(parameter, {})
        tensors |= {f"optimiser.{name}.{key}": tensor for key, tensor in moments.items()}
    document = json.dumps(header("checkpoint") | {"progress": dataclasses.asdict(progress)})
    write_bytes(folder / CHECKPOINT, safetensors.torch.save(tensors, {"ofdm_gym": document}))


def load_checkpoint(
    folder: Path, network: torch.nn.Module, optimiser: torch.optim.Optimizer
) -> Progress:
    path = folder / CHECKPOINT
    with reading(path), safetensors.safe_open(path, "pt") as file:
        document = check_header(json.loads(file.metadata()["ofdm_gym"]), "checkpoint", path)
        names = file.keys()

        def under(prefix: str) -> dict[str, torch.Tensor]:
            chosen = (name for name in names if name.startswith(prefix))
            return {name.removeprefix(prefix): file.get_tensor(name).clone() for name in chosen}

        network.load_state_dict(under("network."))
        for name, parameter in network.named_parameters():
            if moments := under(f"optimiser.{name}."):
                optimiser.state[parameter] = moments
        return Progress(**document["progress"])
