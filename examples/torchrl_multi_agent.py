"""TorchRL's independent PPO through PettingZoo, with one network that all cells share.

Needs `torchrl` and `pettingzoo`. Three cells crowd two subchannels, so they gain by taking turns.
"""

import argparse

import torch
from gymnasium.spaces import flatdim
from tensordict import TensorDictBase
from tensordict.nn import NormalParamExtractor, TensorDictModule, TensorDictSequential
from torch import nn
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type
from torchrl.modules import MultiAgentMLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import ClipPPOLoss, ValueEstimators

import ofdm_gym

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=20)
rounds = parser.parse_args().rounds
torch.manual_seed(0)

CELLS, USERS, SUBCHANNELS, SLOTS = 3, 1, 2, 20
cells = ofdm_gym.multicell_parallel_env(
    num_cells=CELLS,
    num_users=USERS,
    num_subchannels=SUBCHANNELS,
    num_slots=SLOTS,
    num_neighbours=CELLS - 1,
    side_m=20,
    min_rates=0,
    action_mode="weights",
    credit="difference",
)
env = PettingZooWrapper(cells, seed=0)  # It groups "cell_0", "cell_1" and "cell_2" as "cell".
space = cells.observation_spaces["cell_0"]
keys = ["gain_db", "neighbour_gain_db", "neighbour_signal_db", "leakage_db"]


def features(observation: TensorDictBase) -> torch.Tensor:
    """One vector per cell, with values of the order of 1."""
    parts = [observation[key].flatten(observation.ndim) for key in keys]
    return (torch.cat(parts, dim=-1).clamp(min=0) - 30) / 15


def network(outputs: int) -> nn.Module:
    inputs = sum(flatdim(space[key]) for key in keys)
    return MultiAgentMLP(
        inputs, outputs, CELLS, centralized=False, share_params=True, depth=2, num_cells=64
    )


flatten = TensorDictModule(features, [("cell", "observation")], [("cell", "flat")])
gaussian = nn.Sequential(network(2 * (USERS + SUBCHANNELS)), NormalParamExtractor())
parameters = [("cell", "loc"), ("cell", "scale")]
actor = ProbabilisticActor(
    TensorDictSequential(flatten, TensorDictModule(gaussian, [("cell", "flat")], parameters)),
    in_keys=parameters,
    out_keys=[env.action_key],
    distribution_class=TanhNormal,
    default_interaction_type=ExplorationType.RANDOM,
    return_log_prob=True,
)
value = TensorDictModule(network(1), [("cell", "flat")], [("cell", "state_value")])
ppo = ClipPPOLoss(actor, TensorDictSequential(flatten, value), entropy_bonus=False)
ppo.set_keys(
    reward=env.reward_key,
    action=env.action_key,
    value=("cell", "state_value"),
    done=("cell", "done"),
    terminated=("cell", "terminated"),
)
ppo.make_value_estimator(ValueEstimators.GAE, gamma=0.3, lmbda=0.5)
optimiser = torch.optim.Adam(ppo.parameters(), lr=3e-3)


def evaluate() -> None:
    """The greedy policy's score on ten fixed episodes, from the users' rates."""
    env.set_seed(1)
    with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
        steps = env.rollout(10 * SLOTS, actor, break_when_any_done=False)
    print(f"score: {steps['next', 'cell', 'info', 'rates'].sum(dim=-1).mean() / SUBCHANNELS:.3f}")


evaluate()
env.set_seed(2)
for _ in range(rounds):
    with torch.no_grad():
        steps = env.rollout(10 * SLOTS, actor, break_when_any_done=False)
        ppo.value_estimator(
            steps, params=ppo.critic_network_params, target_params=ppo.target_critic_network_params
        )
    for _ in range(3):
        for batch in torch.randperm(len(steps)).chunk(3):
            losses = ppo(steps[batch])
            optimiser.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"]).backward()
            optimiser.step()
evaluate()
