"""A batch of episodes that advance together. Every form of the environment is built on it."""

import itertools

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.simulation import step as kernels
from ofdm_gym.allocation.simulation.observation import KEYS, Observation, new_view
from ofdm_gym.allocation.simulation.state import new_state
from ofdm_gym.allocation.solvers.instance import batch_of
from ofdm_gym.common.checks import Array, as_indices, check_choice
from ofdm_gym.common.threads import for_each_range, thread_count

ACTION_MODES = ("pair", "user")

# With fewer (user, subchannel) pairs than this, waking a thread costs more than it saves.
_PAIRS_A_THREAD = 2**16
# The calling thread steps about this many episodes in place while the others are still waking.
_HEAD_START, _DENSE_HEAD_START = 256, 64


def count_actions(users: int, subchannels: int, action_mode: str) -> int:
    check_choice("action_mode", action_mode, ACTION_MODES)
    return users if action_mode == "user" else users * subchannels


class Episodes:
    """One episode on each problem of a batch. All end after N steps, so none ends alone.

    Arrays that it returns are never written to again, except for the observations if `copy` is
    off. A step then writes only what changed, so they are read-only.
    """

    def __init__(
        self,
        problems: Problem,
        action_mode: str = "pair",
        reward: str = "sum-rate",
        copy: bool = True,
    ) -> None:
        check_choice("reward", reward, kernels.REWARDS)
        self._count, users, subchannels = problems.gains.shape
        self.num_actions = count_actions(users, subchannels, action_mode)
        self._view_size = self._count, users, subchannels, self.num_actions
        self._by_user = action_mode == "user"
        self._reward = kernels.REWARDS.index(reward)
        head_start = 0 if copy else _DENSE_HEAD_START if reward == "dense" else _HEAD_START
        self._parts = [
            (start, stop, kernels.new_lookahead(users, subchannels))
            for start, stop in _ranges(self._count, users * subchannels, head_start)
        ]
        self._kept_view = None if copy else new_view(*self._view_size)
        state = new_state(self._count, users, subchannels)
        self._state, self._scores, self._owner = tuple(state), state.scores, state.plans[0]
        self._completed_owner = state.finished[0]
        self.restart(problems)

    def restart(self, problems: Problem) -> None:
        """Begin again, on problems of the same shape."""
        self.problems = problems
        self.steps_left = problems.num_subchannels

        def begin(part: int, _: int) -> None:
            start, stop, ahead = self._parts[part]
            batch = tuple(batch_of(problems, start, stop))
            kernels.begin(self._state, start, stop, ahead, batch)
            if self._kept_view:
                kernels.show(self._state, start, stop, self._by_user, self._kept_view)

        for_each_range(begin, len(self._parts), 1)
        self._invalid = [np.zeros(self._count, np.bool_)]  # at the reset, and in each step

    def observe(self) -> tuple[Observation, Array]:
        """The observations and the int8 action masks."""
        if self._kept_view:
            return _lend(self._kept_view)
        view = new_view(*self._view_size)
        kernels.show(self._state, 0, self._count, self._by_user, view)
        return _split(view)

    def step(self, actions: ArrayLike) -> tuple[Observation, Array, Array]:
        """The next observations and masks, and the rewards."""
        return self.step_checked(self._checked(actions))

    def step_checked(self, actions: Array) -> tuple[Observation, Array, Array]:
        """`step` for a caller that has checked the actions: int64, one an episode, in range."""
        self._require_running()
        self.steps_left -= 1
        is_last, in_place = self.steps_left == 0, self._kept_view is not None
        rules = self._by_user, self._reward, is_last, in_place
        view, rewards = self._kept_view or new_view(*self._view_size), np.empty(self._count)
        self._invalid.append(np.empty(self._count, np.bool_))
        out = view, rewards, self._invalid[-1]

        def advance(part: int, _: int) -> None:
            kernels.advance(self._state, *self._parts[part], rules, actions, out)

        for_each_range(advance, len(self._parts), 1)
        return *(_lend if in_place else _split)(view), rewards

    def info(self, action_mask: Array) -> dict[str, Array]:
        scores, done = self._scores, self.steps_left == 0
        return {
            "action_mask": action_mask,
            "invalid_action": self._invalid[-1],
            "expert_sum_rate": scores["expert"].copy(),
            "sum_rate": scores["value"].copy() if done else np.zeros(self._count),
            "is_success": scores["feasible"] > 0 if done else np.zeros(self._count, np.bool_),
        }

    def action_masks(self) -> Array:
        if self._by_user:
            return np.full((self._count, self.num_actions), self.steps_left > 0)
        return np.tile(self._owner < 0, self.problems.num_users)

    def expert_actions(self) -> Array:
        self._require_running()
        actions = np.empty(self._count, np.int64)
        kernels.pick_as_expert(self._state, self._by_user, actions)
        return actions

    def recoverable(self, actions: ArrayLike) -> Array:
        """Whether the expert could finish without an outage after each action."""
        self._require_running()
        result, checked = np.empty(self._count, np.bool_), self._checked(actions)
        kernels.mark_recoverable(self._state, self._parts[0][2], self._by_user, checked, result)
        return result

    @property
    def assignment(self) -> Array:
        """(B, N) owners, with -1 for each free subchannel."""
        return self._owner.astype(np.int64)

    @property
    def completion(self) -> Array:
        """(B, N) owners if the expert finishes. Only the dense reward updates it before the end."""
        return self._completed_owner.astype(np.int64)

    @property
    def invalid_picks(self) -> Array:
        """(B,) how many actions named a subchannel that was taken."""
        return np.sum(self._invalid, axis=0)

    def _checked(self, actions: ArrayLike) -> Array:
        return as_indices("actions", actions, (self._count,), 0, self.num_actions)

    def _require_running(self) -> None:
        if self.steps_left == 0:
            raise ResetNeeded("the episode has ended; call reset()")


def _ranges(count: int, pairs: int, head_start: int) -> list[tuple[int, int]]:
    """The episodes of each thread. The first range is the caller's."""
    threads = min(thread_count(), count, -(-count * pairs // _PAIRS_A_THREAD))
    share = max(1, (count - head_start) // max(threads, 1))
    cuts = [0, *(count - share * later for later in reversed(range(1, threads))), count]
    return list(itertools.pairwise(cuts))


def _split(view: tuple[Array, ...]) -> tuple[Observation, Array]:
    return dict(zip(KEYS, view, strict=False)), view[-1]


def _lend(view: tuple[Array, ...]) -> tuple[Observation, Array]:
    observations, masks = _split(view)
    lent = {key: value.view() for key, value in observations.items()}
    for value in lent.values():
        value.setflags(write=False)
    return lent, masks.copy()
