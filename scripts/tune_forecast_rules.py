"""Tune rules behind a forecaster, and write them into the shipped constants.

`make tune-forecast` has the calls that made those constants. The search starts close to its end,
where CMA-ES wanders more than it climbs. So this follows a gradient that it estimates from pairs of
opposite perturbations, each pair on one new validation episode.
"""

import argparse
import json

import numpy as np

from ofdm_agents.common.storage import write_bytes
from ofdm_gym import SCHEDULING_SCENARIOS, SchedulingScenario, get_scenario, make_scheduler
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.schedulers.catalogue import (
    CONSTANTS_FILE,
    FORECAST_SCHEDULERS,
    RULES,
    split_name,
)
from ofdm_gym.scheduling.simulation.rollout import roll_out

EPISODES, PAIRS = 12, 10  # in an iteration, and on each episode
NOISE, LEARNING_RATE = 0.7, 2.0  # in units of each constant's `step`


def refine(
    name: str, scenario: SchedulingScenario, start: dict[str, float], iterations: int
) -> dict[str, float]:
    """The mean of the constants over the second half of the search."""
    rule = make_scheduler(name, scenario)
    tunable = rule.tunable
    _, steps, low, high = np.array(list(tunable.values())).T
    values, path = np.array([start[key] for key in tunable]), []
    for iteration in range(iterations):
        rng = Stream.VALIDATION.generator(0, 2, iteration)
        traces = scenario.sample(EPISODES, rng)
        noise = rng.standard_normal((EPISODES * PAIRS, len(values)))
        opposed = np.stack([noise, -noise], axis=1).reshape(-1, len(values))
        columns = (values + NOISE * steps * opposed).clip(low, high).T[..., None].astype(np.float32)
        candidates = rule.with_constants(start | dict(zip(tunable, columns, strict=True)))
        scores = roll_out(candidates, traces, scenario, 2 * PAIRS).score
        leads = scores[::2] - scores[1::2]
        gradient = leads @ noise / (len(leads) * leads.std())
        values = (values + LEARNING_RATE * steps * gradient).clip(low, high)
        path.append(values)
    found = np.mean(path[iterations // 2 :], axis=0).round(4)
    return start | dict(zip(tunable, found.tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", choices=SCHEDULING_SCENARIOS)
    parser.add_argument("rules", nargs="+", choices=FORECAST_SCHEDULERS, metavar="RULE")
    parser.add_argument("--iterations", type=int, default=24)
    options = parser.parse_args()

    for name in options.rules:
        shipped, (rule, forecast) = json.loads(CONSTANTS_FILE.read_bytes()), split_name(name)
        own, changes = shipped[options.scenario], RULES[rule].forecast_start
        start = {key: changes.get(key, value) for key, value in own[rule].items()}
        scenario = get_scenario(options.scenario, forecaster=forecast)
        own[name] = refine(name, scenario, start, options.iterations)
        write_bytes(CONSTANTS_FILE, f"{json.dumps(shipped, indent=1)}\n".encode())
        print(options.scenario, name, own[name], flush=True)


if __name__ == "__main__":
    main()
