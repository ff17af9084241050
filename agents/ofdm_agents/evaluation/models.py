"""Play a Stable-Baselines3 model as it was trained, in either environment, or refuse."""

import inspect
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ofdm_agents.adapters.masking import MaskInObservation
from ofdm_agents.evaluation.stand_in import Shown, StandIn, StandInBatch
from ofdm_agents.evaluation.wrappers import Wrappers
from ofdm_gym import InputError

_HOW = "pass ofdm_agents.WrappedModel(model, env)"


class WrappedModel:
    """An SB3 model for the benchmark, with the wrappers that it was trained with.

    `env` is a Gymnasium environment or a `VecEnv` inside those wrappers, such as
    `VecNormalize.load(path, VecFrameStack(envs, 4))`. They are copied, and it is never stepped.
    """

    def __init__(self, model: Any, env: gymnasium.Env | VecEnv) -> None:
        if not hasattr(model, "policy") or not isinstance(env, gymnasium.Env | VecEnv):
            raise InputError(
                "WrappedModel takes an SB3 model, and a Gymnasium environment or VecEnv inside the "
                f"wrappers that it was trained with; got {type(model).__name__} and "
                f"{type(env).__name__}"
            )
        self.policy, self.wrappers = model.policy, Wrappers(env)
        self.__name__ = type(model).__name__


class Player:
    """From a batch of observations to greedy actions. Call `reset` before each batch of episodes.

    The model sees through a copy of its wrappers, keeps its recurrent state, and gets masks if it
    takes them.
    """

    action_mode: str

    def __init__(self, model: Any, changing_key: str) -> None:
        """`changing_key` names an observation that is never negative, and changes at each step."""
        self.policy = policy = model.policy
        if isinstance(model, WrappedModel):
            self._wrappers = model.wrappers
        else:
            _check_statistics(model, changing_key)
            bare = StandIn(policy.observation_space, policy.action_space)
            self._wrappers = Wrappers(model.get_env() or bare)
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
        self.reset()

    def fit(self, source: Any, space: spaces.Dict, actions: Mapping[str, spaces.Space]) -> None:
        """Check the model against a scenario or its problems, and find its action mode."""
        inner = self._wrappers.single.unwrapped
        modes = [mode for mode, own in actions.items() if own == inner.action_space]
        if not (modes and (inner.observation_space == space or _rewrap(self._wrappers, space))):
            raise InputError(
                f"the model was not trained on {source.env_id} at {source.num_users} users x "
                f"{source.num_subchannels} subchannels, or its wrappers are missing. Benchmark it "
                "on the scenario that it was trained on. If it had wrappers, such as stacked "
                f"frames or NormalizeObservation, {_HOW} with them around env"
            )
        self.action_mode, outer = modes[0], self._wrappers.around(1)[0]
        for kind in ("observation_space", "action_space"):
            if getattr(outer, kind) != getattr(self.policy, kind):
                raise InputError(
                    f"the wrappers give another {kind} than the model was trained on; {_HOW} with "
                    "all the wrappers of its training, in their order"
                )

    def reset(self) -> None:
        self._envs: tuple[Any, StandInBatch] | None = None
        self._memory = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_envs": None, "_memory": None}

    def __call__(self, observations: Any, info: Any = None, attributes: Any = None) -> Any:
        try:
            inputs, masks = self._see(Shown(observations, info or {}, attributes or {}))
        except Exception as error:  # The wrappers are the user's code.
            raise InputError(
                f"the model's wrappers cannot be played ({error!r}); they get observations, and "
                f"no reward. Leave out those that only shape rewards: {_HOW}"
            ) from error
        actions, self._memory = self.policy.predict(
            inputs, state=self._memory, deterministic=True, **masks
        )
        assert self._envs is not None
        self._envs[0].step_async(actions)
        return self._envs[1].actions

    def _see(self, shown: Shown) -> tuple[Any, dict[str, Any]]:
        is_first, count = self._envs is None, len(next(iter(shown.observations.values())))
        outer, centre = self._envs = self._envs or self._wrappers.around(count)
        centre.shown = shown
        inputs = outer.reset() if is_first else outer.step_wait()[0]
        if any(np.isnan(values).any() for values in _parts(inputs).values()):
            raise ValueError("the observation holds NaN")
        masks = outer.env_method("action_masks") if self._takes_masks else [None]
        return inputs, {} if masks[0] is None else {"action_masks": np.asarray(masks)}


def _rewrap(wrappers: Wrappers, space: spaces.Dict) -> bool:
    """Put back a wrapper that was lost in saving, if the model's space tells which it was."""
    bare = wrappers.single
    kinds: list[Any] = [gymnasium.wrappers.FlattenObservation]
    kinds += [MaskInObservation] if isinstance(bare.action_space, spaces.Discrete) else []
    for kind in kinds if isinstance(bare, StandIn) else ():
        wrapped = kind(StandIn(space, bare.action_space))
        if wrapped.observation_space == bare.observation_space:
            wrappers.single = wrapped
            return True
    return False


def _check_statistics(model: Any, changing_key: str) -> None:
    """A saved model holds none of `VecNormalize`'s statistics, but shows that there were some."""
    normaliser = model.get_vec_normalize_env()
    if normaliser is None:
        is_missing = _was_normalised(model, changing_key)
    else:
        is_missing = model.num_timesteps > 0 and _is_new(normaliser)
    if is_missing:
        raise InputError(
            "the model was trained under VecNormalize, whose statistics are not saved with it; "
            "pass ofdm_agents.WrappedModel(model, VecNormalize.load(path, envs)). If only its "
            f"rewards were normalised, {_HOW} with a plain env"
        )


def _is_new(normaliser: VecNormalize) -> bool:
    return normaliser.norm_obs and all(s.count < 1 for s in _parts(normaliser.obs_rms).values())


def _was_normalised(model: Any, changing_key: str) -> bool:
    if model._last_original_obs is None or not isinstance(model, OffPolicyAlgorithm):
        return model._last_original_obs is not None
    if model._last_obs is None:
        return False
    # Here the "original" is the last observation before normalising, or else the one before it.
    seen, original = _parts(model._last_obs), _parts(model._last_original_obs)
    parts = _parts(model.observation_space).items()
    boxes = {key: part for key, part in parts if isinstance(part, spaces.Box)}
    if any(((seen[k] < box.low) | (seen[k] > box.high)).any() for k, box in boxes.items()):
        return True
    changed = {key for key in seen if not np.array_equal(seen[key], original[key])}
    return changing_key in seen and bool(changed) and changing_key not in changed


def _parts(whole: Any) -> Mapping[str, Any]:
    return dict(whole.items()) if isinstance(whole, Mapping | spaces.Dict) else {"": whole}
