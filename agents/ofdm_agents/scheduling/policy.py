"""A trained network as a scheduler."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from ofdm_agents.common.seam import SCHEDULING
from ofdm_agents.policies.policy import BasePolicy
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym import InputError
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.simulation.observation import KEYS, Observation


class SchedulerPolicy(BasePolicy):
    """Call it on an observation of `OFDMScheduler-v0`, or a batch, for its greedy weights.

    It serves any K and N, keeps no state, and calls no rule.
    """

    env_id = SCHEDULING
    action_mode = "weights"

    def __call__(self, observation: Observation) -> Array:
        batch = as_tensors(observation)
        with torch.no_grad(), torch_threads(1):
            actions = self.network(batch).numpy()
        return actions if np.ndim(observation["deadline"]) == 2 else actions[0]

    act = __call__


def as_tensors(observation: Any) -> dict[str, torch.Tensor]:
    """One observation or a batch, checked, as a batch."""
    if not isinstance(observation, Mapping) or not set(KEYS) <= set(observation):
        raise InputError(
            f"this policy schedules {SCHEDULING}, and takes that environment's observations, "
            "unwrapped; for OFDM-v0 and its problems, use a policy such as 'pretrained'"
        )
    arrays = {key: np.array(observation[key], np.float32) for key in KEYS}
    pairs = arrays["report_db"].shape
    for key, values in arrays.items():
        wanted = pairs if key in ("report_db", "previous_report_db") else pairs[:-1]
        if values.shape != wanted or len(pairs) not in (2, 3):
            raise InputError(
                f"{key} has shape {values.shape} beside a report_db of {pairs}; give one whole "
                "observation, or a batch of them"
            )
    # Both are whole numbers of slots, so this also shows up normalised observations.
    if any(
        (arrays[key] % 1).any() or (arrays[key] < 1).any() for key in ("ack_delay", "report_period")
    ):
        raise InputError("these observations were rescaled; this policy takes them as they come")
    return {key: torch.from_numpy(v if len(pairs) == 3 else v[None]) for key, v in arrays.items()}
