"""A scheduler as an ONNX model, features included."""

import copy
import importlib.util
import logging
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch

from ofdm_agents.common.storage import PathLike, check_writable, header, write_bytes
from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.policies.loading import load_policy
from ofdm_agents.registry import PRETRAINED
from ofdm_agents.scheduling.forecasting.forecaster import LearnedForecaster
from ofdm_agents.scheduling.policy import SchedulerPolicy
from ofdm_gym import InputError
from ofdm_gym.scheduling.forecasting.choice import ForecasterChoice, as_callable
from ofdm_gym.scheduling.forecasting.interface import HISTORY
from ofdm_gym.scheduling.simulation.observation import FORECAST, observation_space

# The example's sizes differ from each other and from all fixed sizes, so each identifies its axis.
_BATCH, _USERS, _SUBCHANNELS, _AGES = 2, 3, 7, 6
_AXES = {_BATCH: "batch", _USERS: "users", _SUBCHANNELS: "subchannels", _AGES: "ages"}
_OPSET = 18


class _ByPosition(torch.nn.Module):
    def __init__(self, network: torch.nn.Module, keys: Sequence[str]) -> None:
        super().__init__()
        self.network, self.keys = network, keys

    def forward(self, *fields: torch.Tensor) -> torch.Tensor:
        return self.network(dict(zip(self.keys, fields, strict=True)))[0].clamp(-1.0, 1.0)


def export_onnx(
    policy: BasePolicy | PathLike,
    out: PathLike,
    *,
    forecaster: ForecasterChoice = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a trained scheduler as an Open Neural Network Exchange (ONNX) model.

    It needs the extra `onnx`. The model computes its own features. Its inputs are the observation's
    fields by name, in float32 with a leading batch axis B. Its output, "weights", has the shape
    (B, K * 4). It accepts any B, and any number of users, K, and of subchannels.

    A learned forecaster is written beside it, with the suffix .forecaster.onnx. That model takes
    "reports_db", "period" of shape (1,) and "ages", and gives "quantiles_db". These have the same
    meaning as for `LearnedForecaster`.

    Args:
        policy: a `SchedulerPolicy` with the built-in network, or its name or run folder.
            "pretrained" means "pretrained-forecast" if you give a forecaster, and otherwise
            "pretrained-scheduler".
        out: the path of the .onnx file.
        forecaster: a learned forecaster, its folder or "learned", to write in place of the policy's
            own.
        overwrite: whether to replace files that are already there.

    Returns:
        The paths that were written. The policy's comes first.
    """
    if policy == PRETRAINED:
        policy = "pretrained-scheduler" if forecaster is None else "pretrained-forecast"
    if isinstance(policy, str | os.PathLike):
        policy = load_policy(policy)
    if not isinstance(policy, SchedulerPolicy):
        raise InputError(
            f"only a policy for {SchedulerPolicy.env_id} can be exported to ONNX; give the run "
            "folder of one, such as a run of `ofdm-gym train --scenario rush`"
        )
    if policy.network_name is not None:
        raise InputError("only the built-in network is exported; for yours, use torch.onnx.export")
    network = _forecast_network(policy, forecaster)
    paths = [Path(out), *([Path(out).with_suffix(".forecaster.onnx")] if network else [])]
    check_writable(paths, overwrite)
    if not all(map(importlib.util.find_spec, ("onnx", "onnxscript"))):
        raise InputError('ONNX is not installed; in a clone, run: pip install ".[onnx]"')

    models = [_policy_model(policy), *([_forecaster_model(network)] if network else [])]
    for path, model in zip(paths, models, strict=True):
        write_bytes(path, model)
    return paths


def _forecast_network(policy: SchedulerPolicy, given: ForecasterChoice) -> torch.nn.Module | None:
    if given is not None:
        policy.check_forecast(is_given=True)
    forecaster = as_callable(policy.forecaster if given is None else given)
    if isinstance(forecaster, LearnedForecaster):
        return forecaster.network
    if given is not None:
        raise InputError("only a learned forecaster can be exported; give 'learned' or a folder")
    if policy.has_forecast:
        warnings.warn(
            "this policy's forecaster is not a network, so only the policy is exported; compute "
            f"its input {FORECAST} yourself",
            stacklevel=3,
        )
    return None


def _policy_model(policy: SchedulerPolicy) -> bytes:
    space = observation_space(_USERS, _SUBCHANNELS, policy.has_forecast)
    examples = {key: torch.ones(_BATCH, *box.shape or ()) for key, box in space.items()}
    return _traced(_ByPosition(policy.network, list(examples)), examples, "weights")


def _forecaster_model(network: torch.nn.Module) -> bytes:
    examples = {
        "reports_db": torch.ones(_BATCH, HISTORY, _SUBCHANNELS),
        "period": torch.full((1,), float(_AGES)),
        "ages": torch.arange(float(_AGES)),
    }
    return _traced(network, examples, "quantiles_db")


def _traced(module: torch.nn.Module, examples: Mapping[str, torch.Tensor], output: str) -> bytes:
    axes = tuple(
        {at: _AXES[size] for at, size in enumerate(field.shape) if size in _AXES}
        for field in examples.values()
    )
    log = logging.getLogger("torch.onnx")
    level = log.level
    log.setLevel(logging.ERROR)  # It lists the libraries that it could also have translated.
    try:
        with warnings.catch_warnings(action="ignore"):
            program: Any = torch.onnx.export(
                copy.deepcopy(module).cpu().eval(),
                tuple(examples.values()),
                input_names=list(examples),
                output_names=[output],
                dynamic_shapes=(axes,) if isinstance(module, _ByPosition) else axes,
                opset_version=_OPSET,
                dynamo=True,
                verbose=False,
            )
    finally:
        log.setLevel(level)
    model = program.model_proto
    for node in model.graph.node:
        del node.metadata_props[:]  # Each records its source, with this disk's paths.
    for key, value in (header("onnx") | {"environment": SchedulerPolicy.env_id}).items():
        model.metadata_props.add(key=key, value=str(value))
    return model.SerializeToString()
