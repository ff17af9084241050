"""Train for proportional fairness, and compare with methods that maximise the sum rate."""

import argparse

import numpy as np

import ofdm_agents
from ofdm_gym.envs.outcome import Outcome


def proportional_fairness(outcome: Outcome) -> np.ndarray:
    """`outcome.rates` is (episodes, users), in bits/symbol. It is 0 in an outage, hence log1p."""
    return np.log1p(outcome.rates).sum(axis=1)


def worst_user(outcome: Outcome) -> np.ndarray:
    return outcome.rates.min(axis=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="paper")
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--problems", type=int, default=2000)
    options = parser.parse_args()

    run = ofdm_agents.train(
        options.scenario,
        objective=proportional_fairness,
        steps=options.steps,
        round_steps=2048,
        batch_size=256,
        validations=4,
        validation_problems=200,
        test_problems=0,  # The table below takes the place of the run's own.
        progress=True,
    )
    result = ofdm_agents.benchmark(
        {"fair policy": run.folder, "sum-rate policy": "pretrained"},
        options.scenario,
        num_problems=options.problems,
        objective=proportional_fairness,
        metrics={"worst user": worst_user},
    )
    print(result)
