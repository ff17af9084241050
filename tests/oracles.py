"""Slow, plain implementations that share no code with the package."""

import itertools

import numpy as np
from scipy.optimize import brentq


def level_for(gains, bits):
    """The water level at which these subchannels carry `bits`: equations (10) to (13)."""
    gains = np.sort(gains[gains > 0])[::-1]
    for count in range(len(gains), 0, -1):
        level = 2 ** ((bits - np.log2(gains[:count]).sum()) / count)
        if level * gains[count - 1] >= 1:
            return level
    return np.inf


def need_for(gains, bits):
    if bits == 0:
        return 0.0
    level = level_for(gains, bits)
    return np.inf if level == np.inf else np.maximum(level - 1 / gains[gains > 0], 0).sum()


def table_one(problem):
    """The paper's Table I, line by line."""
    gains, minimums = problem.gains, problem.min_rates
    owner = np.full(problem.num_subchannels, -1)
    demanding = [user for user in range(problem.num_users) if minimums[user] > 0]

    def best_free(user):
        return np.where(owner < 0, gains[user], -1).argmax()

    def need(user):
        return need_for(gains[user, owner == user], minimums[user])

    for user in sorted(demanding, key=lambda user: gains[user].max()):
        if (owner < 0).any():
            owner[best_free(user)] = user
    waiting = list(demanding)
    while sum(map(need, demanding)) > problem.power_budget and waiting and (owner < 0).any():
        user = max(waiting, key=need)
        if level_for(gains[user, owner == user], minimums[user]) * gains[user, best_free(user)] > 1:
            owner[best_free(user)] = user
        else:
            waiting.remove(user)
    return np.where(owner < 0, gains.argmax(axis=0), owner)


def best_sum_rate(problem, owner):
    """Equations (24) and (25), by root finding. 0 on an outage."""
    gains, budget = problem.gains[owner, np.arange(len(owner))], problem.power_budget
    held = [(gains[owner == user], bits) for user, bits in enumerate(problem.min_rates)]
    if sum(need_for(*pair) for pair in held) > budget:
        return 0.0
    own_levels = np.array([level_for(*pair) if pair[1] else 0.0 for pair in held])[owner]

    def power(level):
        return np.maximum(np.maximum(level, own_levels) - 1 / gains, 0)

    level = brentq(lambda x: power(x).sum() - budget, 0, 2 * budget + 1 / gains.max(), xtol=1e-15)
    return np.log2(1 + power(level) * gains).sum()


def every_assignment(users, subchannels):
    return np.array(list(itertools.product(range(users), repeat=subchannels)))
