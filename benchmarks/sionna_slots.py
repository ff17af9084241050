"""Sionna's proportional-fair scheduler, OLLA and PHY abstraction, as a piece of work to time."""

import torch
from sionna.sys import EESM, OuterLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction

from ofdm_gym import get_scenario
from workloads import Work

SLOTS = 10
_LINK = {"mcs_table_index": 2, "mcs_category": 1}  # 256-QAM, downlink


def sionna_slots(count: int) -> Work:
    """`count` cells of `rush`'s size, in PyTorch's eager mode.

    Sionna does less here than our environment: its fading is drawn beforehand, it has no queues or
    reports, and its grid has one point a subchannel.
    """
    scenario = get_scenario("rush", num_slots=SLOTS, warmup_slots=0)
    users, subchannels = scenario.num_users, scenario.num_subchannels
    gains = torch.tensor(scenario.sample(count, seed=0).gains, dtype=torch.float32)
    grids = gains.permute(1, 0, 3, 2)[:, :, None].contiguous()  # (slot, cell, 1 symbol, N, K)
    rates = torch.log2(1 + grids)

    phy, effective_sinr = PHYAbstraction(), EESM()
    scheduler = PFSchedulerSUMIMO(users, subchannels, 1, batch_size=count)
    olla = OuterLoopLinkAdaptation(phy, users, batch_size=count)

    @torch.no_grad()
    def work() -> int:
        bits, sinr = torch.zeros(count, users), torch.ones(count, users)
        acks = torch.full((count, users), -1, dtype=torch.int32)
        for grid, rate in zip(grids, rates, strict=True):
            is_scheduled = scheduler(bits / scenario.symbols, rate)
            elements = (is_scheduled.sum(dim=(1, 2, 4)) * scenario.symbols).int()
            mcs = olla(elements, acks, sinr, **_LINK)
            sinr = effective_sinr(grid[..., None] * is_scheduled, mcs, **_LINK)
            bits, acks, *_ = phy(mcs, sinr_eff=sinr, num_allocated_re=elements, **_LINK)
        if not bits.any():
            raise RuntimeError("Sionna delivered nothing, so its time would mean nothing")
        return SLOTS * count

    return work
