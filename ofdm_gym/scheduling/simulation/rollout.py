"""Run a scheduler through whole episodes."""

from collections.abc import Callable
from typing import Any

from ofdm_gym.common.checks import check_choice
from ofdm_gym.scheduling.scenarios import SchedulingScenario
from ofdm_gym.scheduling.simulation.actions import mode_of
from ofdm_gym.scheduling.simulation.episodes import Episodes
from ofdm_gym.scheduling.simulation.observation import Observation
from ofdm_gym.scheduling.simulation.step import ACTION_MODES
from ofdm_gym.scheduling.simulation.totals import Totals
from ofdm_gym.scheduling.trace import Trace

# From a batch of observations to a batch of actions. It may have a `reset()`, which is called
# before each batch of episodes, and an `action_mode`, which is otherwise told from its actions.
Scheduler = Callable[[Observation], Any]


def roll_out(
    scheduler: Scheduler, traces: Trace, scenario: SchedulingScenario, copies: int = 1
) -> Totals:
    """Run a scheduler on each trace, and return the totals.

    It gets copies of the observations, so it cannot alter the state that it is scored on.
    """
    episodes = Episodes(traces, scenario, copies=copies)
    if hasattr(scheduler, "reset"):
        scheduler.reset()
    actions = scheduler(episodes.observe())
    mode = getattr(scheduler, "action_mode", None) or mode_of(actions, *episodes.size)
    check_choice("action_mode", mode, ACTION_MODES)
    episodes.action_mode = mode
    while True:
        observations, _ = episodes.step(actions)
        if episodes.steps_left == 0:
            return episodes.totals
        actions = scheduler(observations)
