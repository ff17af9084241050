"""Copy the wrappers of the environment that a model was trained on."""

import io
import pickle
import re
from typing import Any

import cloudpickle
import gymnasium
import numpy as np
from gymnasium import wrappers
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from ofdm_agents.evaluation.stand_in import StandIn, StandInBatch, WrappedStandIns
from ofdm_gym import InputError

# These change neither what a model sees nor what it does.
_IDLE = (
    *(Monitor, vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder),
    *(gymnasium.RewardWrapper, wrappers.NormalizeReward, wrappers.RecordEpisodeStatistics),
    *(wrappers.OrderEnforcing, wrappers.PassiveEnvChecker, wrappers.TimeLimit, wrappers.Autoreset),
    *(wrappers.RecordVideo, wrappers.RenderCollection, wrappers.HumanRendering),
)
_TOLD_BY_THE_SPACE = ("FlattenObservation", "MaskInObservation")


class Wrappers:
    """An environment's wrappers as they are now, with their running statistics frozen.

    Attributes:
        single: the Gymnasium wrappers of its first copy, around a `StandIn`.
        vector: the class and the state of each `VecEnvWrapper`, innermost first.
    """

    def __init__(self, env: Any) -> None:
        self.vector: list[tuple[type, dict[str, Any]]] = []
        while isinstance(env, vec_env.VecEnvWrapper):
            if not isinstance(env, _IDLE):
                state: dict[str, Any] = vars(env) | {"venv": None, "class_attributes": {}}
                self.vector.insert(0, (type(env), _copied(state, {})))
            env = env.venv
        if isinstance(env, vec_env.SubprocVecEnv) and not env.closed:
            _refuse_unreachable(env)
        env = env.envs[0] if isinstance(env, vec_env.DummyVecEnv) else env
        inner = env.unwrapped if isinstance(env, gymnasium.Env) else env
        self.single = _rewrapped(env, StandIn(inner.observation_space, inner.action_space))

    def around(self, count: int) -> tuple[Any, StandInBatch]:
        """Fresh wrappers for `count` episodes, and the stand-in at their centre."""
        single, inner = self.single, self.single.unwrapped
        is_flattened = type(single) is wrappers.FlattenObservation and single.env is inner
        if single is inner or is_flattened:
            centre = StandInBatch(count, single.observation_space, single.action_space)
        else:
            spaces = inner.observation_space, inner.action_space
            centre = WrappedStandIns([_rewrapped(single, StandIn(*spaces)) for _ in range(count)])
        outer: Any = centre
        for kind, state in self.vector:
            layer: Any = object.__new__(kind)
            vars(layer).update(_copied(state, {}), venv=outer, num_envs=count)
            if isinstance(layer, vec_env.VecNormalize):
                layer.training = False
            if isinstance(layer, vec_env.VecFrameStack):
                _resize(layer.stacked_obs, count)
            outer = layer
        return outer, centre


def _rewrapped(env: Any, centre: StandIn) -> Any:
    layers = [env]
    while isinstance(layers[0], gymnasium.Wrapper):
        layers.insert(0, layers[0].env)
    outer: Any = centre
    replaced = {id(layers[0]): centre}
    for layer in layers[1:]:
        if not isinstance(layer, _IDLE):
            outer = _copied(layer, replaced)
            if isinstance(outer, wrappers.NormalizeObservation):
                outer.update_running_mean = False
        replaced[id(layer)] = outer
    return outer


def _copied(original: Any, replaced: dict[int, Any]) -> Any:
    """A deep copy with some objects replaced. Unlike `deepcopy`, it reaches into closures."""
    shared, file = dict(replaced), io.BytesIO()

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if isinstance(part, type | gymnasium.Space):
                shared[id(part)] = part
            return id(part) if id(part) in shared else None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return shared[key]

    try:
        Pickler(file).dump(original)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"one of the model's wrappers cannot be copied ({error}); pass "
            "ofdm_agents.WrappedModel(model, env), with only those that change observations or "
            "actions around env"
        ) from None
    return Unpickler(io.BytesIO(file.getvalue())).load()


def _resize(frames: Any, count: int) -> None:
    for stack in getattr(frames, "sub_stacked_observations", {"": frames}).values():
        stack.stacked_obs = np.zeros((count, *stack.stacked_shape), stack.stacked_obs.dtype)


def _refuse_unreachable(env: vec_env.SubprocVecEnv) -> None:
    names = re.findall(r"<(?!OFDM)(\w+)(?=<)", env.env_method("__str__", indices=0)[0])
    known = (*(kind.__name__ for kind in _IDLE), *_TOLD_BY_THE_SPACE)
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"the model's {', '.join(unknown)} runs in another process, where it cannot be copied; "
            "pass ofdm_agents.WrappedModel(model, env), with the same wrappers around an env in "
            "this process"
        )
