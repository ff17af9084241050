"""What episodes have come to, and their score."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array


class Totals(NamedTuple):
    """For each episode of a batch. The arrays are (B, K) unless they say otherwise."""

    arrived_bits: Array  # over the whole episode
    delivered_bits: Array
    lost_bits: Array
    blocks: Array
    failed_blocks: Array
    has_packets: Array  # False for a best-effort user
    delays: Array  # (B, D + 1) delivered packets by their delay in slots; the least is 1
    hertz_seconds: float  # the bandwidth times the episode's duration
    loss_price: float

    @property
    def throughput(self) -> Array:
        """(B,) bit/s/Hz."""
        return self.delivered_bits.sum(axis=1) / self.hertz_seconds

    @property
    def lost_shares(self) -> Array:
        """Each user's lost bits over its arrived bits, or 0 if none arrived."""
        return self.lost_bits / np.where(self.arrived_bits > 0, self.arrived_bits, 1.0)

    @property
    def loss(self) -> Array:
        """(B,) the mean lost share of the packet users."""
        return self.lost_shares.sum(axis=1) / np.maximum(self.has_packets.sum(axis=1), 1)

    @property
    def score(self) -> Array:
        """(B,) bit/s/Hz."""
        return self.throughput - self.loss_price * self.loss
