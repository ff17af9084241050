"""Start a policy by cloning the scheduler `predictive`, with the forecaster in use.

From scratch, PPO ends about 0.2 bit/s/Hz below `predictive`, which would cancel half of what a
forecast gains.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from ofdm_agents.scheduling.features import extract
from ofdm_agents.scheduling.forecasting.fitting import DrawScenario
from ofdm_agents.scheduling.forecasting.muon import Muon
from ofdm_agents.scheduling.network import SchedulerNetwork, cloning_loss
from ofdm_gym import SchedulingScenario, make_scheduler
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.schedulers.catalogue import PREDICTIVE
from ofdm_gym.scheduling.simulation.episodes import Episodes

_CELLS, _USERS_A_CELL, _PASSES = 12, 96, 3  # what is rolled out at once, and how often it is used
_KEPT_SLOTS = 200  # of each episode, at random
_USERS_A_BATCH, _BATCHES_A_STEP = 1024, 2
_LEARNING_RATE, _WARMUP_STEPS = 8e-3, 30
_POSITION = 2**20 + 2  # in the training stream


def clone_predictive(
    network: SchedulerNetwork, draw_scenario: DrawScenario, steps: int, seed: int
) -> None:
    rng = Stream.TRAINING.generator(seed, _POSITION)
    optimiser, batches = Muon(network), _batches(draw_scenario, rng)
    for step in range(steps):
        network.zero_grad()
        for features, weights in itertools.islice(batches, _BATCHES_A_STEP):
            mean, _ = network.mean_and_value(features)
            torch.autograd.backward(cloning_loss(mean, features, weights))
        optimiser.step(_LEARNING_RATE * min((step + 1) / _WARMUP_STEPS, 1 - step / steps))


def _batches(draw: DrawScenario, rng: np.random.Generator) -> Iterator[tuple[Tensor, Tensor]]:
    while True:
        cells = [_demonstrate(draw(rng), rng) for _ in range(_CELLS)]
        for _ in range(_PASSES):
            batches = [
                (features[rows], weights[rows])
                for features, weights in cells
                for rows in torch.from_numpy(rng.permutation(len(features))).tensor_split(
                    max(1, features[..., 0].numel() // _USERS_A_BATCH)
                )
            ]
            yield from (batches[index] for index in rng.permutation(len(batches)))


def _demonstrate(scenario: SchedulingScenario, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """The features and the rule's weights, each with a row for a slot of an episode."""
    traces = scenario.sample(max(1, _USERS_A_CELL // scenario.num_users), rng)
    episodes, teacher = Episodes(traces, scenario), make_scheduler(PREDICTIVE, scenario)
    observations, seen, labels = episodes.observe(), [], []
    for is_kept in rng.permutation(traces.num_slots) < _KEPT_SLOTS:
        weights = teacher(observations)
        if is_kept:
            seen.append(observations)
            labels.append(weights)
        observations, _ = episodes.step(weights)
    joined = {key: torch.from_numpy(np.concatenate([one[key] for one in seen])) for key in seen[0]}
    return extract(joined), torch.from_numpy(np.concatenate(labels))
