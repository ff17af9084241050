"""A network whose weights are shared across users and subchannels."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from ofdm_agents.allocation.features import USER_FEATURES, extract
from ofdm_agents.policies.shape import checked_shape
from ofdm_gym import InputError
from ofdm_gym.allocation.simulation.observation import NATS_PER_UNIT, Observation

_BARRED = -1e9  # a logit; finite, so that a state with nothing free gives no NaN
_USER_LOGIT_SCALE, _SUBCHANNEL_LOGIT_SCALE = 3.0, 8.0
_LOWEST_RELATIVE_GAIN, _LOWEST_LEAD = -5.0, -20.0  # nats
_DEMAND_DECAY = 4.0  # how fast a user's demand for a subchannel falls below its best one


class Outputs(NamedTuple):
    """The network's outputs for a batch of states, and what the subchannels' logits need."""

    user_logits: Tensor  # (B, K)
    coefficients: Tensor  # (B, K, 4) of the subchannels' logits
    pooled: Tensor  # (B, 2 * width)
    relative_gains: Tensor  # (B, K, N) in nats, against the user's best free subchannel
    gains: Tensor  # (B, K, N)
    strongest: Tensor  # (B, N)
    allowed: Tensor  # (B, K, N) the pairs that may be picked

    def restricted(self, masks: Tensor) -> "Outputs":
        """Pick only what the (B, K, N) masks allow, and of that a free subchannel if there is one.

        A mask that allows nothing cannot be obeyed, and is taken as no mask.
        """
        allowed = masks & self.allowed
        users = _any(allowed)
        if (is_empty := ~users.any(1)).any():
            fallback = torch.where(_any(masks.flatten(1))[:, None, None], masks, self.allowed)
            allowed = torch.where(is_empty[:, None, None], fallback, allowed)
            users = _any(allowed)
        is_barred = ~users & users.any(1, keepdim=True)
        user_logits = self.user_logits.masked_fill(is_barred, _BARRED)
        return self._replace(user_logits=user_logits, allowed=allowed)


class Network(nn.Module):
    """Picks a user, then a free subchannel for that user: p(k, n) = p(k) p(n | k).

    The layers run once for each user, and users hear of each other through mean and max pooling.
    Subchannels get only a linear score, and only for the chosen user, so a large N costs little.
    """

    def __init__(self, width: int = 64, depth: int = 2) -> None:
        super().__init__()
        self.width, self.depth = checked_shape(width, depth)
        self.embed = nn.Linear(USER_FEATURES, width)
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.shared = nn.ModuleList(nn.Linear(2 * width, width, bias=False) for _ in range(depth))
        self.head = nn.Linear(width, 5)
        self.critic = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, observations: Observation) -> Outputs:
        refuse_tracing()
        users, best_free, strongest, free = map(torch.from_numpy, extract(observations))
        hidden = self.embed(users).relu_()
        for own, shared in zip(self.own, self.shared, strict=True):
            hidden = hidden + (own(hidden) + shared(_pool(hidden))[:, None]).relu_()
        output = self.head(hidden)
        gains = torch.as_tensor(observations["gains"], dtype=torch.float32)
        relative_gains = (gains - best_free[..., None]).mul_(NATS_PER_UNIT)
        return Outputs(
            user_logits=_USER_LOGIT_SCALE * output[..., 0],
            coefficients=output[..., 1:],
            pooled=_pool(hidden),
            relative_gains=relative_gains.clamp_(_LOWEST_RELATIVE_GAIN, 0.0),
            gains=gains,
            strongest=strongest,
            allowed=free[:, None].expand_as(gains),
        )

    def value(self, outputs: Outputs) -> Tensor:
        return self.critic(outputs.pooled)

    def subchannel_logits(self, outputs: Outputs, user: Tensor) -> Tensor:
        """(B, N), from the user's gain, its lead over the strongest user, and others' demand."""
        rows, relative = torch.arange(len(user)), outputs.relative_gains
        for_gain, for_lead, for_demand = outputs.coefficients[rows, user, :3, None].unbind(1)
        lead = (outputs.gains[rows, user] - outputs.strongest) * NATS_PER_UNIT

        is_other = torch.arange(relative.shape[1]) != user[:, None]
        demand_weights = outputs.coefficients[..., 3] * is_other
        demand = (demand_weights[..., None] * (_DEMAND_DECAY * relative).exp_()).sum(1)
        score = (1.0 + for_gain) * relative[rows, user] + for_lead * lead.clamp(min=_LOWEST_LEAD)
        score = _SUBCHANNEL_LOGIT_SCALE * (score - (1.0 + for_demand) * demand)
        return score.masked_fill(~outputs.allowed[rows, user], _BARRED)

    def pick(self, outputs: Outputs, greedy: bool) -> tuple[Tensor, Tensor]:
        """Actions `k * N + n`, and their log probabilities."""
        choose = _argmax if greedy else _sample
        user = choose(outputs.user_logits)
        logits = self.subchannel_logits(outputs, user)
        subchannel = choose(logits)
        log_prob = _log_prob(outputs.user_logits, user) + _log_prob(logits, subchannel)
        return user * logits.shape[1] + subchannel, log_prob

    def log_prob(self, outputs: Outputs, actions: Tensor) -> Tensor:
        subchannels = outputs.gains.shape[2]
        user = actions // subchannels
        logits = self.subchannel_logits(outputs, user)
        return _log_prob(outputs.user_logits, user) + _log_prob(logits, actions % subchannels)


def refuse_tracing() -> None:
    """A trace would hold the features of its example as constants, and ignore its inputs."""
    if torch.jit.is_tracing() or torch.compiler.is_exporting():
        raise InputError(
            "the policy of OFDM-v0 cannot be traced or exported, because its features are computed "
            "outside torch; to export a model, train it with SB3's 'MultiInputPolicy'"
        )


def _any(flags: Tensor) -> Tensor:
    """Along the last axis. NumPy's is several times quicker than torch's."""
    return torch.from_numpy(flags.numpy().any(-1))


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
