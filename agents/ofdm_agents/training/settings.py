"""Everything that defines a training run. The command line's flags are made from these fields."""

import dataclasses
from collections.abc import Mapping, Sequence, Set
from typing import Any

from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import InputError, check_choice, check_count, check_flag, check_number
from ofdm_gym.envs.scenario import AnyScenario

ALGORITHMS = ("ppo", "bc", "dagger")
PPO_KWARGS = (
    *("clip_range", "clip_range_vf", "max_grad_norm"),
    *("normalize_advantage", "target_kl", "vf_coef"),
)
_PPO = ("ppo",)
# PPO's other arguments that are settings here, under these names.
_OWN_NAMES = {"ent_coef": "entropy_bonus", "n_epochs": "epochs", "n_steps": "round_steps"}


def _setting(kind: type, text: str, shared: Any = None, algos: Sequence[str] = ALGORITHMS) -> Any:
    """`shared` is the default for every environment that has none of its own."""
    metadata = {"type": kind, "help": text, "shared": shared, "algos": algos}
    return dataclasses.field(default=None, metadata=metadata)


@dataclasses.dataclass(frozen=True)
class Settings:
    """The settings of a run. Those that the user did not give are None.

    `settled` fills in the defaults. After that, only the settings that do not apply are None.
    """

    algo: str = _setting(
        str,
        "ppo (proximal policy optimisation), bc (behaviour cloning) or dagger (DAgger imitation)",
        "ppo",
    )
    seed: int = _setting(int, "seeds the weights, the problems and the exploration", 0)
    steps: int = _setting(
        int, "how many environment steps to train for, or examples for bc", 1_000_000
    )
    dataset: str | tuple[str, ...] | None = _setting(
        str, "an .npz file or a Minari dataset's id. Several are used in turn", algos=("bc",)
    )
    init: str | None = _setting(
        str, "start from the policy in this run folder, or from 'pretrained'"
    )
    learning_rate: float = _setting(
        float, "the Adam optimiser's initial learning rate, which falls linearly to 0", 1e-3
    )
    round_steps: int = _setting(
        int, "the steps collected in each round, before the network is updated", 8192
    )
    batch_size: int = _setting(int, "the steps in a minibatch", 1024)
    epochs: int = _setting(int, "the passes over each round's steps", 2, ("ppo", "dagger"))
    potential: str = _setting(
        str,
        "the reward shaping. Each step earns the change in the upper 'bound', "
        "or in the sum rate that the 'expert' would reach",
        algos=_PPO,
    )
    gamma: float = _setting(float, "the discount factor", 1.0, _PPO)
    gae_lambda: float = _setting(float, "lambda of generalised advantage estimation", 0.95, _PPO)
    entropy_bonus: float = _setting(float, "the weight of the entropy term in the loss", 0.0, _PPO)
    exploration: float = _setting(
        float, "the initial scale of the Gaussian action noise", algos=_PPO
    )
    width: int = _setting(int, "the units in each layer, unless --init gives the network", 64)
    depth: int = _setting(int, "the hidden layers, unless --init gives the network", 2)
    ppo_kwargs: Mapping[str, float | bool | None] | None = _setting(
        dict,
        f"more settings of Stable-Baselines3's PPO, out of {', '.join(PPO_KWARGS)}",
        algos=_PPO,
    )
    device: str = _setting(str, "where the network trains: cpu, cuda, mps or auto", "cpu")
    threads: int = _setting(
        int, "PyTorch's threads. More than one helps only a wide network on idle cores", 1
    )
    validations: int = _setting(int, "how many times to validate during the run", 4)
    validation_problems: int = _setting(
        int, "the episodes of each scenario in a validation, which selects the policy to keep", 256
    )
    test_problems: int = _setting(
        int, "the episodes of each scenario in the final benchmark, or 0 to skip it", 500
    )
    checkpoint_seconds: float = _setting(float, "the seconds between checkpoints", 30.0)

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

    def settled(
        self, env_id: str, scenario: AnyScenario | None = None, own: Set[str] = frozenset()
    ) -> "Settings":
        """These settings, with the environment's defaults for all that were not given.

        `own` holds "network" or "objective" if the user brings one.
        """
        usual, parts = defaults_for(env_id), ("algo", "init", "potential")
        changed = {name for name in parts if getattr(self, name) not in (None, usual.get(name))}
        values = defaults_for(env_id, scenario, {*own, *changed})
        offered = tools_for(env_id).algorithms
        for name in self.given().keys() - {*values, "dataset", "init", "ppo_kwargs"}:
            raise InputError(f"{name} has no effect on {env_id}; leave it out")
        values |= self.given()
        if (algo := values["algo"]) not in offered:
            raise InputError(f"{env_id} cannot be trained by {algo}; use {' or '.join(offered)}")
        return Settings(**{name: value for name, value in values.items() if applies(name, algo)})


FIELDS = {field.name: field.metadata for field in dataclasses.fields(Settings)}


def defaults_for(
    env_id: str, scenario: AnyScenario | None = None, changed: Set[str] = frozenset()
) -> dict[str, Any]:
    shared = {name: about["shared"] for name, about in FIELDS.items()}
    values = shared | dict(tools_for(env_id).defaults_for(scenario, changed))
    return {name: value for name, value in values.items() if value is not None}


def applies(name: str, algo: str) -> bool:
    return algo in FIELDS[name]["algos"]


def _checked(name: str, value: Any) -> Any:
    if FIELDS[name]["type"] is int:
        return check_count(
            name,
            value,
            {"seed": 0, "test_problems": 0, "round_steps": 2, "batch_size": 16}.get(name, 1),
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
    if name == "ppo_kwargs":
        return _checked_ppo_kwargs(value)
    if name == "potential":
        check_choice(name, value, ("bound", "expert"))
    return str(value)


def _checked_ppo_kwargs(given: object) -> dict[str, float | bool | None]:
    if not isinstance(given, Mapping):
        raise InputError(f"ppo_kwargs must be a dictionary, got {given!r}")
    checked: dict[str, float | bool | None] = {}
    for key, value in given.items():
        if (own := _OWN_NAMES.get(key, key)) in FIELDS:
            raise InputError(f"{key} is not for ppo_kwargs; use the setting {own}")
        check_choice("entry of ppo_kwargs", key, PPO_KWARGS)
        if key == "normalize_advantage":
            checked[key] = check_flag(key, value)
        elif value is None and key in ("clip_range_vf", "target_kl"):
            checked[key] = None
        else:
            checked[key] = check_number(key, value, positive=key != "vf_coef")
    return checked
