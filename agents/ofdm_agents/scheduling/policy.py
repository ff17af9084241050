"""A trained network as a scheduler."""

import numpy as np
import torch

from ofdm_agents.policies.base import BasePolicy, check_output, checked_batch
from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.scheduling.network import UNITS
from ofdm_gym import InputError, Trace
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.simulation.observation import Observation, observation_space

_EXAMPLE = observation_space(2, 3)


class SchedulerPolicy(BasePolicy):
    """Call it on an observation of `OFDMScheduler-v0`, or a batch, for its greedy weights.

    It serves any K and N, keeps no state, and calls no rule.
    """

    env_id = Trace.env_id
    action_mode = "weights"

    def __call__(self, observation: Observation) -> Array:
        batch, is_batch = checked_batch(observation, _EXAMPLE, self.env_id)
        slots = np.stack([batch["ack_delay"], batch["report_period"]])
        if (slots % 1).any() or (slots < 1).any():
            raise InputError(
                "these observations were rescaled; this policy takes them as they come"
            )
        with torch.no_grad(), torch_threads(1):
            result = self.network(self.as_tensors(batch))
        count, users = batch["queue"].shape
        check_output(self.network_name, result, (count, users * len(UNITS)))
        actions = result[0].clamp(-1.0, 1.0).cpu().numpy()
        return actions if is_batch else actions[0]

    act = __call__
