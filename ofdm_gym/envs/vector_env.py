"""Gymnasium's `VectorEnv` on a simulator of many episodes."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ofdm_gym.common.checks import Array, InputError, check_choice, check_count, check_flag
from ofdm_gym.envs.settings import Configurable, Fixed
from ofdm_gym.envs.simulator import Batch, Generators

_SPACES = {"observation_space": "single_observation_space", "action_space": "single_action_space"}


def vector_metadata(single: dict[str, Any]) -> dict[str, Any]:
    modes = [mode for mode in single["render_modes"] if mode != "human"]
    return single | {"render_modes": modes, "autoreset_mode": AutoresetMode.NEXT_STEP}


class BatchedEnv(Configurable, VectorEnv[Batch, Any, Array]):
    """B copies of an environment, which one call steps together and whose episodes end together.

    With `copy=False`, the next step or reset may overwrite the observations. Infos and `final_obs`
    are never overwritten.
    """

    per_copy: ClassVar[tuple[str, ...]] = ()  # the attributes and methods with a value per copy

    num_envs: Any = Fixed()
    autoreset_mode: Any = Fixed()
    copy: Any = Fixed()

    def __init__(
        self,
        num_envs: int,
        autoreset_mode: str | AutoresetMode,
        copy: bool,
        overrides: dict[str, Any],
        **settings: Any,
    ) -> None:
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        check_choice("autoreset_mode", mode, [known.value for known in AutoresetMode])
        count, copy = check_count("num_envs", num_envs), check_flag("copy", copy)
        settings |= {"num_envs": count, "autoreset_mode": AutoresetMode(mode), "copy": copy}
        self._configure(count, settings, overrides, copy)
        self._constant_flags = np.zeros(count, np.bool_), np.ones(count, np.bool_)
        self._own_generators: tuple[Any, Generators] | None = None
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self._simulator.observation_space
        self.single_action_space = self._simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Batch, dict[str, Any]]:
        """Start a new episode in every copy.

        Args:
            seed: one integer, which seeds a generator that all copies share, or a list of B. With a
                list, each copy gets the episodes that a single environment gets from its seed.
            options: to run your own instances, `{"problem": p}` in `OFDM-v0`, and `{"trace": t}` in
                the other environments. Give a batch of B, or one for all copies.

        Returns:
            The observations and the infos, as dictionaries of arrays with a leading axis B.
        """
        options = dict(options or {})
        if "reset_mask" in options:
            self._check_reset_mask(np.asarray(options.pop("reset_mask")))
        if isinstance(seed, Sequence) or np.ndim(seed):  # type: ignore[arg-type]
            self._seed_each(list(seed))  # type: ignore[arg-type]
        elif seed is not None:
            super().reset(seed=check_count("seed", seed, 0))
        observations, infos = self._simulator.reset(self._generators(), options)
        return observations, self._with_flags(infos)

    def step(self, actions: Any) -> tuple[Batch, Array, Array, Array, dict[str, Any]]:
        """Take one action in every copy.

        Args:
            actions: the single environment's actions, with a leading axis B.

        Returns:
            The observations, the (B,) rewards, the (B,) terminations, the (B,) truncations, and the
            infos.
        """
        simulator = self._simulator
        if self._ignores_next_action:
            observations, info = self.reset()
            rewards = np.zeros(simulator.count)
            return observations, rewards, self._flags(False), self._flags(False), info

        observations, rewards, infos = simulator.step(actions)
        rewards = simulator.final_rewards(rewards)
        info, ended = self._with_flags(infos), simulator.episodes.steps_left == 0
        if ended and self.autoreset_mode == AutoresetMode.SAME_STEP:
            if not simulator.copy:
                observations = {key: value.copy() for key, value in observations.items()}
            final_obs = np.array(unstack(observations), dtype=object)
            final = self._with_flags({"final_obs": final_obs, "final_info": info})
            observations, info = self.reset()
            info.update(final)
        terminated = self._flags(ended and not simulator.truncates)
        return observations, rewards, terminated, self._flags(ended and simulator.truncates), info

    def render(self) -> Any:
        """Return a tuple with a picture or a text for each copy, by `render_mode`."""
        fps = self.metadata["render_fps"]
        return tuple(self._simulator.render(index, fps) for index in range(self.num_envs))

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call a method, or read an attribute, as Gymnasium's `SyncVectorEnv` does.

        Args:
            name: the name of the method or attribute.
            *arguments: passed to the method.
            **keywords: passed to the method.

        Returns:
            A tuple with one result for each copy.
        """
        if name in ("reset", "step"):
            raise InputError(f"the copies move together: call {name}() on the whole batch")
        value = getattr(self, _SPACES.get(name, name))
        value = value(*arguments, **keywords) if callable(value) else value
        is_each = name == "render" or name in self.per_copy
        return tuple(value[index] if is_each else value for index in range(self.num_envs))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return a tuple with each copy's value of the attribute `name`."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of all copies, which share their settings.

        Args:
            name: the attribute, such as "scenario" or "min_rates".
            values: the new value. As in Gymnasium's `SyncVectorEnv`, a list or a tuple is read as
                one value for each copy, and here these must be equal.
        """
        if isinstance(values, list | tuple):
            is_one = all(np.array_equal(value, values[0]) for value in values)
            if len(values) != self.num_envs or not is_one:
                raise InputError(
                    f"the copies share one {name}, and set_attr reads a list as a value for each "
                    f"copy; to give them all a list, assign envs.unwrapped.{name}"
                )
            values = values[0]
        setattr(self, name, values)

    @property
    def _ignores_next_action(self) -> bool:
        ended = self._simulator.episodes.steps_left == 0
        return ended and self.autoreset_mode == AutoresetMode.NEXT_STEP

    def _seed_each(self, seeds: list[Any]) -> None:
        if len(seeds) != self.num_envs:
            raise InputError(f"give one seed, or {self.num_envs}: one per copy; got {len(seeds)}")
        if all(seed is None for seed in seeds):
            return
        current = self._generators()
        kept = current.spawn(len(seeds)) if isinstance(current, np.random.Generator) else current
        own = [
            rng if seed is None else seeding.np_random(check_count("a seed", seed, 0))[0]
            for seed, rng in zip(seeds, kept, strict=True)
        ]
        self._own_generators = self.np_random, own

    def _generators(self) -> Generators:
        """The copies' own generators, until one seed or an assignment replaces `np_random`."""
        if self._own_generators and self._own_generators[0] is self.np_random:
            return self._own_generators[1]
        return self.np_random

    def _check_reset_mask(self, mask: Array) -> None:
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_ or not mask.all():
            raise InputError(
                f"the copies move together, so reset_mask must be {self.num_envs} times True; to "
                "reset some of them, use make_vec(..., vectorization_mode='sync')"
            )

    def _flags(self, value: bool) -> Array:
        return self._constant_flags[value].copy()

    def _with_flags(self, info: dict[str, Any]) -> dict[str, Any]:
        return info | {f"_{key}": self._flags(True) for key in info}


def unstack(batch: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn a dictionary of batches into one dictionary for each environment."""
    return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
