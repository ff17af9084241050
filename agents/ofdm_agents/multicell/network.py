"""A message-passing network for one cell, shared across cells, users and subchannels."""

import torch
from gymnasium import spaces
from torch import Tensor, nn

from ofdm_agents.multicell import features
from ofdm_agents.multicell.features import LEVELS, RATE_UNIT
from ofdm_agents.policies.base import Tensors
from ofdm_gym.multicell.actions import WEIGHT_SPAN

_MESSAGE_WIDTH = 16
_LARGEST_LOG_WEIGHT = 4.0


class MultiCellNetwork(nn.Module):
    """Maps a flat batch of cells' observations to their (B, K + N) mean "weights" actions.

    Mean pooling shares information between a cell's users, and each user gets its weight. Each
    neighbour sends each subchannel a message, and a price for the interference that it suffers. A
    subchannel then scores a few power levels. The score is its best weighted rate, minus the price
    of the interference, plus a learned correction. Its action is the softmax-weighted mean of the
    levels.

    The network runs at any size, so it ignores the spaces. Its value output is 0, because training
    uses no critic.
    """

    def __init__(
        self,
        observation_space: spaces.Space | None = None,
        action_space: spaces.Space | None = None,
        width: int = 48,
        depth: int = 1,
    ) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        levels = len(LEVELS) - 1
        self.users = _SetNetwork(features.USER_FEATURES, width, depth, outputs=2)
        self.message = nn.Linear(features.EDGE_FEATURES, _MESSAGE_WIDTH)
        self.log_price = nn.Linear(_MESSAGE_WIDTH, 1)
        inputs = features.SUBCHANNEL_FEATURES + _MESSAGE_WIDTH + 2 * levels
        self.subchannels = _SetNetwork(inputs, width, depth, outputs=levels)

    def forward(self, observations: Tensors) -> tuple[Tensor, Tensor]:
        graph = features.extract(observations)
        weight, correction = (self.users(graph.users) / 2).unbind(-1)
        # The owners' weights are learned from their own advantages, not through the powers.
        log_value = (WEIGHT_SPAN * weight.detach() + correction).clamp(max=_LARGEST_LOG_WEIGHT)
        earnings = (log_value.exp()[..., None] * graph.rates).max(2).values.permute(1, 2, 0)

        messages = self.message(graph.edges).relu_()
        prices = self.log_price(messages)[..., 0].clamp(max=_LARGEST_LOG_WEIGHT).exp()
        costs = (prices * graph.harms).sum(2).permute(1, 2, 0)
        is_present = observations["neighbours"][..., None, None] >= 0
        received = (messages * is_present).sum(1) / 3

        nodes = [graph.subchannels, received, earnings / RATE_UNIT, costs / RATE_UNIT]
        utility = earnings - costs + 3 * self.subchannels(torch.cat(nodes, -1))
        shares = nn.functional.pad(utility, (1, 0)).softmax(-1)  # Silence has a utility of 0.
        power = shares @ shares.new_tensor(LEVELS)
        return torch.cat([weight, power], -1), power.new_zeros(len(power))


class _SetNetwork(nn.Module):
    """Runs once for each member of a set. Mean pooling shares information between the members."""

    def __init__(self, inputs: int, width: int, depth: int, outputs: int) -> None:
        super().__init__()
        self.embed = nn.Linear(inputs, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(depth))
        self.shared = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.head = nn.Linear(width, outputs)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, members: Tensor) -> Tensor:
        hidden = self.embed(members).relu_()
        for own, shared in zip(self.own, self.shared, strict=True):
            hidden = hidden + (own(hidden) + shared(hidden.mean(1))[:, None]).relu_()
        return self.head(hidden)
