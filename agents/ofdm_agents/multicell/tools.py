"""`OFDMMultiCell-v0`'s entry in the registry."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from ofdm_agents.registry import Tools

if TYPE_CHECKING:
    from ofdm_agents.cli.flags import Flags
    from ofdm_agents.common.compiling import WarmUp
    from ofdm_agents.datasets.recorder import AnyRecorder
    from ofdm_agents.evaluation.evaluator import AnyEvaluator
    from ofdm_agents.training.trainer import AnyTrainer


class MultiCellTools(Tools):
    env_id = "OFDMMultiCell-v0"
    pretrained: ClassVar[Mapping[str, Path]] = {
        "pretrained-multicell": Path(__file__).with_name("pretrained")
    }
    training_defaults: ClassVar = {
        "steps": 100_000,
        "learning_rate": 6e-3,
        "round_steps": 1600,
        "batch_size": 48,
        "epochs": 1,
        "exploration": 0.15,
        "width": 48,
        "depth": 1,
        "validation_problems": 64,
        "test_problems": 256,
        # Advantages come from the simulator, with no critic, and the noise is fixed.
        "gamma": None,
        "gae_lambda": None,
        "entropy_bonus": None,
    }

    def evaluator(self) -> AnyEvaluator:
        from ofdm_agents.multicell.evaluator import MultiCellEvaluator

        return MultiCellEvaluator()

    def trainer(self) -> AnyTrainer:
        from ofdm_agents.multicell.trainer import MultiCellTrainer

        return MultiCellTrainer()

    def recorder_type(self) -> type[AnyRecorder]:
        from ofdm_agents.multicell.recorder import MultiCellRecorder

        return MultiCellRecorder

    def warm_ups(self, methods: Collection[object] | None = None) -> Sequence[WarmUp]:
        from ofdm_agents.multicell.warm_ups import WARM_UPS

        return WARM_UPS

    def flags(self) -> Flags:
        return {
            "num_cells": {
                "type": int,
                "metavar": "C",
                "help": "the number of cells that share the band",
            },
            "num_neighbours": {
                "type": int,
                "metavar": "M",
                "help": "how many other cells each cell measures and gets messages from",
            },
            "shortfall_price": {
                "type": float,
                "help": "how much the score falls if no user gets any of its minimum rate",
            },
        }
