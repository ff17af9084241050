"""Time the `zhao-wang` scheduler in overloaded cells. docs/performance.md explains the rows."""

from ofdm_gym import get_scenario, make_scheduler
from ofdm_gym.scheduling.scenarios import PRESETS
from ofdm_gym.scheduling.simulation.rollout import roll_out
from report import Row, report
from timing import Rates
from workloads import Work

CASES = [("city", 50), ("city", 100), ("city", 200), ("large", 70)]
NUM_ENVS, NUM_SLOTS = 4, 100


def episodes(name: str, scenario: str, users: int) -> Work:
    """Whole episodes under one rule. Drawing the fading is left out, as it would hide the ratio."""
    cell = get_scenario(PRESETS[scenario], num_users=users, num_slots=NUM_SLOTS)
    rule, traces = make_scheduler(name, cell), cell.sample(NUM_ENVS, seed=0)

    def work() -> int:
        roll_out(rule, traces, cell)
        return NUM_ENVS * NUM_SLOTS

    return work


def row(scenario: str, users: int) -> Row:
    names = "zhao-wang", "proportional-fair"
    rates = Rates({name: episodes(name, scenario, users) for name in names})
    work = f"`zhao-wang` over `proportional-fair`, `{scenario}` with {users} users"
    return rates.growth_row(work, *names, most=5)


if __name__ == "__main__":
    report([row(*case) for case in CASES])
