"""Fixed sets of problems, made piece by piece."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ofdm_agents.evaluation.scoring import scoring_for
from ofdm_gym.common.seeding import Stream


def count_problems(scenario: Any, wanted: int | None, default: int) -> int:
    """Recorded channels give each of their problems at most once, and all unless told."""
    recorded = scoring_for(scenario.env_id).count_recorded(scenario)
    return wanted or default if recorded is None else min(wanted or recorded, recorded)


def fixed_problems(scenario: Any, count: int, stream: Stream, seed: int) -> Iterator[Any]:
    """Pieces that add up to `count` problems. None is skipped, however hopeless."""
    scoring = scoring_for(scenario.env_id)
    size = scoring.piece_size(scenario)
    for number, start in enumerate(range(0, count, size)):
        numbers = range(start, min(start + size, count))
        yield scoring.draw(scenario, numbers, count, stream.generator(seed, number))


def pieces_of(problems: Any) -> Iterator[Any]:
    size = scoring_for(problems.env_id).piece_size(problems)
    return (problems[start : start + size] for start in range(0, len(problems), size))


def fingerprint(problems: Any) -> bytes:
    """A digest of the leading 32 bits of each number: machines differ in the last ones."""
    arrays = scoring_for(problems.env_id).contents(problems)
    digest = hashlib.sha256(repr(arrays[0].shape).encode())
    for values in arrays:
        bits = np.ascontiguousarray(values, np.float64).view(np.uint64)
        digest.update((bits >> 32).astype("<u4").tobytes())
    return digest.digest()
