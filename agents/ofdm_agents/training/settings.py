"""Everything that defines a training run. The command line's flags are made from these fields."""

import dataclasses
from typing import Any

from ofdm_gym import InputError, Scenario
from ofdm_gym._checks import check_choice, check_count, check_number

ALGORITHMS = ("ppo", "bc", "dagger")
_PAIRS_A_ROUND = 2**26  # keeps a round's observations to about 1 GB at any problem size


def _setting(default: Any, kind: type, text: str) -> Any:
    return dataclasses.field(default=default, metadata={"type": kind, "help": text})


@dataclasses.dataclass(frozen=True)
class Settings:
    algo: str = _setting("ppo", str, "ppo, bc (behaviour cloning) or dagger")
    seed: int = _setting(0, int, "seeds the weights, the problems and the exploration")
    steps: int = _setting(1_000_000, int, "environment steps, or examples for bc")
    dataset: str | None = _setting(None, str, "for bc: an .npz file or a Minari dataset's id")
    init: str | None = _setting(None, str, "start from this run folder, or from 'pretrained'")
    learning_rate: float = _setting(2e-3, float, "Adam's first rate; it falls linearly to 0")
    round_steps: int = _setting(8192, int, "steps collected for each update")
    batch_size: int = _setting(1024, int, "steps in a minibatch")
    epochs: int = _setting(2, int, "passes over each round's steps")
    gae_lambda: float = _setting(0.6, float, "PPO's advantage horizon")
    entropy_bonus: float = _setting(0.0, float, "PPO's bonus for an uncertain choice of user")
    width: int = _setting(64, int, "units in a layer; --init brings its own")
    depth: int = _setting(2, int, "pooling layers; --init brings its own")
    threads: int = _setting(1, int, "torch threads; more help only a wide network on idle cores")
    validations: int = _setting(20, int, "how often to validate during the run")
    validation_problems: int = _setting(
        1000, int, "problems a scenario that choose the best policy"
    )
    test_problems: int = _setting(10_000, int, "problems a scenario in the closing table")
    checkpoint_seconds: float = _setting(30.0, float, "time between checkpoints")

    def __post_init__(self) -> None:
        check_choice("algo", self.algo, ALGORITHMS)
        least = {"seed": 0, "round_steps": 2, "batch_size": 16}
        for field in dataclasses.fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.metadata["type"] is int:
                value = check_count(name, value, least.get(name, 1))
            elif field.metadata["type"] is float:
                high = float("inf") if name == "checkpoint_seconds" else 1.0
                value = check_number(name, value, high=high, positive=name == "learning_rate")
            elif value is not None:
                value = str(value)
            object.__setattr__(self, name, value)
        if self.algo == "bc" and self.dataset is None:
            raise InputError("bc needs --dataset; record one with `ofdm-gym dataset`")
        if self.algo != "bc" and self.dataset is not None:
            raise InputError(f"{self.algo} reads no dataset; pass --algo bc, or drop --dataset")

    def episodes_a_round(self, scenario: Scenario) -> int:
        users, subchannels = scenario.num_users, scenario.num_subchannels
        steps = min(self.round_steps, _PAIRS_A_ROUND // (users * subchannels))
        return max(2, steps // subchannels)
