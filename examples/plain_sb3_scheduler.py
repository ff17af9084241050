"""Stable-Baselines3's own PPO and SAC, unmodified, as schedulers."""

import argparse

import gymnasium
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

import ofdm_agents

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=200_000, help="PPO's; SAC takes a tenth")
parser.add_argument("--episodes", type=int, default=64)
options = parser.parse_args()

# The observations are in dB and slots, so plain networks want them normalised. Exploration starts
# narrow, because the zero action is already a sensible scheduler.
batched = VecNormalize(ofdm_agents.OFDMVecEnv(16, "city"))
ppo = PPO(
    "MultiInputPolicy",
    batched,
    n_steps=50,
    batch_size=200,
    n_epochs=2,
    seed=0,
    policy_kwargs={"log_std_init": -2.0},
)
ppo.learn(options.steps)

single, steps = gymnasium.make("ofdm_gym:OFDMScheduler-v0", scenario="city"), options.steps // 10
sac = SAC("MultiInputPolicy", single, buffer_size=steps, train_freq=4, seed=0).learn(steps)

print(ofdm_agents.benchmark({"PPO": ppo, "SAC": sac}, "city", num_problems=options.episodes))
