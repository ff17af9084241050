"""A batch of episodes that advance together. Every form of the environment is built on it."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from ofdm_gym.common.checks import Array, InputError, as_indices, check_choice
from ofdm_gym.common.threads import for_each_range, thread_count
from ofdm_gym.scheduling.forecasting.episodes import forecast_error_db, forecasts_for
from ofdm_gym.scheduling.forecasting.interface import DECODED
from ofdm_gym.scheduling.model.state import Grants, Rules, new_grants, new_state, new_work
from ofdm_gym.scheduling.scenarios import SchedulingScenario
from ofdm_gym.scheduling.schedulers.catalogue import PAPER, make_scheduler
from ofdm_gym.scheduling.simulation import step as kernels
from ofdm_gym.scheduling.simulation.actions import checked_grants, checked_weights
from ofdm_gym.scheduling.simulation.diagnostics import weak_gains_warning
from ofdm_gym.scheduling.simulation.observation import (
    FORECAST,
    Observation,
    as_observations,
    new_view,
)
from ofdm_gym.scheduling.simulation.step import ACTION_MODES
from ofdm_gym.scheduling.simulation.totals import Totals
from ofdm_gym.scheduling.trace import Trace

REWARDS = ("score", "gain")

# With fewer (user, subchannel) pairs than this, waking a thread costs more than it saves.
_PAIRS_A_THREAD = 2**14
_NO_WEIGHTS = np.empty((0, 0), np.float32)


class Slot(NamedTuple):
    """What happened in one slot, for the picture. The arrays are (B, K), but for `owner`."""

    owner: Array  # (B, N); K where nothing was sent
    failed: Array  # whether the user's block failed
    queued_bits: Array  # before the block was sent; 0 for a best-effort user
    delivered_bits: Array
    lost_bits: Array


class Episodes:
    """A batch of episodes that all end after T slots.

    Each trace is run by `copies` consecutive episodes. `scenario` gives the delays, the symbols in
    a slot and the penalty for lost packets. Returned arrays are never overwritten, except for the
    observations when `copy` is False.
    """

    def __init__(
        self,
        traces: Trace,
        scenario: SchedulingScenario,
        action_mode: str = "weights",
        reward: str = "score",
        keep_history: bool = False,
        *,
        copies: int = 1,
        copy: bool = True,
    ) -> None:
        check_choice("action_mode", action_mode, ACTION_MODES)
        check_choice("reward", reward, REWARDS)
        self.scenario, self.action_mode, self.reward = scenario, action_mode, reward
        self._keeps_history, self._copies, self._copy = keep_history, copies, copy
        self.traces = traces = traces.as_batch()
        if len(traces) == 0:
            raise InputError("the batch has no traces; give one or more")
        users, subchannels = traces.num_users, traces.num_subchannels
        self.size = count, *_ = len(traces) * copies, users, subchannels
        self.steps_left = traces.num_slots
        self.history: list[Slot] = []
        self.received = _after_loss(traces, scenario.implementation_loss_db)
        if message := weak_gains_warning(self.received.gains):
            warnings.warn(message, stacklevel=1)
        self.forecasts = forecasts_for(scenario, self.received)  # (T + 1, traces, K, Q, N) or None

        deadline = int(np.clip(traces.deadlines.max(), 1, traces.num_slots))
        self._state = new_state(*self.size, deadline, scenario.ack_delay)
        rules = Rules(*(getattr(scenario, name) for name in Rules._fields))
        self._rules = tuple(rules)
        self._grain = max(_PAIRS_A_THREAD // (users * subchannels), -(-count // thread_count()))
        self._work = {
            at: tuple(new_work(users, subchannels)) for at in range(0, count, self._grain)
        }
        self._hertz_seconds = subchannels * scenario.subchannel_spacing_hz * scenario.slot_ms / 1000
        packet_users = np.maximum((traces.deadlines > 0).sum(axis=1), 1).repeat(copies)
        self._price = scenario.loss_price * traces.num_slots / packet_users  # of a lost share of 1
        self._delivered, self._lost = np.zeros((2, count, users))
        self._view = view = new_view(*self.size)
        for_each_range(
            lambda start, stop: kernels.begin(*self._constants, view, start, stop),
            count,
            self._grain,
        )
        self.reference: Episodes | None = None  # the paper's algorithm on the same traces
        if reward == "gain":
            plain = scenario.with_forecaster(None)
            self.reference = Episodes(traces, plain, "grants", copies=copies, copy=False)
            self._paper = make_scheduler(PAPER, plain)

    def observe(self) -> Observation:
        observations = as_observations(self._view)
        if self.forecasts is None:
            return observations
        observations[FORECAST] = self.forecasts[-1 - self.steps_left].repeat(self._copies, axis=0)
        return dict(sorted(observations.items()))

    def step(self, actions: Any) -> tuple[Observation, Array]:
        """The next observations, and the rewards."""
        if self.steps_left == 0:
            raise ResetNeeded("the episode has ended; call reset()")
        count, users, _ = self.size
        weights, grants = self.checked(actions)
        mode, slot = ACTION_MODES.index(self.action_mode), self.traces.num_slots - self.steps_left
        queues = self._state.users["queue"].copy() if self._keeps_history else None
        self._view = view = new_view(*self.size) if self._copy else self._view
        self._delivered, self._lost = np.empty((2, count, users))
        failed, lost_shares = np.empty((count, users), np.bool_), np.empty(count)
        given = mode, self._known_db(), weights, *grants
        out = (self._delivered, self._lost, failed, lost_shares)

        def advance(start: int, stop: int) -> None:
            work = self._work[start]
            kernels.advance(*self._constants, view, start, stop, slot, given, work, out)

        for_each_range(advance, count, self._grain)
        self.steps_left -= 1
        if queues is not None:
            self._remember(grants.owner, failed, queues)

        rewards = self._delivered.sum(axis=1) / self._hertz_seconds - self._price * lost_shares
        if self.reference is not None:
            rewards -= self.reference.step(self._paper(self.reference.observe()))[1]
        return self.observe(), rewards

    def info(self) -> dict[str, Array]:
        """The infos of the last slot."""
        return {"delivered_bits": self._delivered, "lost_bits": self._lost}

    def user_rewards(self) -> Array:
        """(B, K) each user's part of the last slot's reward "score"."""
        lost_shares = self._lost / np.where(self._lost > 0, self._state.tallies["offered"], 1.0)
        return self._delivered / self._hertz_seconds - self._price[:, None] * lost_shares

    @property
    def totals(self) -> Totals:
        tallies, slots = self._state.tallies.copy(), self.traces.num_slots
        has_packets = self._state.users["deadline"] > 0
        arrived = np.where(tallies["offered"] > 0, tallies["offered"], 1.0)
        lost_shares = tallies["lost"] / arrived
        open_bits = np.maximum(tallies["offered"] - tallies["delivered"] - tallies["lost"], 0.0)
        throughput = tallies["delivered"].sum(axis=1) / (self._hertz_seconds * slots)
        loss = lost_shares.sum(axis=1) / np.maximum(has_packets.sum(axis=1), 1)
        return Totals(
            rates=tallies["delivered"] / (self.scenario.symbols * slots),
            score=throughput - self.scenario.loss_price * loss,
            throughput=throughput,
            loss=loss,
            lost_shares=lost_shares,
            open_shares=open_bits / arrived,
            has_packets=has_packets,
            deadlines=self._state.users["deadline"].copy(),
            arrived_bits=tallies["offered"],
            delivered_bits=tallies["delivered"],
            lost_bits=tallies["lost"],
            blocks=tallies["blocks"],
            failed_blocks=tallies["failed_blocks"],
            delays=self._state.delays.copy(),
            forecast_error_db=self._forecast_error_db,
        )

    @functools.cached_property
    def _forecast_error_db(self) -> Array:
        if self.forecasts is None:
            return np.full(self.size[0], np.nan)
        return forecast_error_db(self.forecasts, self.received).repeat(self._copies)

    @property
    def _constants(self) -> tuple[kernels.Fields, kernels.Fields, kernels.Fields]:
        """Not stored, since a deep copy would make the arrays writable: a new type to compile."""
        return tuple(self._state), tuple(vars(self.received).values()), self._rules

    def _known_db(self) -> Array:
        """(B, 1 or more, K, N), of which the decoders read the first (K, N)."""
        if self.forecasts is None:
            return self._state.reports
        return self.forecasts[-1 - self.steps_left, :, None, :, DECODED].repeat(self._copies, 0)

    def checked(self, actions: Any) -> tuple[Array, Grants]:
        """Check a batch of actions, and return them as weights and grants."""
        count, users, subchannels = self.size
        if self.action_mode == "grants":
            return _NO_WEIGHTS, checked_grants(actions, *self.size)
        grants = new_grants(*self.size)
        if self.action_mode == "weights":
            return checked_weights(actions, count, users), grants
        picks = as_indices("picks", actions, (count, subchannels), 0, users)
        return _NO_WEIGHTS, grants._replace(owner=picks)

    def _remember(self, owner: Array, failed: Array, queues: Array) -> None:
        has_data = np.take_along_axis(np.pad(queues > 0, ((0, 0), (0, 1))), owner, axis=1)
        senders = np.where(has_data, owner, self.size[1])
        queued = np.where(queues < np.inf, queues, 0.0)
        self.history.append(
            Slot(senders, failed, queued, self._delivered.copy(), self._lost.copy())
        )


def _after_loss(traces: Trace, loss_db: float) -> Trace:
    """The traces as the receivers get them, for both reporting and decoding."""
    if loss_db == 0:
        return traces
    gains, *others = vars(traces).values()
    return Trace.unchecked(gains / 10 ** (loss_db / 10), *others)
