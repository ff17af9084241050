"""Train a policy behind a forecaster, on the wide random mix of cells, loads and channels.

Without --init it clones `predictive+learned`. With it, it improves that policy by PPO, on a new
cell in every round, and keeps the weights that score best on validation episodes. `make
pretrained-forecast` has the calls that made the shipped one.
"""

import argparse
import copy
from pathlib import Path

import numpy as np
import torch
from stable_baselines3.common.utils import set_random_seed

from ofdm_agents import SchedulerPolicy, load_forecaster, load_policy
from ofdm_agents.common.storage import check_writable
from ofdm_agents.policies.base import WEIGHTS
from ofdm_agents.scheduling.forecasting.fitting import DrawScenario
from ofdm_agents.scheduling.forecasting.mix import random_scenario
from ofdm_agents.scheduling.forecasting.warm_start import clone_predictive
from ofdm_agents.scheduling.network import SchedulerNetwork
from ofdm_agents.scheduling.training.ppo import EpisodeLearner
from ofdm_agents.scheduling.training.trainer import SchedulingTrainer
from ofdm_agents.training.settings import Settings
from ofdm_gym import OFDMSchedulerEnv, SchedulingScenario
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.simulation.rollout import roll_out

WIDTH, DEPTH = 64, 2
USER_SLOTS_A_ROUND = 460_800
STILL_SHARE = 0.15  # PPO meets more channels that never change, as the rule is too cautious there.
VALIDATION_CELLS, VALIDATION_EPISODES, ROUNDS_BETWEEN_VALIDATIONS = 24, 12, 22


def cloned(draw: DrawScenario, steps: int, seed: int) -> SchedulerPolicy:
    env = OFDMSchedulerEnv(forecaster="linear")  # Any forecaster gives these spaces.
    policy = SchedulingTrainer().new_policy(
        (env.observation_space, env.action_space), None, WIDTH, DEPTH
    )
    assert isinstance(policy, SchedulerPolicy) and isinstance(policy.network, SchedulerNetwork)
    clone_predictive(policy.network, draw, steps, seed)
    return policy


def sometimes_still(draw: DrawScenario, rng: np.random.Generator) -> SchedulingScenario:
    scenario = draw(rng)
    is_still = scenario.channels is None and rng.random() < STILL_SHARE
    return scenario.keeping_data(speed_range_kmh=(0.0, 0.0)) if is_still else scenario


def improved(init: Path, draw: DrawScenario, rounds: int, seed: int, last: Path) -> SchedulerPolicy:
    """The best policy. The one after the last round is saved in the folder `last`."""
    policy = load_policy(init)
    assert isinstance(policy, SchedulerPolicy)
    optimiser = torch.optim.Adam(policy.network.parameters(), eps=1e-5, fused=True)
    cells = (
        sometimes_still(draw, Stream.VALIDATION.generator(seed, number))
        for number in range(VALIDATION_CELLS)
    )
    problems = [
        (cell, cell.sample(VALIDATION_EPISODES, Stream.VALIDATION.generator(seed, number, 1)))
        for number, cell in enumerate(cells)
    ]

    def validated() -> tuple[float, dict[str, torch.Tensor]]:
        scores = [roll_out(policy, traces, cell).score.mean() for cell, traces in problems]
        print(f"validation: {np.mean(scores):.4f}; by cell: {np.round(scores, 2)}", flush=True)
        return float(np.mean(scores)), copy.deepcopy(policy.network.state_dict())

    candidates = [validated()]
    for number in range(rounds):
        scenario = sometimes_still(draw, rng := Stream.TRAINING.generator(seed, number))
        slots = min(USER_SLOTS_A_ROUND // scenario.num_users, 51_200)
        given = Settings(learning_rate=3e-4, round_steps=slots, batch_size=slots // 16, seed=seed)
        settings = given.settled(scenario.env_id, scenario)
        optimiser.param_groups[0]["lr"] = settings.learning_rate * (1 - number / rounds)
        steps, _ = EpisodeLearner(settings, [scenario], policy, optimiser).learn(number, rng)
        print(f"round {number + 1}: {steps} slots of {scenario.num_users} users", flush=True)
        if (number + 1) % ROUNDS_BETWEEN_VALIDATIONS == 0 or number + 1 == rounds:
            candidates.append(validated())
    policy.save(last, overwrite=True)
    policy.network.load_state_dict(max(candidates, key=lambda candidate: candidate[0])[1])
    return policy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder to write it to")
    parser.add_argument("--forecaster", required=True, help="pretrained, or a folder")
    parser.add_argument("--init", type=Path, help="the policy that PPO starts from")
    parser.add_argument("--steps", type=int, required=True, help="of cloning, or rounds of PPO")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    check_writable([options.out / WEIGHTS], overwrite=False)
    forecaster = load_forecaster(options.forecaster)

    def draw(rng: np.random.Generator) -> SchedulingScenario:
        return random_scenario(rng).with_forecaster(forecaster)

    torch.set_num_threads(1)
    set_random_seed(options.seed)
    if options.init is None:
        policy = cloned(draw, options.steps, options.seed)
    else:
        last = options.out.with_name(f"{options.out.name}-last")
        policy = improved(options.init, draw, options.steps, options.seed, last)
    policy.forecaster = forecaster
    policy.save(options.out)


if __name__ == "__main__":
    main()
