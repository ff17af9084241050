"""How much a user's action in one slot was worth to the whole cell.

Most of a return is noise that the action did not cause. So several copies play each trace, and are
judged against each other; and a user answers for the others' rewards only half as far ahead as for
its own packets. Much shorter horizons miss the losses, and teach the policy to drop packets. Only
a best-effort user's link adaptation is judged at once, by the slot's best-effort throughput.
"""

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer

from ofdm_agents.scheduling.features import HAS_PACKETS
from ofdm_gym.toolkit import Array

COPIES = 8


class PairedBuffer(RolloutBuffer):
    """Rewards and values are (slots, episodes, users), and advantages add the two choices.

    The critic, too, learns only how the copies of a trace differ.
    """

    def reset(self) -> None:
        super().reset()
        shape = self.buffer_size, self.n_envs, self.observations.shape[2]
        self.rewards = np.zeros(shape, np.float32)
        self.log_probs = np.zeros((*shape, 2), np.float32)
        self.values = np.zeros_like(self.rewards).reshape(self.buffer_size, -1)  # as `add` wants

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: Array) -> None:
        self.values = values = self.values.reshape(self.rewards.shape)
        ended = np.vstack([self.episode_starts[1:], dones])[..., None] > 0
        # Episodes are cut off, not finished, so the last state stands in for the one after it.
        later = np.where(ended, values, np.concatenate([values[1:], last_values.numpy()[None]]))
        errors = _over_the_copies(self.rewards + self.gamma * later - values)

        far, near = (~ended * np.float32(self.gamma * self.gae_lambda**n) for n in (1, 2))
        own, short = _discounted(errors, far), _discounted(errors, near)
        has_packets = self.observations[..., HAS_PACKETS]
        of_share = short.sum(axis=2, keepdims=True) + has_packets * (own - short)
        at_once = _over_the_copies((self.rewards * (1 - has_packets)).sum(axis=2, keepdims=True))
        self.advantages = np.stack([of_share, np.where(has_packets, of_share, at_once)], axis=3)
        self.returns = values + own


def _over_the_copies(terms: Array) -> Array:
    """Each term, less its mean over the copies of its trace."""
    by_trace = terms.reshape(len(terms), -1, COPIES, terms.shape[2])
    return (by_trace - by_trace.mean(axis=2, keepdims=True)).reshape(terms.shape)


def _discounted(terms: Array, factors: Array) -> Array:
    sums = terms.copy()
    for slot in reversed(range(len(sums) - 1)):
        sums[slot] += factors[slot] * sums[slot + 1]
    return sums
