"""Tiny tasks that make `OFDMScheduler-v0`'s kernels compile."""

from ofdm_agents.allocation.warm_ups import expert
from ofdm_gym import get_scenario, make_scheduler
from ofdm_gym.scheduling.schedulers.catalogue import PAPER
from ofdm_gym.scheduling.simulation.rollout import roll_out


def episodes() -> None:
    scenario = get_scenario("rush", num_slots=2, warmup_slots=0)
    roll_out(make_scheduler(PAPER, scenario), scenario.sample(2, seed=0), scenario)


WARM_UPS = episodes, expert
