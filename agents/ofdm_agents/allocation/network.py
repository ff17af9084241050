"""A network whose weights are shared across users and subchannels."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from ofdm_agents.allocation.features import USER_FEATURES, extract
from ofdm_gym import InputError
from ofdm_gym.allocation.observation import NATS_PER_UNIT, Observation

_TAKEN = -1e9  # finite, so that a state with nothing free gives no NaN
_RIVALRY = 4.0  # how fast a user's interest in a subchannel fades below its best one


class Judgement(NamedTuple):
    """What the network makes of a batch of states."""

    user_logits: Tensor  # (B, K)
    tastes: Tensor  # (B, K, 4) the weights of each user's score for a subchannel
    pooled: Tensor  # (B, 2 * width)
    shortfall: Tensor  # (B, K, N) log gain relative to the user's best free one
    gains: Tensor
    strongest: Tensor
    free: Tensor


class Network(nn.Module):
    """Picks a user, then a free subchannel for that user: p(k, n) = p(k) p(n | k).

    The layers run once for each user, and users hear of each other through mean and max pooling.
    Subchannels get only a linear score, and only for the chosen user, so a large N costs little.
    """

    def __init__(self, width: int = 64, depth: int = 2) -> None:
        super().__init__()
        if not (1 <= width <= 1024 and 1 <= depth <= 16):
            raise InputError(f"width must be 1 to 1024 and depth 1 to 16, got {width} and {depth}")
        self.width, self.depth = width, depth
        self.embed = nn.Linear(USER_FEATURES, width)
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.shared = nn.ModuleList(nn.Linear(2 * width, width, bias=False) for _ in range(depth))
        self.head = nn.Linear(width, 5)
        self.critic = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, observations: Observation) -> Judgement:
        users, best_free, strongest, free = map(torch.from_numpy, extract(observations))
        hidden = self.embed(users).relu_()
        for own, shared in zip(self.own, self.shared, strict=True):
            hidden = hidden + (own(hidden) + shared(_pool(hidden))[:, None]).relu_()
        output = self.head(hidden)
        gains = torch.as_tensor(observations["gains"], dtype=torch.float32)
        shortfall = (gains - best_free[..., None]).mul_(NATS_PER_UNIT).clamp_(-5.0, 0.0)
        return Judgement(
            3.0 * output[..., 0], output[..., 1:], _pool(hidden), shortfall, gains, strongest, free
        )

    def value(self, judgement: Judgement) -> Tensor:
        return self.critic(judgement.pooled)

    def subchannel_logits(self, judgement: Judgement, user: Tensor) -> Tensor:
        """(B, N) scores: the user's own gain, the strongest user's, and the rivals' interest."""
        rows, shortfall = torch.arange(len(user)), judgement.shortfall
        own, lead, deference = judgement.tastes[rows, user, :3, None].unbind(1)
        behind = (judgement.gains[rows, user] - judgement.strongest) * NATS_PER_UNIT

        is_rival = torch.arange(shortfall.shape[1]) != user[:, None]
        claims = judgement.tastes[..., 3] * is_rival
        interest = (claims[..., None] * (_RIVALRY * shortfall).exp_()).sum(1)
        score = (1.0 + own) * shortfall[rows, user] + lead * behind.clamp(min=-20.0)
        score = 8.0 * (score - (1.0 + deference) * interest)
        return score.masked_fill(~judgement.free, _TAKEN)

    def pick(self, judgement: Judgement, greedy: bool) -> tuple[Tensor, Tensor]:
        """Actions `k * N + n`, and their log probabilities."""
        choose = _argmax if greedy else _sample
        user = choose(judgement.user_logits)
        logits = self.subchannel_logits(judgement, user)
        subchannel = choose(logits)
        log_prob = _log_prob(judgement.user_logits, user) + _log_prob(logits, subchannel)
        return user * logits.shape[1] + subchannel, log_prob

    def log_prob(self, judgement: Judgement, actions: Tensor) -> Tensor:
        subchannels = judgement.free.shape[1]
        user = actions // subchannels
        logits = self.subchannel_logits(judgement, user)
        return _log_prob(judgement.user_logits, user) + _log_prob(logits, actions % subchannels)


def _pool(hidden: Tensor) -> Tensor:
    # max_pool2d on this channels-last view is far quicker than `amax`, above all going backward.
    image = hidden[:, None].permute(0, 3, 1, 2)
    highest = nn.functional.max_pool2d(image, (1, hidden.shape[1])).flatten(1)
    return torch.cat([hidden.sum(1) / hidden.shape[1], highest], dim=1)


def _argmax(logits: Tensor) -> Tensor:
    return logits.argmax(1)


def _sample(logits: Tensor) -> Tensor:
    """Inverse-transform sampling: one random number a row, where `multinomial` draws N."""
    totals = logits.softmax(1).cumsum(1)
    draw = (1.0 - torch.rand(len(logits), 1)) * totals[:, -1:]
    return torch.searchsorted(totals, draw)[:, 0]


def _log_prob(logits: Tensor, choice: Tensor) -> Tensor:
    return logits.log_softmax(1).gather(1, choice[:, None])[:, 0]
