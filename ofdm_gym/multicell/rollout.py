"""Run a method through whole episodes."""

from collections.abc import Callable, Mapping

import numpy as np

from ofdm_gym.common.checks import Array, InputError, as_numbers, check_choice
from ofdm_gym.multicell.actions import ACTION_MODES, Actions
from ofdm_gym.multicell.episodes import Episodes
from ofdm_gym.multicell.observation import Observation
from ofdm_gym.multicell.outcome import MultiCellOutcome
from ofdm_gym.multicell.scenarios import MultiCellScenario
from ofdm_gym.multicell.trace import MultiCellTrace

# From the observations of B x C cells, as one flat batch, to their actions. Optional attributes:
#   reset(): called before each batch of episodes.
#   action_mode: otherwise it is told from the shape of the actions.
#   centralised = True: observations and actions are those of the vector environment, (B, C, ...).
#   fresh = True: every other cell is a neighbour, so that a centralised method knows every gain.
Method = Callable[[Observation], Actions]


def roll_out(
    method: Method, traces: MultiCellTrace, scenario: MultiCellScenario, copies: int = 1
) -> MultiCellOutcome:
    if getattr(method, "fresh", False):
        scenario = scenario.keeping_data(num_neighbours=max(traces.num_cells - 1, 1))
    if hasattr(method, "reset"):
        method.reset()
    episodes = Episodes(traces, scenario, copies=copies)
    while episodes.steps_left:
        episodes.step(*act(method, episodes.observe()))
    return episodes.outcome()


def act(method: Method, observations: Observation) -> tuple[Actions, str]:
    """The method's actions for (B, C, ...) observations, and their mode."""
    count, cells, users, subchannels = observations["gain_db"].shape
    is_central = getattr(method, "centralised", False)
    batch = (count, cells) if is_central else (count * cells,)
    actions = method({key: x.reshape(*batch, *x.shape[2:]) for key, x in observations.items()})

    def by_cell(name: str, values: object, width: int) -> Array:
        array = as_numbers(name, values)
        is_flat_picks = is_central and name == "picks" and array.shape == (count, cells * width)
        if array.shape != (*batch, width) and not is_flat_picks:
            raise InputError(
                f"a method gets a batch of cells, and must return picks of shape "
                f"{(*batch, subchannels)}, weights of shape {(*batch, users + subchannels)}, or a "
                f"dictionary of owner and power, each shaped like picks; it gave {name} of shape "
                f"{array.shape}. To get each episode's cells together, set centralised = True"
            )
        return array.reshape(count, cells, width)

    mode = getattr(method, "action_mode", None) or _mode_of(actions, (*batch, users + subchannels))
    check_choice("action_mode", mode, ACTION_MODES)
    if mode == "weights":
        return by_cell(mode, actions, users + subchannels), mode
    if mode == "picks":
        return by_cell(mode, actions, subchannels).reshape(count, -1), mode
    if isinstance(actions, Mapping):
        actions = {key: by_cell(key, values, subchannels) for key, values in actions.items()}
    return actions, mode


def _mode_of(actions: Actions, weights_shape: tuple[int, ...]) -> str:
    if isinstance(actions, Mapping):
        return "grants"
    return "weights" if np.shape(as_numbers("actions", actions)) == weights_shape else "picks"
