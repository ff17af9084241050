"""What to expect from sb3-contrib's MaskablePPO and SB3's PPO, with their own default network."""

import argparse

from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import ofdm_agents

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000)
parser.add_argument("--problems", type=int, default=10_000)
options = parser.parse_args()

# Plain PPO takes no masks, so it only names a user, who gets its best free subchannel.
models = {}
for algorithm, action_mode in ((MaskablePPO, "pair"), (PPO, "user")):
    envs = ofdm_agents.OFDMVecEnv(32, "paper", action_mode=action_mode)
    model = algorithm("MultiInputPolicy", envs, n_steps=64, batch_size=512, gamma=1.0, seed=0)
    models[algorithm.__name__] = model.learn(options.steps)

print(ofdm_agents.benchmark(models, "paper", num_problems=options.problems))
