"""The network's inputs for one user, in order, and how each is scaled.

Stored weights depend on every row, so a change needs a new policy format version. Gains, powers
and water levels are natural logarithms: gains and levels relative to equal power P / N, and power
needs relative to the budget P. "Best" is a user's best free subchannel. The spare level is the
water level that the power not needed for minimum rates would reach.
"""

import math
from typing import NamedTuple


class Feature(NamedTuple):
    """The network gets `clip(slope * value, low, high) / divisor`."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    divisor: float = 1.0
    slope: float = 1.0


FEATURES = (
    # The user's power need, and what its best subchannel would do for it.
    Feature("need", -12, 12, divisor=4),
    Feature("linear_need"),  # as a share of the budget, up to about 2
    Feature("need_over_highest", -4, 0, divisor=2),
    Feature("level_over_spare", -8, 16, divisor=4),
    Feature("next_level_over_spare", -8, 16, divisor=4),
    Feature("saving_over_spare", -8, 16, divisor=4),  # the power that it would save
    Feature("saving_over_rate_lost", -3, 3, divisor=2),  # against the strongest other user's loss
    Feature("best_depth", -1, 4, divisor=2),  # how far below the water level it would lie
    Feature("is_unserved"),  # has a minimum rate and no subchannel
    Feature("peak_over_weakest_unserved", 0, 2),  # at its highest for a user who is served
    Feature("log_active_subchannels", divisor=2),  # those held that carry power
    Feature("log_min_nats", divisor=3),
    # The user's gains.
    Feature("best_gain", -10, 20, divisor=5),
    Feature("best_over_other", -12, 4, divisor=4),  # the strongest other user on that subchannel
    Feature("best_over_highest", -12, 0, divisor=4),  # the highest of all users' best gains
    Feature("best_over_highest_fine", -1, 0, slope=4),
    Feature("best_over_other_fine", -1, 1, slope=4),
    Feature("best_over_second", 0, 2, slope=3),
    Feature("best_over_mean", -3, 3, divisor=2),
    Feature("need_on_fair_share", -12, 4, divisor=4),  # on N / K subchannels of its mean gain
    # The same for every user.
    Feature("total_need", -6, 12, divisor=4),
    Feature("total_need_fine", -2, 2, divisor=2, slope=3),
    Feature("is_over_budget"),
    Feature("linear_served_need", high=2),
    Feature("free_share"),
    Feature("log_free_a_user", divisor=2),
    Feature("unserved_a_free_subchannel", high=2),
    Feature("log_subchannels", -2, 2, divisor=2),
    Feature("log_users", -2, 2, divisor=2),
    Feature("highest_spare_snr", -10, 20, divisor=5),  # the highest best gain, at the spare level
)
