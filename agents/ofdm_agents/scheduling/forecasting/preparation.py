"""What a training run with a forecaster does before its first round."""

import dataclasses
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.scheduling.forecasting.fitting import fit_network
from ofdm_agents.scheduling.forecasting.forecaster import (
    DESCRIPTION,
    LearnedForecaster,
    load_forecaster,
)
from ofdm_agents.scheduling.forecasting.mix import pick
from ofdm_agents.scheduling.forecasting.warm_start import clone_predictive
from ofdm_agents.scheduling.network import SchedulerNetwork
from ofdm_agents.scheduling.policy import SchedulerPolicy
from ofdm_agents.training.checkpoint import CHECKPOINT
from ofdm_gym import InputError, SchedulingScenario
from ofdm_gym.scheduling.forecasting.choice import LEARNED, ForecasterChoice, kind_of
from ofdm_gym.scheduling.simulation.observation import FORECAST

if TYPE_CHECKING:
    from ofdm_agents.training.experiment import Experiment

# The fit and the cloning grow with the run: one step of each for this many of the run's slots.
_SLOTS_A_FITTING_STEP, _SLOTS_A_CLONING_STEP = 300, 600
_MOST_FITTING_STEPS, _MOST_CLONING_STEPS = 30_000, 5000

_log = logging.getLogger("ofdm_gym")


def prepare(experiment: "Experiment", folder: Path) -> "Experiment":
    """Give the policy its forecaster, and start a new built-in network as a clone."""
    policy = experiment.new_policy()
    assert isinstance(policy, SchedulerPolicy)
    settings, scenarios = experiment.settings, experiment.training
    choice = scenarios[0].forecaster
    if any(scenario.forecaster != choice for scenario in scenarios):
        raise InputError("one policy has one forecaster; give all the scenarios the same one")
    policy.check_forecast(choice is not None)
    for dataset in experiment.datasets:
        # A recording made with Minari's own collector has only the environment's keywords.
        recorded = dataset.metadata.get("scenario") or dataset.metadata["environment"]
        if kind_of(forecaster := recorded.get("forecaster")) != kind_of(choice):
            raise InputError(
                f"{dataset.path} was recorded with forecaster={forecaster!r}, and this run has "
                f"{choice!r}; train with the same, so that {FORECAST} means what it did"
            )
    if choice is None:
        return experiment
    policy.forecaster = _forecaster(experiment, policy.forecaster, folder)
    training = [scenario.with_forecaster(policy.forecaster) for scenario in scenarios]

    is_new = experiment.initial_policy is None and not (folder / CHECKPOINT).exists()
    if is_new and settings.algo == "ppo" and isinstance(policy.network, SchedulerNetwork):
        _log.info("cloning predictive behind the forecaster")
        steps = min(-(-settings.steps // _SLOTS_A_CLONING_STEP), _MOST_CLONING_STEPS)
        policy.network.cpu()
        with torch_threads(1):
            clone_predictive(policy.network, lambda rng: pick(rng, training), steps, settings.seed)
    return dataclasses.replace(experiment, training=training, initial_policy=policy)


def _forecaster(experiment: "Experiment", own: ForecasterChoice, folder: Path) -> ForecasterChoice:
    """The scenarios' forecaster. For PPO, "learned" is the initial policy's, or is fitted here."""
    settings, scenarios = experiment.settings, experiment.training
    first: SchedulingScenario = scenarios[0]
    if first.forecaster != LEARNED or settings.algo != "ppo":
        return first.loaded_forecaster or first.forecaster
    if (folder / DESCRIPTION).is_file():  # The run is being resumed.
        return load_forecaster(folder)
    if not isinstance(own, LearnedForecaster):
        _log.info("fitting the forecaster")
        steps = min(-(-settings.steps // _SLOTS_A_FITTING_STEP), _MOST_FITTING_STEPS)
        network = fit_network(lambda rng: pick(rng, scenarios), steps, settings.seed)
        own = LearnedForecaster(network)
    own.save(folder, overwrite=True)
    return own
