"""An episode so far, and its text form."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.scheduling.simulation.episodes import Episodes

_SHOWN_SLOTS = 10


class Progress(NamedTuple):
    """The first t slots of an episode. The arrays are (t, K) unless they say otherwise."""

    owner: Array  # (t, N); K where nothing was sent
    failed: Array  # (t, N) whether the subchannel carried a block that failed
    queued_bits: Array
    lost_bits: Array
    deadlines: Array  # (K,)
    delivered_mbps: Array  # (K,)
    lost_shares: Array  # (K,) of the bits that have arrived
    title: str


def progress_of(episodes: Episodes, index: int) -> Progress:
    trace, scenario = episodes.traces[index], episodes.scenario
    elapsed = trace.num_slots - episodes.steps_left
    if len(episodes.history) != elapsed:
        raise InputError("render_mode was set during this episode, which kept no record; reset()")

    def column(name: str, width: int = trace.num_users, dtype: type = float) -> Array:
        rows = [getattr(slot, name)[index] for slot in episodes.history]
        return np.array(rows, dtype).reshape(elapsed, width)

    owner, lost = column("owner", trace.num_subchannels, int), column("lost_bits")
    failed = np.take_along_axis(np.pad(column("failed", dtype=bool), ((0, 0), (0, 1))), owner, 1)
    mbps = column("delivered_bits").sum(axis=0) / (1000 * scenario.slot_ms * max(elapsed, 1))
    arrived = trace.arrivals[:elapsed].sum(axis=0)
    shares = lost.sum(axis=0) / np.where(arrived > 0, arrived, 1.0)

    throughput = 1e6 * mbps.sum() / (trace.num_subchannels * scenario.subchannel_spacing_hz)
    loss = shares.sum() / max(np.count_nonzero(trace.deadlines), 1)
    title = (
        f"{elapsed} of {trace.num_slots} slots: {throughput:.2f} bit/s/Hz, {loss:.1%} lost, "
        f"score {throughput - scenario.loss_price * loss:.2f}"
    )
    queued = column("queued_bits")
    return Progress(owner, failed, queued, lost, trace.deadlines, mbps, shares, title)


def as_text(progress: Progress) -> str:
    users, elapsed = len(progress.deadlines), len(progress.owner)
    lines = [progress.title, "slot  owner of each subchannel (x: the block failed)"]
    for slot in range(max(0, elapsed - _SHOWN_SLOTS), elapsed):
        cells = (
            f"{owner if owner < users else '.':>{len(str(users - 1))}}{'x' if failed else ' '}"
            for owner, failed in zip(progress.owner[slot], progress.failed[slot], strict=True)
        )
        lines.append(f"{slot:4d}  {' '.join(cells)}".rstrip())
    lines.append("user     Mbit/s  deadline  queue (bits)     lost")
    queues = progress.queued_bits[-1] if elapsed else np.zeros(users)
    for user, deadline in enumerate(progress.deadlines):
        packets = f"{deadline:8d}  {queues[user]:12.0f}  {progress.lost_shares[user]:7.1%}"
        rate = progress.delivered_mbps[user]
        lines.append(f"{user:4d}  {rate:9.3f}  {packets if deadline else 'best effort'}")
    return "\n".join(lines)
