"""Tune a baseline's constants with CMA-ES, on validation episodes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ofdm_gym.common.checks import Array, check_count, check_number
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.scenario import AnyScenario

_GENERATIONS_PER_CONSTANT, _LEAST_GENERATIONS = 1.5, 20
_EPISODES = 20  # new ones for each generation, shared by its candidates
_FINAL_GENERATIONS = 8  # The last comparison takes this many generations' episodes.
_GAINS_AT_ONCE = 2**24


def search(
    ranges: Mapping[str, Sequence[float]],
    start: Mapping[str, float],
    scenario: AnyScenario,
    score: Callable[[dict[str, Array], Any, int], Array],
    effort: float = 1.0,
    seed: int = 0,
) -> dict[str, float]:
    """The best constants found, or `start` if they are no better.

    No episode is used in two generations, so there is none to overfit.

    Args:
        ranges: for each constant, a default, the size of the first steps, and the two limits.
        score: takes constants, a batch of problems and a count C, runs C episodes in a row on each
            problem, and returns their scores. Each constant is a column, with a value per episode.
        effort: scales the number of generations.
    """
    import cmaes

    _, steps, low, high = np.array(list(ranges.values())).T
    first = np.array([start[name] for name in ranges])
    usual = max(_LEAST_GENERATIONS, _GENERATIONS_PER_CONSTANT * len(ranges))
    generations = max(1, round(check_number("effort", effort, positive=True) * usual))
    episodes = max(1, min(_EPISODES, _GAINS_AT_ONCE // scenario.num_gains))

    def constants_at(points: Array) -> Array:
        return (first + steps * points).clip(low, high)

    def scores(points: Array, *position: int) -> Array:
        problems = scenario.sample(episodes, Stream.VALIDATION.generator(seed, *position))
        columns = np.tile(constants_at(points), (episodes, 1)).T[..., None].astype(np.float32)
        each = score(dict(zip(ranges, columns, strict=True)), problems, len(points))
        return each.reshape(episodes, -1).mean(0)

    optimiser = cmaes.CMA(
        mean=np.zeros(len(ranges)),
        sigma=1.0,
        bounds=np.column_stack([low - first, high - first]) / steps[:, None],
        seed=check_count("seed", seed, 0),
    )
    path = []
    for generation in range(generations):
        points = np.array([optimiser.ask() for _ in range(optimiser.population_size)])
        optimiser.tell(list(zip(points, -scores(points, 0, generation), strict=True)))
        path.append(optimiser.mean.copy())
    # The scores are noisy, so the mean of the last steps tends to beat the very last.
    finalists = np.array([np.zeros(len(ranges)), np.mean(path[-(len(path) // 3 + 1) :], axis=0)])
    final = sum(scores(finalists, 1, number) for number in range(_FINAL_GENERATIONS))
    best = constants_at(finalists[np.argmax(final)])
    return {**start, **{k: round(v, 4) for k, v in zip(ranges, best.tolist(), strict=True)}}
