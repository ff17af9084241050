"""The settings and the reset that the single and the vector environment share."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ofdm_gym._checks import InputError, check_choice, check_size
from ofdm_gym.allocation.draw import draw_problems, given_problems
from ofdm_gym.allocation.episodes import Episodes, count_actions
from ofdm_gym.allocation.observation import observation_space
from ofdm_gym.allocation.render import RENDER_MODES, Viewer
from ofdm_gym.allocation.scenarios import OVERRIDES, Scenario, get_scenario
from ofdm_gym.allocation.step import REWARDS

METADATA: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 10}
_OPTIONS = ("action_mode", "reward", "skip_hopeless", "render_mode", *OVERRIDES)


class Game:
    """`count` episodes at a time from one scenario, under one set of rules."""

    def __init__(
        self,
        count: int,
        scenario: str | Scenario,
        action_mode: str,
        reward: str,
        skip_hopeless: bool,
        render_mode: str | None,
        overrides: dict[str, Any],
    ) -> None:
        for name in overrides:
            check_choice("environment option", name, _OPTIONS)
        check_choice("reward", reward, REWARDS)
        if not isinstance(skip_hopeless, bool | np.bool_):
            raise InputError(f"skip_hopeless must be True or False, got {skip_hopeless!r}")
        self.scenario = get_scenario(scenario, **overrides)
        size = self.scenario.num_users, self.scenario.num_subchannels
        check_size(*size, count)
        self.observation_space = observation_space(*size)
        self.action_space: spaces.Discrete = spaces.Discrete(count_actions(*size, action_mode))
        self.viewer = Viewer(render_mode, METADATA["render_fps"])
        self._count, self._skip_hopeless = count, skip_hopeless
        self._rules = action_mode, reward
        self._episodes: Episodes | None = None

    @property
    def episodes(self) -> Episodes:
        if self._episodes is None:
            raise ResetNeeded("there is no episode yet; call reset() first")
        return self._episodes

    def reset(self, rng: np.random.Generator, options: dict[str, Any] | None = None) -> Episodes:
        for name in options or ():
            check_choice("reset option", name, ("problem",))
        if options:
            problems = given_problems(options["problem"], self.scenario, self._count)
        else:
            problems = draw_problems(self.scenario, rng, self._count, self._skip_hopeless)
        if self._episodes is None:
            self._episodes = Episodes(problems, *self._rules)
        else:
            self._episodes.restart(problems)
        return self._episodes

    def render(self, index: int) -> Any:
        return self.viewer.render(self.episodes.problems[index], self.episodes.assignment[index])
