"""New environments inside the wrappers that a model was trained with."""

import io
import pickle
import re
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle
import gymnasium
from gymnasium import wrappers
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_gym import InputError
from ofdm_gym.envs.settings import Configurable

Env = gymnasium.Env | vec_env.VecEnv

HOW_TO_WRAP = "pass ofdm_agents.WrappedModel(model, env)"

# These only log, check, or end episodes early, so copies leave them out.
_LEFT_OUT = (
    *(Monitor, vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder),
    *(wrappers.OrderEnforcing, wrappers.PassiveEnvChecker, wrappers.TimeLimit, wrappers.Autoreset),
    *(wrappers.RecordVideo, wrappers.RenderCollection, wrappers.HumanRendering),
    wrappers.RecordEpisodeStatistics,
)
# These need not be copied from another process: they change only rewards, or the spaces show them.
_KNOWN = (
    *("ClipReward", "NormalizeReward", "TransformReward"),
    *("FlattenObservation", "MaskInObservation"),
)


class Wrappers:
    """An environment's wrappers as they are now, with their running statistics frozen.

    Attributes:
        vector: builds the `VecEnvWrapper`s around a `VecEnv` of `num_envs` copies; None if none.
        single: builds the Gymnasium wrappers and environment around a simulator; None if the
            environment is a plain one, or is out of reach in another process.
        settings: the environment's keywords, as far as they are known.
        spaces: the observation and action spaces inside all the wrappers that could be copied.
    """

    def __init__(self, env: Env) -> None:
        stack = [layer for layer in layers(env) if not _is_left_out(layer)]
        inner = stack[-1]
        base = next((x for x in stack if not isinstance(x, vec_env.VecEnvWrapper)), inner)
        single = next((x for x in stack if isinstance(x, gymnasium.Env)), None)
        if isinstance(inner, vec_env.SubprocVecEnv):
            _refuse_remote_wrappers(inner)
        elif not isinstance(inner, Configurable) or _changes_steps(base):
            raise InputError(
                f"the model's {type(base).__name__} cannot be copied; {HOW_TO_WRAP}, with its "
                "wrappers around an environment of ofdm-gym in this process"
            )
        simulator = inner.simulator if isinstance(inner, Configurable) else None
        self.settings = {} if simulator is None else simulator.settings | {"scenario": None}
        self.spaces = (simulator or inner).observation_space, (simulator or inner).action_space
        self.num_envs: int = getattr(base, "num_envs", 1)
        self.vector = None if base is stack[0] else _Copier(env, base)
        is_plain = single is None or "simulator_type" in vars(type(single))
        self.single = None if is_plain else _Copier(single, simulator)


def layers(env: Env) -> list[Any]:
    """The wrappers from the outermost in, and last the environment. Of many copies, the first."""
    if isinstance(env, vec_env.VecEnvWrapper):
        return [env, *layers(env.venv)]
    if isinstance(env, vec_env.DummyVecEnv):
        return [env, *layers(env.envs[0])]
    if isinstance(env, OFDMVecEnv):
        return [env, env.env]
    return [env, *layers(env.env)] if isinstance(env, gymnasium.Wrapper) else [env]


class _Copier:
    """Makes deep copies of the wrappers `env`, each around a new innermost object, `centre`.

    Unlike `copy.deepcopy`, it also copies the variables that closures have captured.
    """

    def __init__(self, env: object, centre: object) -> None:
        shared: dict[int, object] = {}

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if isinstance(part, type | gymnasium.Space):
                    shared[id(part)] = part
                return id(part) if part is centre or id(part) in shared else None

            def reducer_override(self, part: Any) -> Any:
                if _is_left_out(part):
                    return _same, (layers(part)[1],)
                if isinstance(part, vec_env.VecEnvWrapper):  # These cannot pickle themselves.
                    state: dict[str, object] = vars(part) | {"class_attributes": {}}
                    return _new, (type(part),), state, None, None, _set_state
                return super().reducer_override(part)

        try:
            Pickler(file := io.BytesIO()).dump(env)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"one of the model's wrappers cannot be copied ({error}); {HOW_TO_WRAP}, with "
                "only those that change observations or actions around env"
            ) from None
        self._pickled, self._shared = file.getvalue(), shared

    def __call__(self, centre: object) -> Any:
        find: Callable[[int, object], object] = self._shared.get

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, key: int) -> object:
                return find(key, centre)

        copy = Unpickler(io.BytesIO(self._pickled)).load()
        for layer in layers(copy):
            if isinstance(layer, vec_env.VecNormalize):
                layer.training = False
            if isinstance(layer, wrappers.NormalizeObservation | wrappers.NormalizeReward):
                layer.update_running_mean = False
        return copy


def _is_left_out(layer: object) -> bool:
    """Whether a copy can omit this wrapper. A subclass that overrides `step` is never omitted."""
    step = "step_wait" if isinstance(layer, vec_env.VecEnv) else "step"
    kinds = (kind for kind in _LEFT_OUT if isinstance(layer, kind))
    return any(getattr(type(layer), step) is getattr(kind, step) for kind in kinds)


def _changes_steps(base: object) -> bool:
    """Whether it is a user's subclass of a `VecEnv`, whose changes a new one would lack."""
    kinds = (kind for kind in (OFDMVecEnv, vec_env.DummyVecEnv) if isinstance(base, kind))
    names = ("reset", "step_async", "step_wait")
    return any(getattr(type(base), n) is not getattr(kind, n) for kind in kinds for n in names)


def _same(value: object) -> object:
    return value


def _new(kind: type) -> object:
    return object.__new__(kind)


def _set_state(target: object, state: Mapping[str, object]) -> None:
    vars(target).update(state)


def _refuse_remote_wrappers(envs: vec_env.SubprocVecEnv) -> None:
    """Refuse wrappers that are in other processes, where they cannot be copied.

    Their names are read from each environment's text, as in "<Wrapper<Wrapper<Env instance>>>".
    """
    known = (*(kind.__name__ for kind in _LEFT_OUT), *_KNOWN)
    for text in () if envs.closed else envs.env_method("__str__"):
        names = re.findall(r"<(\w+)", re.sub(r"<\w+( instance|<[^<>]*>)>+$", "", text))
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                f"the model's {', '.join(unknown)} runs in another process, where it cannot be "
                f"copied; {HOW_TO_WRAP}, with the same wrappers around an env in this process"
            )
