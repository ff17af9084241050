"""Turn any method into a scheduler."""

from typing import Any

from ofdm_agents.evaluation.methods import Found, find_method, is_model, name_of, users_code
from ofdm_gym import InputError, SchedulingScenario, make_scheduler
from ofdm_gym.scheduling.simulation.actions import action_space
from ofdm_gym.scheduling.simulation.observation import Observation, observation_space
from ofdm_gym.scheduling.simulation.rollout import Scheduler
from ofdm_gym.scheduling.simulation.step import ACTION_MODES


def as_scheduler(method: Any, scenario: SchedulingScenario) -> Scheduler:
    """A name, a run folder, "module:function", a callable or an SB3 model, as a scheduler.

    It takes a batch of observations. Call its `reset()` before each batch of episodes. Its
    `action_mode` is None if it must be told from the actions.
    """
    found = find_method(method, scenario.env_id)
    if isinstance(found.method, str):
        return make_scheduler(found.method, scenario)
    if is_model(found.method):
        return _player(found.method, scenario)
    if isinstance(found.method, type):
        raise InputError(f"{name_of(method)} is a class; give an instance of it as the scheduler")
    return found.method if hasattr(found.method, "tuned_for") else _UsersScheduler(found)


class _UsersScheduler:
    def __init__(self, found: Found) -> None:
        self._found = found

    @property
    def action_mode(self) -> str | None:
        return getattr(self._found.method, "action_mode", None)

    def reset(self) -> None:
        if hasattr(self._found.method, "reset"):
            with users_code(self._found, SchedulingScenario.env_id):
                self._found.method.reset()

    def __call__(self, observations: Observation) -> Any:
        with users_code(self._found, SchedulingScenario.env_id):
            return self._found.method(observations)


def _player(model: Any, scenario: SchedulingScenario) -> Scheduler:
    from ofdm_agents.evaluation.models import Player  # Only now is torch needed.

    player = Player(model, changing_key="served_rate")
    size = scenario.num_users, scenario.num_subchannels
    actions = {mode: action_space(*size, mode) for mode in ACTION_MODES}
    player.fit(scenario, observation_space(*size), actions)
    return player
