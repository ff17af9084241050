"""A scheduler as an ONNX model, features included."""

import copy
import importlib.util
import logging
import os
import warnings
from pathlib import Path
from typing import Any

import torch

from ofdm_agents.common.storage import PathLike, check_writable, header, write_bytes
from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.policies.loading import load_policy
from ofdm_agents.registry import tools_for
from ofdm_agents.scheduling.policy import SchedulerPolicy
from ofdm_gym import InputError
from ofdm_gym.scheduling.simulation.observation import KEYS, observation_space

_EXAMPLE_SIZE = 2, 3, 5  # The traced sizes all differ, so that none is taken for another.
_OPSET = 18


class _ByPosition(torch.nn.Module):
    def __init__(self, network: torch.nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, *fields: torch.Tensor) -> torch.Tensor:
        return self.network(dict(zip(KEYS, fields, strict=True)))[0].clamp(-1.0, 1.0)


def export_onnx(policy: BasePolicy | PathLike, out: PathLike, *, overwrite: bool = False) -> None:
    """Write a scheduler's policy, or a name or run folder of one, as one ONNX file.

    Its inputs are the observation's fields by name, in float32 with a leading batch axis. Its
    output, "weights", is (batch, 4 K). The batch size, K and N are free.
    """
    tools = tools_for(SchedulerPolicy.env_id)
    if isinstance(policy, str | os.PathLike):
        policy = load_policy(tools.policy_source(policy) if isinstance(policy, str) else policy)
    if not isinstance(policy, SchedulerPolicy):
        raise InputError(
            f"only a policy for {tools.env_id} can be exported. The features of OFDM-v0's are "
            "compiled code, which cannot be traced; train with --scenario rush"
        )
    check_writable([Path(out)], overwrite)
    if not all(map(importlib.util.find_spec, ("onnx", "onnxscript"))):
        raise InputError('ONNX is not installed; in a clone, run: pip install ".[onnx]"')

    if policy.network_name is not None:
        raise InputError("only the built-in network is exported; for yours, use torch.onnx.export")

    model = _trace(_ByPosition(copy.deepcopy(policy.network).cpu()).eval()).model_proto
    for (
        node
    ) in model.graph.node:  # The exporter records each node's source, with this disk's paths.
        del node.metadata_props[:]
    for key, value in (header("onnx") | {"environment": tools.env_id}).items():
        model.metadata_props.add(key=key, value=str(value))
    write_bytes(Path(out), model.SerializeToString())


def _trace(module: torch.nn.Module) -> Any:
    count, *size = _EXAMPLE_SIZE
    examples = [torch.ones(count, *box.shape or ()) for box in observation_space(*size).values()]
    axes = [dict(enumerate(("batch", "users", "subchannels")[: field.ndim])) for field in examples]
    log = logging.getLogger("torch.onnx")
    level = log.level
    log.setLevel(logging.ERROR)  # It lists the libraries that it could also have translated.
    try:
        with warnings.catch_warnings(action="ignore"):
            return torch.onnx.export(
                module,
                tuple(examples),
                input_names=KEYS,
                output_names=["weights"],
                dynamic_shapes=(tuple(axes),),
                opset_version=_OPSET,
                dynamo=True,
                verbose=False,
            )
    finally:
        log.setLevel(level)
