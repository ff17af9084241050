"""Tiny tasks that make `OFDMMultiCell-v0`'s kernels compile."""

from ofdm_agents.allocation.warm_ups import expert
from ofdm_gym import get_scenario


def channels() -> None:
    get_scenario("small-cells", num_cells=2, num_slots=2).sample(2, seed=0)


WARM_UPS = expert, channels
