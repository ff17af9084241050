"""The outcome of `OFDMScheduler-v0`."""

import dataclasses

from ofdm_gym.common.checks import Array
from ofdm_gym.envs.outcome import Outcome


@dataclasses.dataclass(frozen=True, eq=False)
class Totals(Outcome):
    """Totals up to the current slot. `score` is `throughput - loss_price * loss`, in bit/s/Hz."""

    throughput: Array  # (B,) bit/s/Hz
    loss: Array  # (B,) the mean of `lost_shares` over the packet users
    lost_shares: Array  # (B, K) lost bits over arrived bits, or 0 if none arrived
    open_shares: Array  # (B, K) the same for the bits that are neither delivered nor lost
    has_packets: Array  # (B, K) False for a best-effort user
    deadlines: Array  # (B, K) slots
    arrived_bits: Array  # (B, K) over the whole episode
    delivered_bits: Array  # (B, K)
    lost_bits: Array  # (B, K)
    blocks: Array  # (B, K) transport blocks sent
    failed_blocks: Array  # (B, K)
    delays: Array  # (B, D + 1) delivered packets, counted by their delay in slots
    forecast_error_db: Array  # (B,) the median's mean absolute error; NaN with no forecaster
