"""PPO with action masks in one file, in CleanRL's style. It needs only torch."""

import argparse

import gymnasium
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=200)
rounds = parser.parse_args().rounds
torch.manual_seed(0)

envs = gymnasium.make_vec("ofdm_gym:OFDM-v0", num_envs=256, scenario="tiny")
inputs = gymnasium.spaces.flatdim(envs.single_observation_space)
outputs = gymnasium.spaces.flatdim(envs.single_action_space)
actor = nn.Sequential(nn.Linear(inputs, 128), nn.Tanh(), nn.Linear(128, outputs))
critic = nn.Sequential(nn.Linear(inputs, 128), nn.Tanh(), nn.Linear(128, 1), nn.Flatten(0))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], lr=2e-3)


def choices(flat: torch.Tensor, masks: torch.Tensor) -> Categorical:
    return Categorical(logits=actor(flat).masked_fill(masks == 0, -torch.inf))


observations, info = envs.reset(seed=0)
for _ in range(rounds):
    steps, rewards, invalid_picks, has_ended = [], [], 0, False
    while not has_ended:  # All the copies end together, so a round is one episode of each.
        flat = torch.from_numpy(np.hstack([v.reshape(len(v), -1) for v in observations.values()]))
        masks = torch.from_numpy(info["action_mask"])
        with torch.no_grad():
            policy = choices(flat, masks)
            actions = policy.sample()
        observations, reward, terminated, _, info = envs.step(actions.numpy())
        steps.append((flat, masks, actions, policy.log_prob(actions)))
        rewards.append(torch.from_numpy(reward).float())
        invalid_picks += info["invalid_action"].sum()
        has_ended = terminated.all()
    # Gymnasium's default autoreset ignores the action after the last, so it is not learned from.
    observations, _, _, _, info = envs.step(envs.action_space.sample())

    flat, masks, actions, old_log_probs = map(torch.cat, zip(*steps, strict=True))
    returns = torch.stack(rewards).flip(0).cumsum(0).flip(0).flatten()
    advantages = returns - critic(flat).detach()
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    for batch in torch.randperm(len(flat)).chunk(4) * 2:
        log_probs = choices(flat[batch], masks[batch]).log_prob(actions[batch])
        ratios = (log_probs - old_log_probs[batch]).exp()
        gains = torch.min(ratios * advantages[batch], ratios.clamp(0.8, 1.2) * advantages[batch])
        loss = (critic(flat[batch]) - returns[batch]).square().mean() - gains.mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    gain = returns[: envs.num_envs].mean()
    print(f"gain over the expert: {gain:+.3f} bit/s/Hz, invalid picks: {invalid_picks}")
