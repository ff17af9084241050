"""PPO's clipped update on counterfactual advantages, for one policy that all cells share."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from ofdm_agents.multicell.advantages import Counterfactual, slopes_of
from ofdm_agents.multicell.policy import flat_cells
from ofdm_agents.policies.base import BasePolicy, Tensors
from ofdm_agents.training.experiment import Experiment
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import score_of
from ofdm_gym.multicell.episodes import Episodes
from ofdm_gym.multicell.outcome import outcome_of

PPO_DEFAULTS = {"clip_range": 0.3, "max_grad_norm": 1.0}
_SAMPLE_PAIRS = 2  # for each cell in each slot, mirrored about the mean action
_GAINS_AT_ONCE = 2**24
_LARGEST_LOG_RATIO = 3.0


class Rollout(NamedTuple):
    """A row for each cell in each slot. A is K + N, and S the number of samples."""

    observations: Tensors
    means: Tensor  # (rows, 1, A)
    samples: Tensor  # (rows, S, A)
    advantages: Tensor  # (rows, S, A)


class CounterfactualPPO:
    """Each round runs the greedy policy in each scenario, and learns from samples around it.

    The sampled actions are only evaluated, and never taken. Each cell therefore learns to respond
    to neighbours that act without noise, as they will after training.
    """

    def __init__(self, experiment: Experiment, policy: BasePolicy, optimiser: Optimizer) -> None:
        self._settings, self._scenarios = experiment.settings, experiment.training
        self._objective, self._policy, self._optimiser = experiment.objective, policy, optimiser
        self._options: dict[str, Any] = {**PPO_DEFAULTS, **(self._settings.ppo_kwargs or {})}

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        settings, steps, scores, minibatches = self._settings, 0, [], []
        self._policy.network.eval()
        for scenario in self._scenarios:
            wanted = min(settings.round_steps, settings.steps) // len(self._scenarios)
            count = max(1, min(wanted // scenario.num_slots, _GAINS_AT_ONCE // scenario.num_gains))
            rollout, score = self._collect(Episodes(scenario.sample(count, rng), scenario), rng)
            parts = -(-count * scenario.num_slots // settings.batch_size)
            for _ in range(settings.epochs):
                order = torch.from_numpy(rng.permutation(len(rollout.means)))
                minibatches += [(rollout, rows) for rows in order.tensor_split(parts)]
            steps += count * scenario.num_slots
            scores.append(score)
        self._policy.network.train()
        losses = [self._update(*minibatches[at]) for at in rng.permutation(len(minibatches))]
        return steps, {"train/score": float(np.mean(scores)), "train/loss": float(np.mean(losses))}

    def _collect(self, episodes: Episodes, rng: np.random.Generator) -> tuple[Rollout, float]:
        count, cells, _, subchannels = episodes.size
        observations, means, slots = [], [], []
        while episodes.steps_left:
            seen = flat_cells(episodes.observe())
            observations.append(self._policy.as_tensors(seen))
            with torch.no_grad():
                mean = self._policy.network(observations[-1])[0]
            means.append(mean.cpu().numpy().reshape(count, cells, -1))
            gains, before = episodes.gains, episodes.slot
            episodes.step(means[-1].clip(-1, 1), "weights")
            slots.append((gains, before, episodes.slot))

        outcome, price = episodes.outcome(), episodes.scenario.shortfall_price

        def objective(rates: Array, power: Array) -> Array:
            changed = outcome_of(rates, power, outcome.min_rates, subchannels, price)
            return score_of(changed, self._objective)

        slopes, centres = slopes_of(objective, outcome.rates, outcome.power), np.stack(means)
        noise = rng.standard_normal((_SAMPLE_PAIRS, *centres.shape), np.float32)
        samples = centres + self._settings.exploration * np.concatenate([noise, -noise])
        advantages = np.empty_like(samples)
        for at, slot in enumerate(slots):
            advantages[:, at] = Counterfactual(*slot, means[at], slopes).advantages(samples[:, at])
        advantages /= advantages.std() + 1e-20

        def by_row(values: Array) -> Tensor:
            return mean.new_tensor(values).flatten(1, 3).transpose(0, 1)

        joined = {key: torch.cat([each[key] for each in observations]) for key in seen}
        rollout = Rollout(joined, by_row(centres[None]), by_row(samples), by_row(advantages))
        return rollout, float(score_of(outcome, self._objective).mean())

    def _update(self, rollout: Rollout, rows: Tensor) -> float:
        """Each entry of an action has its own advantage, and so its own probability ratio."""
        rows = rows.to(self._policy.device)
        network, samples, advantages = self._policy.network, *(x[rows] for x in rollout[2:])
        means = network({key: x[rows] for key, x in rollout.observations.items()})[0][:, None]
        closer = (samples - rollout.means[rows]).square() - (samples - means).square()
        ratios = (closer / (2 * self._settings.exploration**2)).clamp(max=_LARGEST_LOG_RATIO).exp()
        clipped = ratios.clamp(1 - self._options["clip_range"], 1 + self._options["clip_range"])
        loss = -torch.minimum(ratios * advantages, clipped * advantages).mean()
        self._optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), self._options["max_grad_norm"])
        self._optimiser.step()
        return loss.item()
