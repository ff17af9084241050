"""Fit the forecast network, by the pinball loss against the true SINR."""

import collections
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.scheduling.forecasting.muon import Muon
from ofdm_agents.scheduling.forecasting.network import ForecastNetwork
from ofdm_gym import SchedulingScenario
from ofdm_gym.common.checks import check_count
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.forecasting.interface import NEPERS_PER_DB, QUANTILES
from ofdm_gym.scheduling.forecasting.reports import Timing, draw_examples

DrawScenario = Callable[[np.random.Generator], SchedulingScenario]

_CELLS, _USERS_A_CELL, _MOMENTS = 48, 24, 24  # what is drawn, and shuffled, at once
_AGES = 3  # of each example, picked at random
_SUBCHANNELS_A_BATCH, _MOST_USERS = 2496, 384
_LEARNING_RATE, _WARMUP_STEPS = 8e-3, 50
_STEPS_A_NOTE = 500
_POSITION = 2**20  # in the training stream, apart from PPO's rounds


class _Batch(NamedTuple):
    reports_db: Tensor  # (B, HISTORY, N)
    centre: Tensor  # (B,) the middle of the ages, in report periods
    periods: Tensor  # (B, A) the ages picked, likewise
    true_db: Tensor  # (B, A, N)


def fit_network(
    draw_scenario: DrawScenario,
    steps: int,
    seed: int = 0,
    note: Callable[[int, float], object] | None = None,
) -> ForecastNetwork:
    """Train on new channels throughout. `note` is told the step and the recent mean loss."""
    check_count("steps", steps)
    rng = Stream.TRAINING.generator(seed, _POSITION)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(rng.integers(2**63)))
        network = ForecastNetwork()
    optimiser = Muon(network)
    losses: collections.deque[float] = collections.deque(maxlen=_STEPS_A_NOTE)
    with torch_threads(1):
        for step, batch in enumerate(itertools.islice(_batches(draw_scenario, rng), steps)):
            loss = _pinball_loss(network, batch)
            network.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step(_LEARNING_RATE * min((step + 1) / _WARMUP_STEPS, 1 - step / steps))
            losses.append(loss.item())
            if note and (step + 1) % _STEPS_A_NOTE == 0:
                note(step + 1, float(np.mean(losses)))
    return network


def _pinball_loss(network: ForecastNetwork, batch: _Batch) -> Tensor:
    """The quantile (pinball) loss, on amplitudes.

    In dB, deep fades would dominate the loss, although no block is ever sent during one.
    """
    forecast, scale = network.amplitudes(batch.reports_db, batch.centre, batch.periods)
    errors = ((NEPERS_PER_DB * batch.true_db).exp() / scale)[:, :, None] - forecast
    return (errors * (torch.tensor(QUANTILES)[:, None] - (errors < 0).float())).mean()


def _batches(draw_scenario: DrawScenario, rng: np.random.Generator) -> Iterator[_Batch]:
    """A batch mixes the cells that have one number of subchannels."""
    while True:
        cells = collections.defaultdict(list)
        for _ in range(_CELLS):
            scenario = draw_scenario(rng)
            cells[scenario.num_subchannels].append(_examples(scenario, rng))
        batches = []
        for subchannels, parts in cells.items():
            columns = [torch.cat(column) for column in zip(*parts, strict=True)]
            order = torch.from_numpy(rng.permutation(len(columns[0])))
            size = int(np.clip(_SUBCHANNELS_A_BATCH // subchannels, 1, _MOST_USERS))
            for rows in order.tensor_split(max(1, len(order) // size)):
                batches.append(_Batch(*(column[rows] for column in columns)))
        yield from (batches[index] for index in rng.permutation(len(batches)))


def _examples(scenario: SchedulingScenario, rng: np.random.Generator) -> _Batch:
    timing = Timing(scenario.report_period, scenario.report_delay)
    gains = scenario.sample(-(-_USERS_A_CELL // scenario.num_users), rng).gains
    gains = gains * 10 ** (-scenario.implementation_loss_db / 10)
    reports_db, true_db = draw_examples(gains, timing, _MOMENTS, rng)
    picks = rng.integers(timing.period, size=(len(true_db), _AGES))
    periods = timing.ages / timing.period
    columns = (
        reports_db,
        np.full(len(picks), periods.mean()),
        periods[picks],
        true_db[np.arange(len(picks))[:, None], picks],
    )
    return _Batch(*(torch.from_numpy(column).float() for column in columns))
