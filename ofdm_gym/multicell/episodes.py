"""A batch of episodes that advance together. Every form of the environment is built on it."""

import numpy as np
from gymnasium.error import ResetNeeded

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.multicell import actions as modes
from ofdm_gym.multicell import radio
from ofdm_gym.multicell.baselines.catalogue import PAPER, make_multicell_baseline
from ofdm_gym.multicell.observation import Observation, Observer
from ofdm_gym.multicell.outcome import MultiCellOutcome, outcome_of, shortfall_of
from ofdm_gym.multicell.scenarios import MultiCellScenario
from ofdm_gym.multicell.trace import MultiCellTrace

REWARDS = ("score", "gain")
CREDITS = ("team", "own", "difference")


class Episodes:
    """A batch of episodes that all end after T slots.

    Each trace is run by `copies` consecutive episodes. `scenario` gives the penalty for a shortfall
    and the number of neighbours.

    Attributes:
        slot: the last slot that was sent. At the start it is the slot of the trace's row 0.
        gains: (B, C, K, C, N) the gains of the coming slot.
        rates: (B, C, K) the users' rates in the last slot, and zeros at the start.
        reference: with `reward="gain"`, the same episodes run by the paper's algorithm.
    """

    def __init__(
        self,
        traces: MultiCellTrace,
        scenario: MultiCellScenario,
        reward: str = "score",
        copies: int = 1,
    ) -> None:
        self.traces = traces = traces.as_batch()
        if len(traces) == 0:
            raise InputError("the batch has no traces; give one or more")
        self.scenario, self._copies, self.steps_left = scenario, copies, traces.num_slots
        count, cells = len(traces) * copies, traces.num_cells
        self.size = count, cells, traces.num_users, traces.num_subchannels
        self.min_rates = traces.min_rates.repeat(copies, axis=0)
        self.rates, self._delivered = np.zeros((2, *self.min_rates.shape))
        self._energy = np.zeros((count, cells))
        self._backlog_before = self._backlog(self._delivered)

        gains, equal = self._row(0), np.ones((count, cells, traces.num_subchannels))
        self.slot = radio.transmit(gains, radio.measured_sinrs(gains, equal).argmax(axis=2), equal)
        self._observer = Observer(gains, self.min_rates, scenario.num_neighbours)
        self.gains = self._row(1)
        self.reference: Episodes | None = None
        if reward == "gain":
            self.reference = Episodes(traces, scenario, copies=copies)
            self._paper = make_multicell_baseline(PAPER, scenario)

    @property
    def mean_rates(self) -> Array:
        """(B, C, K) over the slots that were sent so far."""
        return self._delivered / max(self.traces.num_slots - self.steps_left, 1)

    def observe(self) -> Observation:
        backlog = self._backlog(self._delivered)
        return self._observer.observe(
            self.gains, self.slot, self.mean_rates, backlog, self.steps_left
        )

    def step(self, actions: object, action_mode: str) -> None:
        """Check a batch of actions, and send one slot."""
        if self.steps_left == 0:
            raise ResetNeeded("the episode has ended; call reset()")
        self.slot = slot = radio.transmit(self.gains, *self._decode(actions, action_mode))
        self.rates = radio.sum_by_user(slot.rate, slot.owner, self.traces.num_users)
        self._backlog_before = self._backlog(self._delivered)
        self._delivered = self._delivered + self.rates
        self._energy += slot.power.mean(axis=2)
        self.steps_left -= 1
        if self.steps_left:  # The last observation repeats the last slot's gains.
            self.gains = self._row(-self.steps_left)
        if self.reference is not None:
            self.reference.step(self._paper(self.reference.observe()), self._paper.action_mode)

    def rewards(self, credit: str = "team") -> Array:
        """(B, C) each cell's reward for the last slot, by one of `CREDITS`."""
        rewards = own = self._earnings(self.rates)
        if credit == "team":
            rewards = own.mean(axis=1, keepdims=True).repeat(own.shape[1], axis=1)
        elif credit == "difference":
            rewards = own - self._harm(own)
        return rewards if self.reference is None else rewards - self.reference.rewards(credit)

    def outcome(self) -> MultiCellOutcome:
        count, _, _, subchannels = self.size
        return outcome_of(
            rates=self._delivered.reshape(count, -1) / self.traces.num_slots,
            min_rates=self.min_rates.reshape(count, -1).copy(),
            power=self._energy / self.traces.num_slots,
            subchannels=subchannels,
            shortfall_price=self.scenario.shortfall_price,
        )

    def _row(self, row: int) -> Array:
        return self.traces.gains[:, row].repeat(self._copies, axis=0)

    def _decode(self, actions: object, action_mode: str) -> tuple[Array, Array]:
        if action_mode == "weights":
            sinrs = radio.measured_sinrs(self.gains, self.slot.power)
            return modes.decode_weights(actions, sinrs)
        decode = modes.decode_picks if action_mode == "picks" else modes.decode_grants
        return decode(actions, self.size)

    def _backlog(self, delivered: Array) -> Array:
        """How many slots each user is behind its minimum rate.

        It is never below `-steps_left`, and at the end it equals T times the shortfall.
        """
        slots = self.traces.num_slots
        return slots * shortfall_of(delivered / slots, self.min_rates) - self.steps_left

    def _earnings(self, rates: Array) -> Array:
        """(..., B, C) what cells earn for the last slot, given (..., B, C, K) `rates` in it."""
        backlog = self._backlog(self._delivered + (rates - self.rates))
        growth = (backlog - self._backlog_before) * (self.min_rates > 0)
        throughput = rates.sum(axis=-1) / self.traces.num_subchannels
        return throughput - self.scenario.shortfall_price * growth.mean(axis=-1)

    def _harm(self, earnings: Array) -> Array:
        """(B, C) how much more the other cells would have earned, had this one been silent."""
        slot, others = self.slot, 1 - np.eye(self.traces.num_cells)
        received = slot.gains * radio.from_other_cells(slot.power)
        without = np.einsum("bcjn,sj->sbcn", received, others)
        rates = radio.rate_of(slot.signal / (1 + without))
        gained = self._earnings(radio.sum_by_user(rates, slot.owner, self.traces.num_users))
        return np.einsum("sbc,sc->bs", gained - earnings, others)
