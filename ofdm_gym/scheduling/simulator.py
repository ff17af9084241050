"""`OFDMScheduler-v0` as the shared single and vector environments run it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ofdm_gym._checks import Array, InputError, as_numbers, check_choice
from ofdm_gym.envs.simulator import Batch, Simulator
from ofdm_gym.scheduling import text
from ofdm_gym.scheduling.actions import action_space
from ofdm_gym.scheduling.episodes import REWARDS, Episodes
from ofdm_gym.scheduling.observation import observation_space
from ofdm_gym.scheduling.scenarios import OVERRIDES, SCHEDULING_SCENARIOS, get_scenario
from ofdm_gym.scheduling.trace import Trace, as_batch, check_batch_size, concatenate


class SchedulingSimulator(Simulator):
    env_id = Trace.env_id
    scenario_names, scenario_options = SCHEDULING_SCENARIOS, OVERRIDES
    instance_option, instance_type = "trace", Trace
    truncates = True
    get_scenario = staticmethod(get_scenario)

    def check(self, settings: dict[str, Any]) -> None:
        check_choice("reward", settings["reward"], REWARDS)
        cell = settings["scenario"]
        check_batch_size(self.count, cell.num_rows, cell.num_users, cell.num_subchannels)

    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        size = self.scenario.num_users, self.scenario.num_subchannels
        return observation_space(*size), action_space(*size, self.settings["action_mode"])

    def draw(self, rng: np.random.Generator, count: int) -> Trace:
        return self.scenario.sample(count, rng)

    def as_batch(self, given: Trace, count: int) -> Trace:
        traces, size = as_batch(given), (self.scenario.num_users, self.scenario.num_subchannels)
        if traces.gains.shape[2:] != size or (given.is_batch and len(given) != count):
            raise InputError(
                f"options['trace'] is {given}, but the environment needs one trace, or a batch of "
                f"{count}, with {size[0]} users x {size[1]} subchannels; index the batch, or make "
                "the environment with matching num_users and num_subchannels"
            )
        check_batch_size(count, *traces.gains.shape[1:])
        return traces if len(traces) == count else traces[np.zeros(count, int)]

    def stack(self, instances: Sequence[Trace]) -> Trace:
        check_batch_size(len(instances), *instances[0].gains.shape)
        return concatenate(instances)

    def start(self, instances: Trace) -> Episodes:
        rules = self.scenario, self.settings["action_mode"], self.settings["reward"]
        is_shown = self.settings["render_mode"] is not None
        return Episodes(instances, *rules, keep_history=is_shown, copy=self.copy)

    def observe(self) -> tuple[Batch, Batch]:
        return self.episodes.observe(), self.episodes.info()

    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        observations, rewards = self.episodes.step(actions)
        return observations, rewards, self.episodes.info()

    def step_one(self, action: Any) -> tuple[Batch, Array, Batch]:
        space, mode = self.action_space, self.settings["action_mode"]
        if not isinstance(space, spaces.Dict):
            return self.step(_one_row(f"a {mode!r} action", action, space))
        if isinstance(action, Mapping) and action.keys() == space.keys():
            action = {key: _one_row(key, value, space[key]) for key, value in action.items()}
        return self.step(action)

    def as_text(self, index: int) -> str:
        return text.as_text(text.progress_of(self.episodes, index))

    def paint(self, index: int, figure: Any) -> object:
        from ofdm_gym.scheduling import picture

        return picture.draw(text.progress_of(self.episodes, index), figure)


def _one_row(name: str, values: Any, space: spaces.Space) -> Array:
    array = as_numbers(name, values)
    if array.shape != space.shape:
        raise InputError(f"{name} must have shape {space.shape}, got {array.shape}")
    return array[None]
