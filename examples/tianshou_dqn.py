"""Tianshou's DQN with action masks. Needs `tianshou`."""

import argparse
from typing import Any

import gymnasium
import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

import ofdm_agents

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000)
steps = parser.parse_args().steps
torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002 (Tianshou explores with NumPy's global generator)


def rename(parts: Any) -> dict[str, Any]:
    """Tianshou looks for `obs` and `mask`."""
    return {"obs": parts["observations"], "mask": parts["action_mask"]}


def make_env() -> gymnasium.Env:
    env = ofdm_agents.MaskInObservation(gymnasium.make("ofdm_gym:OFDM-v0", scenario="tiny"))
    space = gymnasium.spaces.Dict(rename(env.observation_space))
    return gymnasium.wrappers.TransformObservation(env, rename, space)


def report(episodes: int = 200) -> None:
    """Play greedily, on the same problems each time."""
    buffer = VectorReplayBuffer(episodes * 8, 1)
    collector = Collector(dqn, DummyVectorEnv([make_env]), buffer)
    collector.reset(gym_reset_kwargs={"seed": 1000})
    gain = collector.collect(n_episode=episodes).returns.mean()
    invalid_picks = buffer.info.invalid_action.sum()
    print(f"gain over the expert: {gain:+.3f} bit/s/Hz, invalid picks: {invalid_picks}")


env: Any = make_env()
network = Net(
    state_shape=env.observation_space["obs"].shape,
    action_shape=env.action_space.n,
    hidden_sizes=[128, 128],
)
policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.2)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), gamma=1.0, target_update_freq=100)
envs = DummyVectorEnv([make_env] * 8)
envs.seed(0)

report()
dqn.run_training(
    OffPolicyTrainerParams(
        training_collector=Collector(
            dqn, envs, VectorReplayBuffer(steps, len(envs)), exploration_noise=True
        ),
        max_epochs=1,
        epoch_num_steps=steps,
        collection_step_num_env_steps=64,
        update_step_num_gradient_steps_per_sample=0.125,
        batch_size=128,
        show_progress=False,
        verbose=False,
    )
)
report()
