"""Advantages for each user's action in each slot.

Most of the variation in a return does not come from the actions. To remove it, several copies run
each trace, and their mean is subtracted. A user's advantage sums its own temporal-difference errors
over a window of 1 / (1 - lambda) slots, and the other users' over half that window.

The window ends sharply. With the exponential decay of generalised advantage estimation, a packet
would look cheaper the later it is sent. The critic is too inaccurate to correct this, so PPO would
learn to wait, and would lose packets.
"""

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer

from ofdm_agents.scheduling.features import HAS_PACKETS
from ofdm_gym.common.checks import Array

COPIES = 8


def window_of(gae_lambda: float, most: int) -> int:
    return round(1 / max(1 - gae_lambda, 1 / most))


class PairedBuffer(RolloutBuffer):
    """A rollout buffer whose rewards, values and advantages are (slots, episodes, users).

    The mean over the copies of a trace is subtracted from the critic's errors too, so the critic
    learns only how the copies differ.
    """

    def reset(self) -> None:
        super().reset()
        shape = self.buffer_size, self.n_envs, self.observations.shape[2]
        self.rewards, self.log_probs = np.zeros((2, *shape), np.float32)
        self.values = np.zeros_like(self.rewards).reshape(self.buffer_size, -1)  # as `add` wants

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: Array) -> None:
        self.values = values = self.values.reshape(self.rewards.shape)
        ended = np.vstack([self.episode_starts[1:], dones])[..., None] > 0
        # Episodes end by truncation, so the last state's value is used for the state after it.
        later = np.where(
            ended, values, np.concatenate([values[1:], last_values.cpu().numpy()[None]])
        )
        errors = self.rewards + self.gamma * later - values
        by_trace = errors.reshape(self.buffer_size, -1, COPIES, errors.shape[2])
        by_trace -= by_trace.mean(axis=2, keepdims=True)

        window = window_of(self.gae_lambda, self.buffer_size)
        own, short = (
            _sums_ahead(errors, ended, self.gamma, slots) for slots in (window, -(-window // 2))
        )
        has_packets = self.observations[..., HAS_PACKETS]
        self.advantages = short.sum(axis=2, keepdims=True) + has_packets * (own - short)
        self.returns = values + own


def _sums_ahead(terms: Array, ended: Array, gamma: float, window: int) -> Array:
    """From each slot, the discounted sum of `window` terms, or of those left in its episode."""
    sums = terms.copy()
    for slot in reversed(range(len(sums) - 1)):
        sums[slot] += gamma * ~ended[slot] * sums[slot + 1]
    episode = ended.cumsum(axis=0) - ended
    sums[:-window] -= gamma**window * (episode[window:] == episode[:-window]) * sums[window:]
    return sums
