"""Detect a model that was trained on normalised observations, but has lost the statistics.

Stable-Baselines3 (SB3) does not save them with the model, and without them it would score badly.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import NormalizeObservation
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from ofdm_agents.evaluation.wrappers import HOW_TO_WRAP, Env, layers
from ofdm_gym import InputError


def refuse_new_normaliser(model: BaseAlgorithm, env: Env) -> None:
    """Refuse a trained model whose normaliser has seen almost no data, and so cannot be its own."""
    for layer in layers(env) if getattr(model, "num_timesteps", 0) else ():
        is_on = isinstance(layer, VecNormalize) and layer.norm_obs
        if is_on or isinstance(layer, NormalizeObservation):
            # A reset adds one observation for each copy, and loading a model may reset.
            at_reset = min(getattr(layer, "num_envs", 1), model.num_timesteps - 1)
            if all(part.count < at_reset + 1 for part in _parts(layer.obs_rms).values()):
                raise InputError(
                    f"the model's {type(layer).__name__} is new, and lacks the statistics of "
                    f"training; {HOW_TO_WRAP} with the one from training, or with "
                    "VecNormalize.load(path, envs)"
                )


def refuse_lost_normaliser(model: BaseAlgorithm, changing_keys: Sequence[str]) -> None:
    """`changing_keys` name observations of which at least one changes at every step."""
    if model.get_vec_normalize_env() is None and _was_normalised(model, changing_keys):
        raise InputError(
            "the model was trained under VecNormalize, whose statistics are not saved with it; "
            "pass ofdm_agents.WrappedModel(model, VecNormalize.load(path, envs)). If only its "
            f"rewards were normalised, {HOW_TO_WRAP} with a plain env"
        )


def _was_normalised(model: BaseAlgorithm, changing_keys: Sequence[str]) -> bool:
    """SB3 offers no public sign of this. It does save its last observation in two forms."""
    if model._last_original_obs is None or not isinstance(model, OffPolicyAlgorithm):
        return model._last_original_obs is not None
    if model._last_obs is None:
        return False
    # The "original" is the last observation before normalising, or else the one a step earlier.
    last, original = _parts(model._last_obs), _parts(model._last_original_obs)
    boxes = {k: v for k, v in _parts(model.observation_space).items() if isinstance(v, spaces.Box)}

    def is_outside(values: Mapping[str, Any]) -> bool:
        return any(((values[k] < v.low) | (values[k] > v.high)).any() for k, v in boxes.items())

    if is_outside(last) and not is_outside(original):
        return True
    changed = {key for key in last if not np.array_equal(last[key], original[key])}
    telling = last.keys() & changing_keys
    return bool(telling and changed) and not telling & changed


def _parts(whole: Any) -> Mapping[str, Any]:
    return dict(whole.items()) if isinstance(whole, Mapping | spaces.Dict) else {"": whole}
