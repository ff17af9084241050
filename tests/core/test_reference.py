"""Answers that were computed independently of this project's code."""

import re
from typing import NamedTuple

import numpy as np
import pytest

from ofdm_gym import Problem, allocate, upper_bound
from ofdm_gym.channels.profiles import PROFILES


class Case(NamedTuple):
    gains: str  # a line a user
    min_rates: float | list[float]
    budget: float
    owners: str | None  # by a plain implementation of Table I; "." where any owner is right
    sum_rate: float  # of those owners with optimal power; 0 is an outage
    bound: float  # problem (4), by CVXPY
    optimum: float  # by exhaustive search


CASES = {
    "the expert is optimal": Case(
        """
           39.109    472.85    89.027    145.02    36.994    27.569    8.9576
           153.39    107.58    88.106    218.01    15.783    52.835    180.47
           10.906   0.52366    18.427    3.5861  0.072474   0.41679   0.76052
        """,
        3.0, 2.0, "1021011", 34.34871706, 34.36173, 34.34871706,
    ),
    "the bound is loose": Case(
        """
           1.7544    1.2431    5.5337   0.29167   0.40161    1.4363   0.89239
           48.207    11.396    32.155    7.2578    143.19    3.6197    7.2556
           5879.0    484.24    8924.5    5868.6   12496.0    6933.7    4505.0
        """,
        3.0, 2.0, "2202122", 50.95777411, 53.30826, 50.95777411,
    ),
    "nothing is feasible": Case(
        """
           25.638    10.534    1.1598    1.3304    32.596    12.458     2.344
          0.10789  0.017948   0.03454  0.021951   0.40224    0.1469  0.016285
          15855.0   26167.0  422890.0  356810.0  141010.0   15903.0   41524.0
        """,
        3.0, 2.0, None, 0.0, 0.0, 0.0,
    ),
    "the expert falls short": Case(
        """
           593.57    1803.7    2795.2    2232.6    510.85    393.28    1194.0
           158.72    4.1731    21.396    93.068    2.6088    26.917    10.362
           59.851     107.1    42.072    331.53    87.581    187.64    27.554
        """,
        3.0, 2.0, "1002000", 53.21338528, 56.3022, 54.89840268,
    ),
    "no minimums": Case(
        """
           63.916    30.585    483.62   0.82788    231.52    29.524
           63.913    56.267    175.84    82.981    172.87    65.229
           1.3303    0.5326    4.3012    1.7654   0.59345    1.4422
        """,
        0.0, 2.0, "010101", 31.76343261, 31.76343, 31.76343261,
    ),
    "a user without a minimum": Case(
        """
           63.916    30.585    483.62   0.82788    231.52    29.524
           63.913    56.267    175.84    82.981    172.87    65.229
           1.3303    0.5326    4.3012    1.7654   0.59345    1.4422
        """,
        [4.0, 0.0, 4.0], 2.0, "012202", 9.94385449, 10.65569, 10.57796266,
    ),
    "one user": Case(
        """
           63.916    30.585    483.62   0.82788    231.52    29.524
        """,
        5.0, 2.0, "000000", 26.29243441, 26.29243, 26.29243441,
    ),
    "too few subchannels": Case(
        """
           63.916    63.913    1.3303
           30.585    56.267    0.5326
           483.62    175.84    4.3012
          0.82788    82.981    1.7654
        """,
        1.0, 2.0, None, 0.0, 16.49611, 0.0,
    ),
    "a subchannel that nobody can use": Case(
        """
           593.57    1803.7       0.0    2232.6    510.85    393.28    1194.0
           158.72    4.1731       0.0    93.068       0.0    26.917    10.362
           59.851     107.1       0.0    331.53    87.581    187.64    27.554
        """,
        3.0, 2.0, "10.2000", 44.89363686, 48.03978, 46.57849824,
    ),
    "only the expert fails": Case(
        """
            61.08    3.9343    9.4368    17.521    2.4435    11.665
           87.176    68.607    35.372    6.8454    51.176    156.88
           26.159    1.4971    10.148     12.66   0.16599    1.3996
        """,
        6.0, 2.0, None, 0.0, 19.07519, 18.32984329,
    ),
}  # fmt: skip

# The number of taps; the sums of delay and of power in dB, each times the tap's number from 1, so
# that a wrong or misplaced entry shows; the line-of-sight power; and the RMS delay spread.
TAP_TABLES = {
    "TDL-A": (23, 1015.0561, -4187.5, None, 1.0001),
    "TDL-B": (23, 620.5628, -2278.4, None, 1.0),
    "TDL-C": (24, 1180.7662, -3843.0, None, 1.0),
    "TDL-D": (13, 556.312, -2231.0, -0.2, 0.9937),
    "TDL-E": (14, 636.2019, -2479.23, -0.03, 1.0002),
    "EPA": (7, 5190, -308.8, None, 43.1),
    "EVA": (9, 51920, -376.3, None, 356.7),
    "ETU": (9, 80010, -130.0, None, 990.9),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_expert_the_bound_and_the_optimum(case):
    gains = np.loadtxt(case.gains.strip().splitlines(), ndmin=2)
    problem = Problem(gains, case.min_rates, case.budget)
    result = allocate(problem)
    assert result.feasible == (case.sum_rate > 0)
    assert result.sum_rate == pytest.approx(case.sum_rate, rel=1e-8)
    if case.owners is not None:
        assert re.fullmatch(case.owners, "".join(map(str, result.assignment)))
    assert upper_bound(problem) == pytest.approx(case.bound, rel=1e-5)
    assert allocate(problem, "exact").sum_rate == pytest.approx(case.optimum, rel=1e-8)


@pytest.mark.parametrize("name", PROFILES)
def test_the_tap_tables(name):
    taps, delay_sum, power_sum, los_power_db, rms_delay = TAP_TABLES[name]
    profile, numbers = PROFILES[name], np.arange(1, taps + 1)
    assert numbers @ profile.delays == pytest.approx(delay_sum, abs=1e-6)
    assert numbers @ profile.powers_db == pytest.approx(power_sum, abs=1e-6)
    assert profile.los_power_db == los_power_db

    powers = 10 ** (np.array(profile.powers_db) / 10)
    powers[0] += 0 if los_power_db is None else 10 ** (los_power_db / 10)
    variance = np.cov(profile.delays, aweights=powers, ddof=0)
    assert np.sqrt(variance) == pytest.approx(rms_delay, rel=1e-3)
