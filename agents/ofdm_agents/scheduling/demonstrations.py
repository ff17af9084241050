"""Episodes as actions and the part of each trace that they met, and the observations rebuilt.

Seeds alone would be smaller, but they give the same trace only with the same NumPy, the same
scenario code and the same files. Whole traces are mostly gains that nothing ever read.
"""

from typing import NamedTuple

import numpy as np

from ofdm_agents.datasets.demonstrations import (
    Nested,
    TruncatedTrajectories,
    as_labels,
    stack,
    take,
)
from ofdm_gym import InputError, SchedulingScenario, Trace
from ofdm_gym.common.checks import Array, as_indices
from ofdm_gym.scheduling.model.link import CQI_THRESHOLD
from ofdm_gym.scheduling.model.tables import CQI_VALUE_DB
from ofdm_gym.scheduling.simulation.episodes import Episodes


class Demonstrations(NamedTuple):
    seeds: Array  # (B,) `reset(seed=...)` draws the whole trace again
    cqis: Array  # (B, W + T, K, N) of the rows that were reported; 0 elsewhere
    senders: Array  # (B, T, N) who sent on each subchannel; K for nobody
    sender_gains: Array  # (B, T, N) their true gains there; 0 for nobody
    luck: Array  # (B, T, K) of those who sent; 0 elsewhere
    arrivals: Array  # (B, T, K)
    deadlines: Array  # (B, K)
    delivered_bits: Array  # (B,) what a replay must come to
    rewards: Array  # (B, T) stored, because "gain" needs the whole trace
    actions: Nested  # (B, T, ...) the actions played
    teacher_actions: Nested  # the labels; None if they are the actions

    @property
    def compresses(self) -> bool:
        return True

    def arrays(self) -> dict[str, Array]:
        arrays: dict[str, Array] = {}
        for name, value in self._asdict().items():
            if isinstance(value, dict):
                arrays |= {f"{name}.{key}": part for key, part in value.items()}
            elif value is not None:
                arrays[name] = value
        return arrays


def from_arrays(arrays: dict[str, Array]) -> Demonstrations:
    fields: dict[str, Nested] = {"teacher_actions": None}
    for name, array in arrays.items():
        field, _, key = name.partition(".")
        fields[field] = (fields.get(field) or {}) | {key: array} if key else array
    return Demonstrations(**fields)


def parts_met(episodes: Episodes) -> dict[str, Array]:
    """The fields that stand for the traces, from finished episodes that kept their history."""
    traces, rules = episodes.traces, episodes.scenario
    users = np.arange(traces.num_users)
    report_rows = np.arange(traces.gains.shape[1])[:, None] + rules.report_delay
    is_reported = (report_rows + users) % rules.report_period == 0
    cqis = np.zeros(traces.gains.shape, np.uint8)
    cqis[:, is_reported] = np.searchsorted(CQI_THRESHOLD, traces.gains[:, is_reported], "right")

    senders = np.stack([slot.owner for slot in episodes.history], axis=1)
    sends = senders[:, :, None] == users[:, None]
    return {
        "cqis": cqis,
        "senders": senders.astype(np.int16),
        "sender_gains": traces.gains[:, -traces.num_slots :].sum(axis=2, where=sends),
        "luck": traces.luck * sends.any(axis=3),
        "arrivals": traces.arrivals,
        "deadlines": traces.deadlines,
        "delivered_bits": episodes.totals.delivered_bits.sum(axis=1),
    }


def replay(
    shown: Demonstrations, rules: SchedulingScenario, action_mode: str
) -> TruncatedTrajectories:
    episodes = Episodes(_stand_in_traces(shown), rules, action_mode)
    observations, infos = [episodes.observe()], [episodes.info()]
    for slot in range(episodes.steps_left):
        observations.append(episodes.step(take(shown.actions, np.s_[:, slot]))[0])
        infos.append(episodes.info())
    delivered = episodes.totals.delivered_bits.sum(axis=1)
    if not np.allclose(delivered, shown.delivered_bits, rtol=1e-9):
        raise InputError(
            "the dataset's actions do not deliver the bits that they did when it was recorded; "
            "if the file was edited, restore a copy"
        )
    labels = shown.actions if shown.teacher_actions is None else shown.teacher_actions
    return TruncatedTrajectories(
        stack(observations, axis=1),
        stack(infos, axis=1) | {"teacher_action": as_labels(labels)},
        shown.actions,
        shown.rewards,
    )


def _stand_in_traces(shown: Demonstrations) -> Trace:
    """Traces on which these actions, and only these, play as they did."""
    gains = (10 ** (CQI_VALUE_DB / 10))[shown.cqis]  # Each lies well inside its CQI's range.
    _, rows, users, _ = gains.shape
    senders = as_indices("senders", shown.senders, shown.sender_gains.shape, 0, users + 1)
    episode, slot, subchannel = sent = np.nonzero(senders < users)
    warmup = rows - senders.shape[1]
    gains[episode, warmup + slot, senders[sent], subchannel] = shown.sender_gains[sent]
    return Trace(gains, shown.arrivals, shown.deadlines, shown.luck)
