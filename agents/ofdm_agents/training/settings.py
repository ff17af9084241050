"""Everything that defines a training run. The command line's flags are made from these fields."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from ofdm_agents.common.seam import side_of
from ofdm_gym import InputError
from ofdm_gym.common.checks import check_choice, check_count, check_number

ALGORITHMS = ("ppo", "bc", "dagger")
_PPO = ("ppo",)


class Defaults(Protocol):
    """An environment's `defaults` module."""

    ALGORITHMS: Sequence[str]
    # A field that has a default neither here nor in `Settings` is refused for this environment.
    DEFAULTS: Mapping[str, Any]


def _setting(kind: type, text: str, shared: Any = None, algos: Sequence[str] = ALGORITHMS) -> Any:
    """`shared` is the default for every environment that has none of its own."""
    metadata = {"type": kind, "help": text, "shared": shared, "algos": algos}
    return dataclasses.field(default=None, metadata=metadata)


@dataclasses.dataclass(frozen=True)
class Settings:
    """A field that was not given is None. After `settled`, only those that do not apply are."""

    algo: str = _setting(str, "ppo, bc (behaviour cloning) or dagger", "ppo")
    seed: int = _setting(int, "seeds the weights, the problems and the exploration", 0)
    steps: int = _setting(int, "environment steps, or examples for bc")
    dataset: str | tuple[str, ...] | None = _setting(
        str, "an .npz file or a Minari dataset's id; several take turns", algos=("bc",)
    )
    init: str | None = _setting(str, "start from this run folder, or from 'pretrained'")
    learning_rate: float = _setting(float, "Adam's first rate; it falls linearly to 0")
    round_steps: int = _setting(int, "steps collected for each update")
    batch_size: int = _setting(int, "steps in a minibatch")
    epochs: int = _setting(int, "passes over each round's steps", algos=("ppo", "dagger"))
    potential: str = _setting(
        str, "pay a pick its change in the 'bound', or in the result of the 'expert'", algos=_PPO
    )
    gamma: float = _setting(float, "the discount", algos=_PPO)
    gae_lambda: float = _setting(float, "the advantage's horizon", algos=_PPO)
    entropy_bonus: float = _setting(float, "the bonus for an uncertain choice", 0.0, _PPO)
    exploration: float = _setting(
        float, "the first deviation of the actions; 1 is 3 dB of margin", algos=_PPO
    )
    width: int = _setting(int, "units in a layer; --init brings its own")
    depth: int = _setting(int, "pooling layers; --init brings its own")
    threads: int = _setting(int, "torch threads; more help only a wide network on idle cores", 1)
    validations: int = _setting(int, "how often to validate during the run")
    validation_problems: int = _setting(int, "episodes a scenario that choose the best policy")
    test_problems: int = _setting(int, "episodes a scenario in the closing table")
    checkpoint_seconds: float = _setting(float, "time between checkpoints", 30.0)

    def __post_init__(self) -> None:
        algo = FIELDS["algo"]["shared"] if self.algo is None else self.algo
        check_choice("algo", algo, ALGORITHMS)
        if algo == "bc" and self.dataset is None:
            raise InputError("bc needs --dataset; record one with `ofdm-gym dataset`")
        if algo != "bc" and self.dataset is not None:
            raise InputError(f"{algo} reads no dataset; pass --algo bc, or drop --dataset")
        for name, value in self.given().items():
            object.__setattr__(self, name, _checked(name, value))
            if not applies(name, algo):
                users = " and ".join(FIELDS[name]["algos"])
                raise InputError(f"{name} has no effect on {algo}, only on {users}; leave it out")

    @property
    def datasets(self) -> tuple[str, ...]:
        return (self.dataset,) if isinstance(self.dataset, str) else self.dataset or ()

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def settled(self, env_id: str) -> "Settings":
        """These settings, with the environment's defaults for all that were not given."""
        values, offered = defaults_for(env_id), _defaults_module(env_id).ALGORITHMS
        for name in self.given().keys() - {*values, "dataset", "init"}:
            raise InputError(f"{name} has no effect on {env_id}; leave it out")
        values |= self.given()
        if (algo := values["algo"]) not in offered:
            raise InputError(f"{env_id} cannot be trained by {algo}; use {' or '.join(offered)}")
        return Settings(**{name: value for name, value in values.items() if applies(name, algo)})


FIELDS = {field.name: field.metadata for field in dataclasses.fields(Settings)}


def defaults_for(env_id: str) -> dict[str, Any]:
    shared = {name: about["shared"] for name, about in FIELDS.items()}
    values = shared | dict(_defaults_module(env_id).DEFAULTS)
    return {name: value for name, value in values.items() if value is not None}


def applies(name: str, algo: str) -> bool:
    return algo in FIELDS[name]["algos"]


def _defaults_module(env_id: str) -> Defaults:
    return side_of(env_id, "defaults")


def _checked(name: str, value: Any) -> Any:
    if FIELDS[name]["type"] is int:
        return check_count(
            name, value, {"seed": 0, "round_steps": 2, "batch_size": 16}.get(name, 1)
        )
    if FIELDS[name]["type"] is float:
        high = float("inf") if name == "checkpoint_seconds" else 1.0
        return check_number(
            name, value, high=high, positive=name in ("learning_rate", "exploration")
        )
    if name == "dataset" and isinstance(value, list | tuple):
        if not value:
            raise InputError("dataset is an empty list; name at least one")
        return tuple(map(str, value)) if len(value) > 1 else str(value[0])
    if name == "potential":
        check_choice(name, value, ("bound", "expert"))
    return str(value)
