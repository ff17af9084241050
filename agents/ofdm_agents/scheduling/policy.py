"""A trained network as a scheduler."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ofdm_agents.common.storage import PathLike, check_writable
from ofdm_agents.policies.base import WEIGHTS, BasePolicy, check_output, checked_batch
from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.scheduling.forecasting.forecaster import LearnedForecaster, load_forecaster
from ofdm_agents.scheduling.network import UNITS
from ofdm_gym import InputError, Trace
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.forecasting.choice import LINEAR, ForecasterChoice, as_callable, kind_of
from ofdm_gym.scheduling.simulation.observation import FORECAST, Observation, observation_space

_EXAMPLES = {has: observation_space(2, 3, has) for has in (False, True)}
_STORED = "stored"  # in a description: the forecaster's files are beside the policy's


class SchedulerPolicy(BasePolicy):
    """A trained scheduler for `OFDMScheduler-v0`. Get one from `load_policy`.

    With the built-in network it runs on any number of users, K, and of subchannels. It keeps no
    state between slots, and uses none of the built-in schedulers.

    Args:
        network: the PyTorch module that maps a batch of observations to weights and values.

    Attributes:
        has_forecast: whether the policy needs `forecast_db` in its observations.
        forecaster: the forecaster that it was trained with. Pass it as the environment's
            `forecaster`. It is saved with the policy, unless it is your own function.

    Example:
        >>> import ofdm_agents
        >>> import ofdm_gym
        >>> policy = ofdm_agents.load_policy("pretrained-scheduler")
        >>> observation, info = ofdm_gym.OFDMSchedulerEnv("city", num_users=5).reset(seed=0)
        >>> policy(observation).shape
        (20,)
    """

    env_id = Trace.env_id
    action_mode = "weights"
    has_forecast = False
    forecaster: ForecasterChoice = None

    def __call__(self, observation: Observation) -> Array:
        """Choose the action for one slot, without exploration noise. `act` does the same.

        Args:
            observation: an observation of `OFDMScheduler-v0` or a batch of B, not normalised.

        Returns:
            The action in the mode "weights", of shape (K * 4,) or (B, K * 4), in [-1, 1].
        """
        if isinstance(observation, Mapping) and "report_db" in observation:
            self.check_forecast(FORECAST in observation)
        batch, is_batch = checked_batch(observation, _EXAMPLES[self.has_forecast], self.env_id)
        slots = np.stack([batch["ack_delay"], batch["report_period"]])
        if (slots % 1).any() or (slots < 1).any():
            raise InputError(
                "these observations were rescaled, and this policy needs the environment's own "
                "values; remove any wrapper that normalises observations"
            )
        with torch.no_grad(), torch_threads(1):
            result = self.network(self.as_tensors(batch))
        count, users = batch["queue"].shape
        check_output(self.network_name, result, (count, users * len(UNITS)))
        actions = result[0].clamp(-1.0, 1.0).cpu().numpy()
        return actions if is_batch else actions[0]

    act = __call__

    def check_forecast(self, is_given: bool) -> None:
        """Raise `InputError` unless a forecast `is_given` exactly when the policy needs one."""
        if is_given and not self.has_forecast:
            raise InputError(
                "this policy was trained on plain reports; leave forecaster out, or use a policy "
                "that was trained with one, such as 'pretrained-forecast'"
            )
        if self.has_forecast and not is_given:
            own = "forecaster= the function that it was trained with"
            if self.forecaster is not None:
                own = "forecaster=policy.forecaster (--forecaster linear, or the policy's folder)"
            raise InputError(
                f"this policy reads {FORECAST}, which the observation lacks; pass {own}"
            )

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        if isinstance(forecaster := as_callable(self.forecaster), LearnedForecaster):
            check_writable([Path(folder) / WEIGHTS], overwrite)
            forecaster.save(folder, overwrite=True)
        super().save(folder, overwrite=overwrite)

    def describe(self) -> dict[str, Any]:
        if kind_of(self.forecaster) == LINEAR:
            return super().describe() | {"forecaster": LINEAR}
        is_stored = isinstance(as_callable(self.forecaster), LearnedForecaster)
        return super().describe() | ({"forecaster": _STORED} if is_stored else {})

    def restore(self, folder: Path, description: Mapping[str, Any]) -> None:
        if (kind := description.get("forecaster")) is not None:
            self.forecaster = LINEAR if kind == LINEAR else load_forecaster(folder)
