"""`OFDMScheduler-v0`'s entry in the registry."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ofdm_agents.common.overrides import is_file
from ofdm_agents.registry import Tools, full_path

if TYPE_CHECKING:
    from ofdm_agents.cli.flags import Command, Flags
    from ofdm_agents.datasets.recorder import AnyRecorder
    from ofdm_agents.evaluation.evaluator import AnyEvaluator
    from ofdm_agents.training.trainer import AnyTrainer


class SchedulingTools(Tools):
    env_id = "OFDMScheduler-v0"
    pretrained: ClassVar = {"pretrained-scheduler": Path(__file__).with_name("pretrained")}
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

    def flags(self) -> Flags:
        from ofdm_gym.scheduling.traffic import CLASSES

        slots = {"type": int, "metavar": "SLOTS"}
        bounds = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
        return {
            "traffic": {
                "nargs": "+",
                "action": "extend",
                "metavar": "ENTRY",
                "help": f"given to the users in turn: {', '.join(CLASSES)}, a file of packets "
                """(seconds, bytes), or JSON such as '{"class": "video", "rate_mbps": 3}'""",
            },
            "report_delay": slots | {"help": "the age of a channel report when it arrives"},
            "report_period": slots | {"help": "the time between a user's channel reports"},
            "ack_delay": slots | {"help": "the time from a block to its ACK or NACK"},
            "speed_range_kmh": bounds | {"help": "the users' speeds are log-uniform in it"},
            "sinr_range_db": bounds | {"help": "the users' mean SINRs are uniform in it"},
            "implementation_loss_db": {"type": float, "metavar": "DB", "help": "default: 0"},
            "loss_price": {
                "type": float,
                "help": "the penalty for losing all packets, in bit/s/Hz",
            },
        }

    def commands(self) -> Sequence[Command]:
        from ofdm_agents.scheduling.commands import export

        return (export,)

    def with_full_paths(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        full = super().with_full_paths(overrides)
        return full | {"traffic": _with_full_paths(full["traffic"])} if "traffic" in full else full


def _with_full_paths(traffic: object) -> object:
    from ofdm_gym.scheduling.traffic import CLASSES

    if isinstance(traffic, list | tuple):
        return [_with_full_paths(entry) for entry in traffic]
    if isinstance(traffic, Mapping) and isinstance(traffic.get("file"), str | os.PathLike):
        return {**traffic, "file": full_path(traffic["file"])}
    if isinstance(traffic, str):
        return full_path(traffic) if traffic not in CLASSES and is_file(traffic) else traffic
    return full_path(traffic) if isinstance(traffic, os.PathLike) else traffic
