"""Tune a built-in scheduler's constants with CMA-ES, on validation episodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ofdm_gym import SchedulingScenario, make_scheduler
from ofdm_gym.common.checks import Array, check_count, check_number
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.simulation.rollout import roll_out

_GENERATIONS_A_CONSTANT, _LEAST_GENERATIONS = 1.5, 20
_EPISODES = 20  # new ones for each generation, shared by its candidates
_FINAL_GENERATIONS = 8  # The last comparison takes this many generations' episodes.
_GAINS_AT_ONCE = 2**24


def tune(
    name: str,
    scenario: SchedulingScenario,
    *,
    start: Mapping[str, float] | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> dict[str, float]:
    """Constants for `make_scheduler(name, scenario, constants)`.

    The search begins at `start`, or else at the shipped constants, and returns those if it ends no
    better. `effort` scales the number of generations. No generation meets an episode twice, so
    there is none to overfit.
    """
    import cmaes

    rule = make_scheduler(name, scenario, start)
    names = list(rule.tunable)
    _, steps, low, high = np.array(list(rule.tunable.values())).T
    first = np.array([rule.constants[key] for key in names])
    usual = max(_LEAST_GENERATIONS, _GENERATIONS_A_CONSTANT * len(names))
    generations = max(1, round(check_number("effort", effort, positive=True) * usual))
    values = scenario.num_rows * scenario.num_users * scenario.num_subchannels
    episodes = max(1, min(_EPISODES, _GAINS_AT_ONCE // values))

    def constants_at(points: Array) -> Array:
        return (first + steps * points).clip(low, high)

    def scores(points: Array, *position: int) -> Array:
        traces = scenario.sample(episodes, Stream.VALIDATION.generator(seed, *position))
        columns: Any = np.tile(constants_at(points), (episodes, 1)).T[..., None].astype(np.float32)
        candidates = type(rule)(dict(zip(names, columns, strict=True)))
        return (
            roll_out(candidates, traces, scenario, len(points)).score.reshape(episodes, -1).mean(0)
        )

    search = cmaes.CMA(
        mean=np.zeros(len(names)),
        sigma=1.0,
        bounds=np.column_stack([low - first, high - first]) / steps[:, None],
        seed=check_count("seed", seed, 0),
    )
    path = []
    for generation in range(generations):
        points = np.array([search.ask() for _ in range(search.population_size)])
        search.tell(list(zip(points, -scores(points, 0, generation), strict=True)))
        path.append(search.mean.copy())
    # The scores are noisy, so the mean of the last steps tends to beat the very last.
    finalists = np.array([np.zeros(len(names)), np.mean(path[-(len(path) // 3 + 1) :], axis=0)])
    final = sum(scores(finalists, 1, number) for number in range(_FINAL_GENERATIONS))
    best = constants_at(finalists[np.argmax(final)])
    return {key: round(value, 4) for key, value in zip(names, best.tolist(), strict=True)}
