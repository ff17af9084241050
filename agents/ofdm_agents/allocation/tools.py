"""`OFDM-v0`'s entry in the registry."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence, Set
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from ofdm_agents.registry import PRETRAINED, Tools

if TYPE_CHECKING:
    from ofdm_agents.cli.flags import Command, Flags
    from ofdm_agents.common.compiling import WarmUp
    from ofdm_agents.datasets.recorder import AnyRecorder
    from ofdm_agents.evaluation.evaluator import AnyEvaluator
    from ofdm_agents.training.trainer import AnyTrainer
    from ofdm_gym.envs.scenario import AnyScenario

# The short default run suits only a new built-in network and its reward. Any other run gets these.
_LONG_RUN = {
    "steps": 1_000_000,
    "learning_rate": 2e-3,
    "round_steps": 8192,
    "batch_size": 1024,
    "gae_lambda": 0.6,
}


class AllocationTools(Tools):
    env_id = "OFDM-v0"
    pretrained: ClassVar = {PRETRAINED: Path(__file__).with_name("pretrained")}
    algorithms = ("ppo", "bc", "dagger")
    training_defaults: ClassVar = {
        "steps": 400_000,
        "learning_rate": 4e-3,
        "round_steps": 4096,
        "batch_size": 512,
        "potential": "bound",
        "gae_lambda": 0.3,
        "validations": 5,
        "validation_problems": 1000,
        "test_problems": 10_000,
    }

    def defaults_for(
        self, scenario: AnyScenario | None, changed: Set[str]
    ) -> Mapping[str, float | str | None]:
        return self.training_defaults | (_LONG_RUN if changed else {})

    def evaluator(self) -> AnyEvaluator:
        from ofdm_agents.allocation.evaluation.evaluator import AllocationEvaluator

        return AllocationEvaluator()

    def trainer(self) -> AnyTrainer:
        from ofdm_agents.allocation.training.trainer import AllocationTrainer

        return AllocationTrainer()

    def recorder_type(self) -> type[AnyRecorder]:
        from ofdm_agents.allocation.datasets.recorder import AllocationRecorder

        return AllocationRecorder

    def warm_ups(self, methods: Collection[object] | None = None) -> Sequence[WarmUp]:
        from ofdm_agents.allocation.warm_ups import needed_by

        return needed_by(methods)

    def flags(self) -> Flags:
        return {
            "min_rate_range": {
                "type": float,
                "nargs": 2,
                "metavar": ("LOW", "HIGH"),
                "help": "draw each user's minimum rate from this range, in bits/symbol",
            },
            "power_budget": {
                "type": float,
                "metavar": "WATTS",
                "help": "the base station's total power",
            },
            "snr_gap": {
                "type": float,
                "help": "the linear gap to Shannon's capacity, which divides the gains",
            },
            "target_ber": {
                "type": float,
                "help": "set the gap to that of uncoded QAM at this bit error rate",
            },
        }

    def commands(self) -> Sequence[Command]:
        from ofdm_agents.allocation.commands import allocate, figures

        return allocate, figures
