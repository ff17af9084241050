"""Stable-Baselines3's own PPO and DQN, unmodified, beside the paper's algorithm."""

import argparse

import gymnasium
from stable_baselines3 import DQN, PPO

import ofdm_agents

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=50_000)
steps = parser.parse_args().steps

# With one action a user, every action is legal, so no masks are needed.
batched = ofdm_agents.OFDMVecEnv(16, "tiny", action_mode="user")
ppo = PPO("MultiInputPolicy", batched, n_steps=32, gamma=1.0, seed=0).learn(steps)

# With one action a pair, naming a taken subchannel gives that user its best free one.
single = gymnasium.make("ofdm_gym:OFDM-v0", scenario="tiny")
dqn = DQN("MultiInputPolicy", single, buffer_size=steps, gamma=1.0, seed=0).learn(steps)

print(ofdm_agents.benchmark({"PPO": ppo, "DQN": dqn}, scenario="tiny"))
