"""Benchmark an allocator of your own, on a channel model of your own."""

import numpy as np

import ofdm_agents
from ofdm_gym import Problem


def round_robin(problem: Problem) -> np.ndarray:
    """Users take turns at their best free subchannel. The benchmark adds the optimal power."""
    owners = np.full(problem.num_subchannels, -1)
    for turn in range(problem.num_subchannels):
        user = turn % problem.num_users
        owners[np.where(owners < 0, problem.gains[user], -1).argmax()] = user
    return owners


def nakagami(rng: np.random.Generator, size: tuple[int, int, int]) -> np.ndarray:
    """Gains with m = 2 fading, and each user's mean between 20 and 40 dB at 1 W."""
    return 10 ** rng.uniform(2, 4, (*size[:2], 1)) * rng.gamma(2, 1 / 2, size)


if __name__ == "__main__":
    print(ofdm_agents.benchmark({"round robin": round_robin, "dual": "dual"}, channels=nakagami))
