"""Datasets of `OFDMScheduler-v0`. They hold only the part of each trace that the episode used.

Seeds alone would be smaller, but they give the same trace only with the same NumPy, the same
scenario code and the same files. Whole traces are mostly gains that nothing ever read.
"""

from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.common.nested import Nested, unflatten
from ofdm_agents.datasets.demonstrations import Trajectories
from ofdm_agents.datasets.recorder import Chunk, Metadata, Recorder, replayed
from ofdm_agents.evaluation.actors import Actor, EnvActor, Method
from ofdm_gym import InputError, SchedulingScenario, Trace, make_scheduler
from ofdm_gym.common.checks import Array, as_indices
from ofdm_gym.envs.simulator import AnySimulator
from ofdm_gym.scheduling.forecasting.episodes import Recorded
from ofdm_gym.scheduling.model.link import CQI_THRESHOLD
from ofdm_gym.scheduling.model.tables import CQI_VALUE_DB
from ofdm_gym.scheduling.simulation.actions import mode_of
from ofdm_gym.scheduling.simulation.episodes import Episodes

# All that a replay takes from the scenario. It names no file, and draws nothing.
_REPLAYED_OPTIONS = (
    *("num_users", "num_subchannels", "report_period", "report_delay", "ack_delay"),
    *("subchannel_spacing_hz", "slot_ms"),
)


class Demonstrations(NamedTuple):
    seeds: Array  # (B,) `reset(seed=...)` draws the whole trace again
    cqis: Array  # (B, W + T, K, N) of the rows that were reported; 0 elsewhere
    senders: Array  # (B, T, N) who sent on each subchannel; K for nobody
    sender_gains: Array  # (B, T, N) their true gains there; 0 for nobody
    luck: Array  # (B, T, K) of those who sent; 0 elsewhere
    arrivals: Array  # (B, T, K)
    deadlines: Array  # (B, K)
    delivered_bits: Array  # (B,) a check on the replay
    rewards: Array  # (B, T) stored, because "gain" needs the whole trace
    actions: Nested  # (B, T, ...) the actions taken
    teacher_actions: Nested = None  # the labels; None if they are the actions
    # (B, T + 1, K, Q, N). Stored, as recomputing could round differently and change the grants.
    forecasts: Array | None = None


class SchedulingRecorder(Recorder[SchedulingScenario, Trace]):
    def load(self, method: Method) -> Actor | EnvActor:
        return make_scheduler(method, self.scenario) if isinstance(method, str) else method

    def teachers_mode(self, wanted: str | None) -> str | None:
        """Return the teacher's declared action mode, or infer it from its first action's shape."""
        if own := super().teachers_mode(wanted):
            return own
        episodes = Episodes(self.scenario.sample(1, seed=0), self.scenario)
        self.teacher.reset()
        actions = self.teacher(episodes.observe())
        try:
            return mode_of(actions, *episodes.size)
        except InputError:
            if wanted is None:
                raise
            return None

    def start(self, problems: Trace, **keywords: Any) -> AnySimulator:
        """Start with a render mode, because only then do the episodes keep each slot's grants."""
        return super().start(problems, render_mode="ansi", **keywords)

    def label(self, actions: Any, simulator: AnySimulator) -> Nested:
        simulator.episodes.checked(actions)
        return super().label(actions, simulator)

    def stored_problems(self, problems: Trace, simulator: AnySimulator) -> dict[str, Nested]:
        episodes: Episodes = simulator.episodes
        gains, users = episodes.received.gains, np.arange(problems.num_users)
        report_rows = np.arange(gains.shape[1])[:, None] + self.scenario.report_delay
        is_reported = (report_rows + users) % self.scenario.report_period == 0
        cqis = np.zeros(gains.shape, np.uint8)
        cqis[:, is_reported] = np.searchsorted(CQI_THRESHOLD, gains[:, is_reported], "right")

        senders = np.stack([slot.owner for slot in episodes.history], axis=1)
        sends = senders[:, :, None] == users[:, None]
        forecasts = None if episodes.forecasts is None else episodes.forecasts.swapaxes(0, 1)
        return {
            "forecasts": forecasts,
            "cqis": cqis,
            "senders": senders.astype(np.int16),
            "sender_gains": gains[:, -problems.num_slots :].sum(axis=2, where=sends),
            "luck": problems.luck * sends.any(axis=3),
            "arrivals": problems.arrivals,
            "deadlines": problems.deadlines,
            "delivered_bits": episodes.totals.delivered_bits.sum(axis=1),
        }

    @classmethod
    def restore(cls, chunk: Chunk, metadata: Metadata) -> Demonstrations:
        return Demonstrations(**unflatten(chunk))

    @classmethod
    def replay(cls, chunk: Chunk, metadata: Metadata) -> Trajectories:
        options = {name: metadata["scenario"][name] for name in _REPLAYED_OPTIONS}
        scenario = SchedulingScenario(traffic="best-effort", num_slots=1, **options)
        stored, mode = cls.restore(chunk, metadata), metadata["environment"]["action_mode"]
        traces = _equivalent_traces(stored)
        if stored.forecasts is not None:
            scenario = scenario.keeping_data(forecaster=Recorded.of(stored.forecasts, traces))
        trajectories, simulator = replayed(
            traces, scenario, {"action_mode": mode}, unflatten(chunk)
        )
        delivered = simulator.episodes.totals.delivered_bits.sum(axis=1)
        if not np.allclose(delivered, stored.delivered_bits, rtol=1e-9):
            raise InputError(
                "the dataset's actions do not deliver the bits that they did when it was recorded; "
                "if the file was edited, restore a copy"
            )
        return trajectories


def _equivalent_traces(stored: Demonstrations) -> Trace:
    """Rebuild traces on which the stored actions have the same results as when recorded.

    Other actions would not give true results, because the gains that were never used are missing.
    """
    gains = (10 ** (CQI_VALUE_DB / 10))[stored.cqis]  # Each lies well inside its CQI's range.
    _, rows, users, _ = gains.shape
    senders = as_indices("senders", stored.senders, stored.sender_gains.shape, 0, users + 1)
    episode, slot, subchannel = sent = np.nonzero(senders < users)
    warmup = rows - senders.shape[1]
    gains[episode, warmup + slot, senders[sent], subchannel] = stored.sender_gains[sent]
    return Trace(gains, stored.arrivals, stored.deadlines, stored.luck)
