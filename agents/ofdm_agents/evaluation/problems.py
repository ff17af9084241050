"""Fixed sets of problems, made piece by piece."""

import hashlib
from collections.abc import Iterator

import numpy as np

from ofdm_gym import Problem, Scenario
from ofdm_gym._seeds import Stream

# These two set which problems a seed gives: changing them changes every published result.
_PIECE = 250
_PAIRS_A_PIECE = 2**19


def count_problems(scenario: Scenario, wanted: int | None, default: int) -> int:
    """Recorded snapshots are used at most once, and all of them unless fewer are wanted."""
    if scenario.snapshots is None:
        return wanted or default
    return min(wanted or len(scenario.snapshots), len(scenario.snapshots))


def fixed_problems(scenario: Scenario, count: int, stream: Stream, seed: int) -> Iterator[Problem]:
    """Pieces that add up to `count` problems. None is skipped, however hopeless."""
    size = _piece_size(scenario)
    for number, start in enumerate(range(0, count, size)):
        rng = stream.generator(seed, number)
        if scenario.snapshots is None:
            yield scenario.sample(size, rng)[: count - start]
        else:
            spread = np.arange(start, min(start + size, count)) * len(scenario.snapshots) // count
            yield scenario.problems_on(scenario.snapshots[spread], rng)


def pieces_of(problems: Problem) -> Iterator[Problem]:
    size = _piece_size(problems)
    return (problems[start : start + size] for start in range(0, len(problems), size))


def fingerprint(problems: Problem) -> bytes:
    """A digest of the leading 32 bits of each number: machines differ in the last ones."""
    digest = hashlib.sha256(repr(problems.gains.shape).encode())
    for values in (
        problems.gains,
        problems.min_rates,
        np.full(len(problems), problems.power_budget),
    ):
        digest.update((values.view(np.uint64) >> 32).astype("<u4").tobytes())
    return digest.digest()


def _piece_size(source: Scenario | Problem) -> int:
    return max(1, min(_PIECE, _PAIRS_A_PIECE // (source.num_users * source.num_subchannels)))
