"""`OFDMScheduler-v0`'s entry in the registry."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence, Set
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ofdm_agents.common.importing import import_object
from ofdm_agents.common.overrides import is_file
from ofdm_agents.registry import PRETRAINED, Tools, full_path

if TYPE_CHECKING:
    from ofdm_agents.cli.flags import Command, Flags
    from ofdm_agents.common.compiling import WarmUp
    from ofdm_agents.datasets.recorder import AnyRecorder
    from ofdm_agents.evaluation.evaluator import AnyEvaluator
    from ofdm_agents.training.trainer import AnyTrainer
    from ofdm_gym.envs.scenario import AnyScenario

# With a forecaster the policy starts as a clone, which needs smaller steps and less noise.
_FINE_TUNING = {
    "steps": 600_000,
    "learning_rate": 2e-4,
    "round_steps": 51_200,
    "batch_size": 2048,
    "gamma": 1.0,
    "gae_lambda": 0.985,
    "exploration": 0.25,
    "validations": 1,
}


class SchedulingTools(Tools):
    env_id = "OFDMScheduler-v0"
    pretrained: ClassVar = {
        "pretrained-forecast": Path(__file__).with_name("forecasting") / "pretrained",
        "pretrained-scheduler": Path(__file__).with_name("pretrained"),
    }
    cloning_teachers: ClassVar = {"weights": "predictive"}
    training_defaults: ClassVar = {
        "steps": 4_000_000,
        "learning_rate": 4e-3,
        "round_steps": 9600,
        "epochs": 1,
        "gamma": 0.99,
        "gae_lambda": 0.96,  # A window of 25 slots: a video packet's loss is charged after 20.
        "exploration": 0.8,
        "depth": 1,
    }

    def evaluator(self) -> AnyEvaluator:
        from ofdm_agents.scheduling.evaluation.evaluator import SchedulingEvaluator

        return SchedulingEvaluator()

    def trainer(self) -> AnyTrainer:
        from ofdm_agents.scheduling.training.trainer import SchedulingTrainer

        return SchedulingTrainer()

    def recorder_type(self) -> type[AnyRecorder]:
        from ofdm_agents.scheduling.datasets.recorder import SchedulingRecorder

        return SchedulingRecorder

    def warm_ups(self, methods: Collection[object] | None = None) -> Sequence[WarmUp]:
        from ofdm_agents.scheduling.warm_ups import WARM_UPS

        return WARM_UPS

    def flags(self) -> Flags:
        from ofdm_gym.scheduling.traffic import CLASSES

        slots = {"type": int, "metavar": "SLOTS"}
        bounds = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
        return {
            "traffic": {
                "nargs": "+",
                "action": "extend",
                "metavar": "ENTRY",
                "help": "the users' traffic, with entries given to the users in turn. An entry is "
                f"{', '.join(CLASSES)}, a file of packets with the columns seconds and bytes, "
                """or JSON such as '{"class": "video", "rate_mbps": 3}'""",
            },
            "forecaster": {
                "type": _forecaster,
                "metavar": "NAME",
                "help": "add a forecast of the channel to the observation: linear, learned, "
                "pretrained, a run folder or module:function. With learned, training fits a new "
                "forecaster, and the other commands use the pretrained one",
            },
            "report_delay": slots | {"help": "the age of a channel report when it arrives"},
            "report_period": slots | {"help": "the time between a user's channel reports"},
            "ack_delay": slots
            | {"help": "the time from sending a block to learning if it was decoded"},
            "speed_range_kmh": bounds
            | {"help": "the range of the users' speeds, which are drawn log-uniformly"},
            "sinr_range_db": bounds
            | {"help": "the range of the users' mean signal to interference and noise ratios"},
            "implementation_loss_db": {
                "type": float,
                "metavar": "DB",
                "help": "how much more SINR the receivers need than the model's (default: 0)",
            },
            "loss_price": {
                "type": float,
                "help": "how much the score falls, in bit/s/Hz, if every packet is lost",
            },
        }

    def commands(self) -> Sequence[Command]:
        from ofdm_agents.scheduling.commands import export

        return (export,)

    def with_full_paths(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        from ofdm_gym.scheduling.forecasting.choice import LINEAR, SHIPPED

        full = super().with_full_paths(overrides)
        forecaster = full.get("forecaster")
        if isinstance(forecaster, str | os.PathLike) and forecaster not in (LINEAR, *SHIPPED):
            full["forecaster"] = full_path(forecaster)
        return full | {"traffic": _with_full_paths(full["traffic"])} if "traffic" in full else full

    def defaults_for(
        self, scenario: AnyScenario | None, changed: Set[str]
    ) -> Mapping[str, float | str | None]:
        has_forecast = getattr(scenario, "forecaster", None) is not None
        is_clone = has_forecast and not changed & {"algo", "network"}
        return self.training_defaults | (_FINE_TUNING if is_clone else {})

    def policy_source(self, source: str, scenario: AnyScenario | None = None) -> str:
        if source == PRETRAINED and scenario and getattr(scenario, "forecaster", None) is None:
            return "pretrained-scheduler"
        return super().policy_source(source)


def _forecaster(text: str) -> object:
    is_code = ":" in text and not Path(text).exists()
    return import_object(text) if is_code else text


def _with_full_paths(traffic: object) -> object:
    from ofdm_gym.scheduling.traffic import CLASSES

    if isinstance(traffic, list | tuple):
        return [_with_full_paths(entry) for entry in traffic]
    if isinstance(traffic, Mapping) and isinstance(traffic.get("file"), str | os.PathLike):
        return {**traffic, "file": full_path(traffic["file"])}
    if isinstance(traffic, str):
        return full_path(traffic) if traffic not in CLASSES and is_file(traffic) else traffic
    return full_path(traffic) if isinstance(traffic, os.PathLike) else traffic
