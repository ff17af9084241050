"""Gymnasium's `Env` on a simulator of one episode."""

from typing import Any

import gymnasium

from ofdm_gym.envs.settings import Configurable
from ofdm_gym.envs.simulator import Batch


class SingleEnv(Configurable, gymnasium.Env[Batch, Any]):
    """One episode at a time. A subclass sets `simulator_type`, and documents its keywords."""

    def __init__(self, overrides: dict[str, Any], **settings: Any) -> None:
        self._configure(1, settings, overrides)
        self.metadata = dict(self.metadata)  # `SyncVectorEnv` writes its autoreset mode into it.
        self.observation_space = self._simulator.observation_space
        self.action_space = self._simulator.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Batch, dict[str, Any]]:
        """Start a new episode.

        Args:
            seed: seeds the random draws of this episode and of those that follow.
            options: to run your own instance, `{"problem": p}` in `OFDM-v0`, and `{"trace": t}` in
                the other environments.

        Returns:
            The first observation, and the info.
        """
        super().reset(seed=seed)
        return self._report(*self._simulator.reset(self.np_random, options))

    def step(self, action: Any) -> tuple[Batch, float, bool, bool, dict[str, Any]]:
        """Take one action.

        Args:
            action: an element of `action_space`.

        Returns:
            The next observation, the reward, whether the episode has terminated, whether it was
            truncated, and the info.
        """
        simulator = self._simulator
        observations, rewards, infos = simulator.step_one(action)
        reward = simulator.final_rewards(rewards).item()
        observation, info = self._report(observations, infos)
        ended, truncates = simulator.episodes.steps_left == 0, simulator.truncates
        return observation, reward, ended and not truncates, ended and truncates, info

    def render(self) -> Any:
        """Return a (height, width, 3) picture or a text, or draw in a window, by `render_mode`."""
        return self._simulator.render(0, self.metadata["render_fps"])

    def close(self) -> None:
        """Close the window, if one is open."""
        self._simulator.viewer.close()

    def _report(self, observations: Batch, infos: Batch) -> tuple[Batch, dict[str, Any]]:
        if self._simulator.settings["render_mode"] == "human":
            self.render()
        return (
            {key: value[0] for key, value in observations.items()},
            {key: value[0] if value.ndim > 1 else value.item() for key, value in infos.items()},
        )
