"""What the built-in schedulers share: tuned constants, and an outer loop on the block errors."""

import abc
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ofdm_gym._checks import Array, InputError
from ofdm_gym.scheduling.feedback import OLLA_RANGE_DB
from ofdm_gym.scheduling.observation import Observation


class Constant(NamedTuple):
    """Where tuning starts, the size of its first steps, and its limits."""

    start: float
    step: float
    low: float
    high: float


class Rule(abc.ABC):
    """A scheduler. Call it on one observation or a batch, and `reset()` it before each episode.

    Attributes:
        constants: by name. While tuning, each is a column with a value for each episode.
        tuned_for: the name of the scenario that they were tuned for, or None for a caller's own.
        is_tuned: whether that is the scenario, overrides and all, which it was made for.
    """

    action_mode: ClassVar[str] = "weights"
    tunable: ClassVar[dict[str, Constant]]

    def __init__(
        self, constants: Mapping[str, Any], tuned_for: str | None = None, is_tuned: bool = False
    ) -> None:
        self.constants, self.tuned_for, self.is_tuned = dict(constants), tuned_for, is_tuned
        self.reset()

    def reset(self) -> None:
        self._memory: dict[str, Array] = {}

    def __call__(self, observation: Observation) -> Any:
        if not isinstance(observation, Mapping) or "report_db" not in observation:
            raise InputError("a scheduler takes the observations of OFDMScheduler-v0, unwrapped")
        is_batch = np.ndim(observation["deadline"]) == 2
        batch = observation if is_batch else {k: v[None] for k, v in observation.items()}
        actions = self.act(SimpleNamespace(**batch), SimpleNamespace(**self.constants))
        if is_batch:
            return actions
        return {k: v[0] for k, v in actions.items()} if isinstance(actions, dict) else actions[0]

    @abc.abstractmethod
    def act(self, seen: Any, constants: Any) -> Any:
        """The actions for a batch. Both arguments have their values as attributes."""

    def memory(self, name: str, like: Array) -> Array:
        """An array that lasts until the next reset, and starts at 0."""
        if name not in self._memory:
            self._memory[name] = np.zeros_like(like)
        if self._memory[name].shape != like.shape:
            raise InputError("the observations changed size; call the scheduler's reset() first")
        return self._memory[name]


class OuterLoopRule(Rule):
    """Link adaptation as in the textbooks: OLLA steers each user's margin to a target BLER.

    Packet users and best-effort users each have their own trust, first margin and target.
    """

    tunable: ClassVar[dict[str, Constant]] = {
        "packet_trust": Constant(0.8, 0.12, 0.0, 1.5),
        "packet_margin_db": Constant(-2.3, 0.7, -15.0, 8.0),
        "packet_bler": Constant(0.15, 0.05, 0.001, 0.6),
        "best_effort_trust": Constant(0.8, 0.12, 0.0, 1.5),
        "best_effort_margin_db": Constant(-2.3, 0.7, -15.0, 8.0),
        "best_effort_bler": Constant(0.15, 0.05, 0.001, 0.6),
        "olla_step_db": Constant(0.2, 0.12, 0.0, 4.0),
    }

    def adapt_link(self, seen: Any, constants: Any) -> tuple[Array, Array]:
        """Each user's margin in dB, and its trust in the last report."""

        def by_kind(name: str) -> Array:
            kinds = (getattr(constants, f"{kind}_{name}") for kind in ("packet", "best_effort"))
            return np.where(seen.deadline > 0, *map(np.float32, kinds))

        offset_db, target = self.memory("offset_db", seen.ack), by_kind("bler")
        offset_db += (
            constants.olla_step_db * seen.ack * np.where(seen.ack > 0, target / (1 - target), 1)
        )
        offset_db.clip(*OLLA_RANGE_DB, out=offset_db)
        return by_kind("margin_db") + offset_db, by_kind("trust")


def estimate_db(seen: Any, report_db: Array, margin_db: Array, trust: Array) -> Array:
    """The decoder's estimate of the SINR, for (B, K) or (B, K, N) reports."""
    mean_db = seen.mean_report_db
    if report_db.ndim == 3:
        mean_db, margin_db, trust = mean_db[..., None], margin_db[..., None], trust[..., None]
    return mean_db + trust * (report_db - mean_db) + margin_db
