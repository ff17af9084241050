"""What the baselines share: tuned constants, the weights of users, and the layout of arrays."""

import abc
from collections.abc import Mapping
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.multicell.actions import Actions
from ofdm_gym.multicell.observation import NATS_PER_DB, Observation
from ofdm_gym.scheduling.schedulers.rule import Constant

POWER_LEVELS = np.array([0.0, 0.03, 0.1, 0.3, 1.0], np.float32)

WEIGHT_CONSTANTS = {
    "boost": Constant(5.0, 1.5, 0.0, 19.0),
    "lead_slots": Constant(0.0, 1.5, -30.0, 30.0),
    "width_slots": Constant(1.0, 0.5, 0.05, 30.0),
    "width_per_slot_left": Constant(0.1, 0.04, 0.0, 1.0),
}


class Rule(abc.ABC):
    """A multi-cell baseline, as `make_multicell_baseline` returns it.

    Call it on observations, and call `reset()` before each episode.

    Attributes:
        action_mode: the environment's action mode that its actions are for.
        centralised: whether it needs the observations of all cells together.
        constants: the values of its constants, by name. During tuning, each is a column with one
            value for each episode.
        tuned_for: the name of the scenario that the constants were tuned for, or None if you gave
            your own.
        is_tuned: whether the baseline was made for exactly that scenario, with no overrides.
    """

    action_mode: ClassVar[str] = "grants"
    centralised: ClassVar[bool] = False
    fresh: ClassVar[bool] = False
    tunable: ClassVar[dict[str, Constant]] = {}

    def __init__(
        self,
        constants: Mapping[str, float | Array],
        tuned_for: str | None = None,
        is_tuned: bool = False,
    ) -> None:
        self.constants, self.tuned_for, self.is_tuned = dict(constants), tuned_for, is_tuned
        self.reset()

    def reset(self) -> None:
        """Forget the last episode."""
        self._memory: dict[str, Array] = {}

    def __call__(self, observation: Observation) -> Actions:
        """Choose the actions for one slot.

        Args:
            observation: that of the environment or of the vector environment. Unless the rule is
                centralised, it may also be that of one cell, or of a flat batch of cells.

        Returns:
            Actions in the rule's `action_mode`, with the same leading axes as the observation.
        """
        if not isinstance(observation, Mapping) or "leakage_db" not in observation:
            raise InputError("this baseline takes the observations of OFDMMultiCell-v0, unwrapped")
        batch = observation["backlog"].shape[:-1]
        if self.centralised and not batch:
            raise InputError("a centralised baseline needs the observations of all cells together")
        constants = {key: np.ravel(x).astype(np.float32) for key, x in self.constants.items()}
        episodes = max(map(len, constants.values()), default=1)
        if self.centralised:
            episodes = observation["slots_left"].size // batch[-1]

        seen = SimpleNamespace()
        for name, values in observation.items():
            values = values.reshape(episodes, -1, *values.shape[len(batch) :])
            values = np.moveaxis(values, (0, 1), (-1, -2)).copy()
            if name.endswith("_db"):
                name, values = name.removesuffix("_db"), np.exp(NATS_PER_DB * values)
            setattr(seen, name, values)
        actions = self.act(seen, SimpleNamespace(**constants))
        if isinstance(actions, Mapping):
            return {key: values.T.reshape(*batch, -1) for key, values in actions.items()}
        return actions.T.reshape(*batch, -1)

    @abc.abstractmethod
    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> Actions:
        """Return the actions for the observations `seen`, given the rule's `constants`.

        `seen` has the observation's fields. Those in dB are made linear, and lose the suffix `_db`.
        The axes of cells and episodes come last, as in (K, N, C, B), because NumPy is faster when
        the last axes are long.
        """

    def running_mean(self, name: str, values: Array, memory: Array) -> Array:
        """Update the exponential mean called `name` with `values`, and return it.

        It starts at the first values. `memory` is the weight that the old mean keeps.
        """
        old = self._memory.get(name, values)
        if old.shape != values.shape:
            raise InputError("the observations changed size; call the baseline's reset() first")
        self._memory[name] = values + memory * (old - values)
        return self._memory[name]


def user_weights(backlog: Array, slots_left: Array, constants: SimpleNamespace) -> Array:
    """1 for a user who has met its minimum, rising along a sigmoid as a user falls behind."""
    width = constants.width_slots + constants.width_per_slot_left * slots_left
    urgency = 0.5 + 0.5 * np.tanh((backlog + constants.lead_slots) / (2 * width))
    return 1 + constants.boost * urgency * (backlog > -slots_left)


def sinrs_given(seen: SimpleNamespace, neighbour_power: Array) -> Array:
    """(K, N, C, B) the SINRs at a power of 1, if the neighbours send `neighbour_power`."""
    interference = np.einsum("km...,m...->k...", seen.neighbour_gain, neighbour_power)
    return seen.gain / (1 + seen.other_interference + interference)


def grants(owner: Array, power: Array, users: int) -> dict[str, Array]:
    return {"owner": np.where(power > 0, owner, users), "power": power.astype(np.float32)}
