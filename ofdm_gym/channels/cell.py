"""Large-scale gain: where users stand, path loss and shadowing."""

import math
import warnings

import numpy as np

from ofdm_gym.common.checks import Array, check_number


def large_scale_gains(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    *,
    cell_side_m: float,
    min_distance_m: float,
    path_loss_exponent: float,
    shadowing_std_db: float,
) -> Array:
    """Linear gains of users spread evenly over a square with the base station at its centre."""
    position_m = rng.uniform(-cell_side_m / 2, cell_side_m / 2, (*shape, 2))
    distance_m = np.maximum(np.hypot(position_m[..., 0], position_m[..., 1]), min_distance_m)
    shadowing_db = rng.normal(0.0, shadowing_std_db, shape)
    return distance_m**-path_loss_exponent * 10.0 ** (shadowing_db / 10)


def snr_gap_for_ber(target_ber: float) -> float:
    """The linear SNR gap of uncoded QAM, -ln(5 BER) / 1.6."""
    gap = -math.log(5 * check_number("target_ber", target_ber, high=0.1, positive=True)) / 1.6
    if gap < 1:
        warnings.warn(
            f"target_ber={target_ber:g} gives an SNR gap of {gap:.3g}, and a gap below 1 beats "
            "Shannon's capacity; use a target_ber of 0.04 or less, or snr_gap=1",
            stacklevel=2,
        )
    return gap
