"""TorchRL's PPO with action masks, on the native vector environment. Needs `torchrl`."""

import argparse

import gymnasium
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torch import nn
from torchrl.envs import ExplorationType, GymWrapper
from torchrl.modules import MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=200)
rounds = parser.parse_args().rounds
torch.manual_seed(0)

envs = gymnasium.make_vec("ofdm_gym:OFDM-v0", 256, scenario="tiny", autoreset_mode="SameStep")
keys = list(envs.single_observation_space.keys())  # type: ignore[attr-defined]
env = GymWrapper(envs, categorical_action_encoding=True)
env.set_seed(0)
users, subchannels = env.observation_spec["gains"].shape[-2:]


def features(*parts: torch.Tensor) -> torch.Tensor:
    """One flat vector. The first part, `assignment`, has two axes after those of the batch."""
    return torch.cat([part.flatten(parts[0].ndim - 2) for part in parts], dim=-1)


def legal(assignment: torch.Tensor) -> torch.Tensor:
    """Action `k * N + n` is legal while nobody holds subchannel n."""
    return (assignment.sum(dim=-2) == 0).tile(users)


def network(outputs: int) -> nn.Module:
    inputs = gymnasium.spaces.flatdim(envs.single_observation_space)
    return nn.Sequential(nn.Linear(inputs, 128), nn.Tanh(), nn.Linear(128, outputs))


flatten = TensorDictModule(features, keys, ["flat"])
actor = ProbabilisticActor(
    TensorDictSequential(
        flatten,
        TensorDictModule(legal, ["assignment"], ["mask"]),
        TensorDictModule(network(users * subchannels), ["flat"], ["logits"]),
    ),
    in_keys=["logits", "mask"],
    distribution_class=MaskedCategorical,
    default_interaction_type=ExplorationType.RANDOM,
    return_log_prob=True,
)
critic = TensorDictSequential(flatten, ValueOperator(network(1), ["flat"]))
advantage = GAE(gamma=1.0, lmbda=0.8, value_network=critic, average_gae=True)
ppo = ClipPPOLoss(actor, critic, entropy_bonus=False)
optimiser = torch.optim.Adam(ppo.parameters(), lr=2e-3)

for _ in range(rounds):
    with torch.no_grad():
        played = advantage(env.rollout(subchannels, actor))  # one episode of each copy
    steps = played.flatten()
    for batch in torch.randperm(len(steps)).chunk(4):
        losses = ppo(steps[batch])
        optimiser.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"]).backward()
        optimiser.step()
    gain = played["next", "reward"].sum(dim=1).mean()
    invalid_picks = (~steps["mask"].gather(1, steps["action"][:, None])).sum()
    print(f"gain over the expert: {gain:+.3f} bit/s/Hz, invalid picks: {invalid_picks}")
