"""Check any method's answer, by recomputing its rates from the assignment and the power.

This is plain NumPy that shares no code with the methods, so it cannot repeat their mistakes.
"""

import numpy as np

from ofdm_gym import Problem
from ofdm_gym.common.checks import Array

# Relative slack on the budget and the minimums: enough for power that went through float32.
TOLERANCE = 1e-6


def legal_owners(problems: Problem, assignment: Array) -> tuple[Array, Array]:
    """Which assignments name only real users, and the assignments with the others zeroed."""
    is_user = (assignment >= 0) & (assignment < problems.num_users)
    legal = (is_user & (assignment == np.floor(assignment))).all(axis=1)
    return legal, np.where(legal[:, None], assignment, 0).astype(np.int64)


def judge(problems: Problem, assignment: Array, power: Array) -> tuple[Array, Array, Array]:
    """The (B, K) rates, and whether each answer is feasible, and whether it is illegal.

    An illegal answer has a bad owner, power that is negative or not finite, or too much power.
    """
    legal, owners = legal_owners(problems, assignment)
    with np.errstate(over="ignore", invalid="ignore"):
        within_budget = power.sum(axis=1) <= problems.power_budget * (1 + TOLERANCE)
    legal &= (power >= 0).all(axis=1) & within_budget
    gains = np.take_along_axis(problems.gains, owners[:, None, :], axis=1)[:, 0]
    bits = np.log1p(np.where(legal[:, None], power, 0.0) * gains) / np.log(2)
    rates = np.zeros(problems.min_rates.shape)
    np.add.at(rates, (np.arange(len(problems))[:, None], owners), bits)
    return rates, legal & (rates >= problems.min_rates * (1 - TOLERANCE)).all(axis=1), ~legal
