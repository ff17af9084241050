"""The outcome of `OFDMScheduler-v0`."""

import dataclasses

from ofdm_gym.common.checks import Array
from ofdm_gym.envs.outcome import Outcome


@dataclasses.dataclass(frozen=True, eq=False)
class Totals(Outcome):
    """The results of B episodes of `OFDMScheduler-v0` so far, which your own objective receives.

    Attributes:
        rates: (B, K) each user's delivered bits/symbol, as a mean over all slots of the episode.
        score: (B,) `throughput - loss_price * loss`, in bit/s/Hz.
        throughput: (B,) in bit/s/Hz.
        loss: (B,) the mean of `lost_shares` over the users who have packets.
        lost_shares: (B, K) lost bits divided by `arrived_bits`, or 0 if none arrive.
        open_shares: (B, K) the same for the bits that are neither delivered nor lost.
        has_packets: (B, K) False for a best-effort user.
        deadlines: (B, K) in slots.
        arrived_bits: (B, K) the bits that arrive over the whole episode.
        delivered_bits: (B, K) the bits delivered so far.
        lost_bits: (B, K) the bits that missed their deadline.
        blocks: (B, K) how many transport blocks were sent.
        failed_blocks: (B, K) how many of those were not decoded.
        delays: (B, D + 1) how many packets were delivered with each delay from 0 to D slots.
        forecast_error_db: (B,) the mean absolute error of the forecast's median, or NaN with no
            forecaster.
    """

    throughput: Array
    loss: Array
    lost_shares: Array
    open_shares: Array
    has_packets: Array
    deadlines: Array
    arrived_bits: Array
    delivered_bits: Array
    lost_bits: Array
    blocks: Array
    failed_blocks: Array
    delays: Array
    forecast_error_db: Array
