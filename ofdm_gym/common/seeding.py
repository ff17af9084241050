"""Random generators, and the separate streams that keep test problems unseen."""

import enum

import numpy as np

from ofdm_gym.common.checks import check_count

Seed = int | np.random.Generator | np.random.SeedSequence | None


class Stream(enum.IntEnum):
    """What random numbers are used for. Each use has its own independent stream.

    No stream overlaps another, or the numbers of a plain integer seed. Every published result
    depends on these values, so never renumber them.
    """

    BENCHMARK = 1
    VALIDATION = 2
    TRAINING = 3
    DATASET = 4
    METHOD = 5

    def generator(self, seed: int, *position: int) -> np.random.Generator:
        entropy = check_count("seed", seed, 0)
        return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(self, *position)))


def as_generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(check_count("seed", seed, 0))
