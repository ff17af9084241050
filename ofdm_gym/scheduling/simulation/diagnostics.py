"""Settings that are legal, but under which the score would mislead."""

import math

from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.model.link import CQI_THRESHOLD

_MOST_HIDDEN = 0.15  # of a user's packets


def long_deadline_warning(deadline: int, num_slots: int) -> str | None:
    """Return a warning if the deadline is so long that the episode's end hides many losses.

    A packet that arrives less than one deadline before the end can never count as lost.
    """
    if deadline <= _MOST_HIDDEN * num_slots:
        return None
    return (
        f"a deadline of {deadline} slots is long for an episode of {num_slots}: up to "
        f"{min(deadline / num_slots, 1):.0%} of a user's packets can be left open at the end, and "
        f"those do not count as lost. Use num_slots={math.ceil(deadline / _MOST_HIDDEN)} or more"
    )


def weak_gains_warning(gains: Array) -> str | None:
    """Return a warning if all the (B, rows, K, N) gains are too weak to decode anything.

    The last row is checked first, which nearly always avoids reading the rest.
    """
    lowest = CQI_THRESHOLD[0]
    if gains[:, -1].max() >= lowest or gains.max() >= lowest:
        return None
    return (
        f"next to nothing can be decoded: the highest gain is {gains.max():.3g}, and the lowest "
        f"rate needs an SINR of {lowest:.3g}. Gains must be linear SINRs; if yours are path gains "
        "or received powers, pass channel_options={'noise_power': ...} (--noise-power)"
    )
