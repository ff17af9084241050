"""The link model: block error probabilities, and the choice of modulation and coding scheme (MCS).

SINR is the signal to interference and noise ratio. It is linear unless a name ends in `_db`.
"""

import math

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, routine
from ofdm_gym.scheduling.model.tables import (
    CQI_THRESHOLD_DB,
    CQI_VALUE_DB,
    EESM_BETA,
    EFFICIENCY,
    NUM_MCS,
    SLOPE_PER_DB,
    SNR10_DB,
    SNR50_DB,
)

NATS_PER_DB = math.log(10) / 10
SNR_GAP = 1.75  # Shannon's rate at this gap is within 0.25 bits of each MCS at 10% errors.
TOP_RATE = float(EFFICIENCY[-1])

CQI_THRESHOLD = np.array([10 ** (db / 10) for db in CQI_THRESHOLD_DB.tolist()])
_SNR10 = 10 ** (SNR10_DB / 10)


def estimated_rate(sinr_db: Array) -> Array:
    """Bits per symbol, as a smooth approximation of the MCS table."""
    return np.minimum(np.log2(1 + np.exp(NATS_PER_DB * sinr_db) / SNR_GAP), TOP_RATE)


@inline
def rate_of(sinr: float) -> float:
    """`estimated_rate` of one linear SINR."""
    return min(math.log2(1 + sinr / SNR_GAP), TOP_RATE)


@inline
def reported_db(sinr: float) -> float:
    """The SINR in dB after it is rounded to a channel quality indicator (CQI)."""
    cqi = 0
    for threshold in CQI_THRESHOLD:
        cqi += sinr >= threshold
    return CQI_VALUE_DB[cqi]


@routine
def effective_sinr(sinrs: Array, mcs: int) -> float:
    """The exponential effective SINR mapping (EESM) of the SINRs s: -beta ln(mean exp(-s / beta)).

    The lowest SINR is subtracted first, so that the sum cannot underflow.
    """
    if len(sinrs) == 1:
        return sinrs[0]
    beta, lowest, total = EESM_BETA[mcs], math.inf, 0.0
    for sinr in sinrs:
        lowest = min(lowest, sinr)
    for sinr in sinrs:
        total += math.exp((lowest - sinr) / beta)
    return lowest - beta * math.log(total / len(sinrs))


@inline
def block_error_probability(sinrs: Array, mcs: int) -> float:
    sinr_db = np.log(effective_sinr(sinrs, mcs)) / NATS_PER_DB
    return 1 / (1 + np.exp(SLOPE_PER_DB[mcs] * (sinr_db - SNR50_DB[mcs])))


@inline
def lowest_carrying(bits: float, symbols: float, subchannels: int) -> int:
    """The lowest MCS whose block holds `bits`, or `NUM_MCS` if none does."""
    if block_bits(NUM_MCS - 1, symbols, subchannels) < bits:
        return NUM_MCS
    mcs = 0
    while block_bits(mcs, symbols, subchannels) < bits:
        mcs += 1
    return mcs


@inline
def block_bits(mcs: int, symbols: float, subchannels: int) -> float:
    return EFFICIENCY[mcs] * symbols * subchannels


@inline
def is_supported(sinrs: Array, mcs: int) -> bool:
    """Whether at most 10% of the blocks would fail. MCS 0 is the fallback."""
    return mcs == 0 or effective_sinr(sinrs, mcs) >= _SNR10[mcs]


@routine
def choose_mcs(sinrs: Array, bits: float, symbols: float) -> int:
    """The highest supported MCS, or a lower and safer one if that already carries `bits`."""
    mean = 0.0
    for sinr in sinrs:
        mean += sinr / len(sinrs)
    mcs = min(lowest_carrying(bits, symbols, len(sinrs)), NUM_MCS - 1)
    while mcs and (mean < _SNR10[mcs] or not is_supported(sinrs, mcs)):  # EESM is below the mean.
        mcs -= 1
    return mcs


@merged  # Without reference counts, a routine of its own cannot return a slice.
def sinrs_of(user: int, owner: Array, sinrs: Array, gathered: Array) -> Array:
    """Copy the SINRs of the user's subchannels to the start of `gathered`, and return that part."""
    held = 0
    for subchannel in range(len(owner)):
        gathered[held] = sinrs[subchannel]
        held += owner[subchannel] == user
    return gathered[:held]
