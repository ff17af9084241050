"""The built-in network of `OFDM-v0`, whose weights are shared across users and subchannels."""

import dataclasses
from collections.abc import Callable, Mapping

import torch
from torch import Tensor, nn

from ofdm_agents.allocation.features import USER_FEATURES, extract
from ofdm_gym import InputError
from ofdm_gym.allocation.simulation.observation import NATS_PER_UNIT

MASKED = -1e9  # a logit; finite, so that a state with nothing free gives no NaN
_USER_LOGIT_SCALE, _SUBCHANNEL_LOGIT_SCALE = 3.0, 8.0
_LOWEST_RELATIVE_GAIN, _LOWEST_LEAD = -5.0, -20.0  # nats
_DEMAND_DECAY = 4.0  # how fast a user's demand for a subchannel falls below its best one


@dataclasses.dataclass
class PickDistribution:
    """A user, then a free subchannel for that user: p(k, n) = p(k) p(n | k).

    Subchannels get only a linear score, and only for the chosen user, so a large N costs little.
    """

    user_logits: Tensor  # (B, K)
    coefficients: Tensor  # (B, K, 4) of the subchannels' logits
    relative_gains: Tensor  # (B, K, N) in nats, against the user's best free subchannel
    gains: Tensor  # (B, K, N)
    strongest: Tensor  # (B, N)
    allowed: Tensor  # (B, K, N) the pairs that may be picked
    temperature: float = 1.0  # divides the logits in `sample`
    _last_pick: tuple[Tensor, Tensor] | None = None  # actions, and their subchannels' logits

    def mode(self) -> Tensor:
        """The likeliest user's likeliest subchannel, as `k * N + n`."""
        return self._pick(lambda logits: logits.argmax(1))

    def sample(self) -> Tensor:
        return self._pick(lambda logits: _sample(logits / self.temperature))

    def log_prob(self, actions: Tensor) -> Tensor:
        user, subchannel = actions // self.gains.shape[2], actions % self.gains.shape[2]
        if self._last_pick is not None and self._last_pick[0] is actions:
            logits = self._last_pick[1]
        else:
            logits = self._subchannel_logits(user)
        return _log_prob(self.user_logits, user) + _log_prob(logits, subchannel)

    def entropy(self) -> Tensor:
        """That of the choice of user."""
        log_users = self.user_logits.log_softmax(1)
        return -(log_users.exp() * log_users).sum(1)

    def logits(self) -> Tensor:
        """(B, K N), for all pairs at once."""
        count, users = self.user_logits.shape
        each = torch.arange(users, device=self.gains.device).expand(count, users)
        rows = [self._subchannel_logits(user).log_softmax(1) for user in each.T]
        return (torch.stack(rows, 1) + self.user_logits[..., None]).flatten(1)

    def restricted(self, masks: Tensor) -> "PickDistribution":
        """Pick only what the (B, K, N) masks allow, and of that a free subchannel if there is one.

        A mask that allows nothing cannot be obeyed, and is taken as no mask.
        """
        allowed = masks & self.allowed
        users = _any(allowed)
        if (is_empty := ~users.any(1)).any():
            fallback = torch.where(_any(masks.flatten(1))[:, None, None], masks, self.allowed)
            allowed = torch.where(is_empty[:, None, None], fallback, allowed)
            users = _any(allowed)
        user_logits = self.user_logits.masked_fill(~users & users.any(1, keepdim=True), MASKED)
        return dataclasses.replace(self, user_logits=user_logits, allowed=allowed)

    def _pick(self, choose: Callable[[Tensor], Tensor]) -> Tensor:
        user = choose(self.user_logits)
        logits = self._subchannel_logits(user)
        self._last_pick = user * logits.shape[1] + choose(logits), logits
        return self._last_pick[0]

    def _subchannel_logits(self, user: Tensor) -> Tensor:
        """(B, N), from the user's gain, its lead over the strongest user, and others' demand."""
        rows, relative = torch.arange(len(user), device=user.device), self.relative_gains
        for_gain, for_lead, for_demand = self.coefficients[rows, user, :3, None].unbind(1)
        lead = (self.gains[rows, user] - self.strongest) * NATS_PER_UNIT

        is_other = torch.arange(relative.shape[1], device=user.device) != user[:, None]
        demand_weights = self.coefficients[..., 3] * is_other
        demand = (demand_weights[..., None] * (_DEMAND_DECAY * relative).exp_()).sum(1)
        score = (1.0 + for_gain) * relative[rows, user] + for_lead * lead.clamp(min=_LOWEST_LEAD)
        score = _SUBCHANNEL_LOGIT_SCALE * (score - (1.0 + for_demand) * demand)
        return score.masked_fill(~self.allowed[rows, user], MASKED)


class Network(nn.Module):
    """The layers run once per user. Mean and max pooling share information between users.

    It serves any K and N, so it has no use for the two spaces that every network is given.
    """

    def __init__(self, *spaces: object, width: int = 64, depth: int = 2) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        self.embed = nn.Linear(USER_FEATURES, width)
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.shared = nn.ModuleList(nn.Linear(2 * width, width, bias=False) for _ in range(depth))
        self.head = nn.Linear(width, 5)
        self.critic = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, observations: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The (B, K N) logits, and the (B,) values."""
        picks, value = self.distribution(observations)
        return picks.logits(), value

    def distribution(self, observations: Mapping[str, Tensor]) -> tuple[PickDistribution, Tensor]:
        """A quicker form of `forward`, which the trainer and the policy prefer."""
        refuse_tracing()
        gains = observations["gains"]
        features = extract({key: values.cpu().numpy() for key, values in observations.items()})
        users, best_free, strongest, free = (torch.from_numpy(x).to(gains.device) for x in features)
        hidden = self.embed(users).relu_()
        for own, shared in zip(self.own, self.shared, strict=True):
            hidden = hidden + (own(hidden) + shared(_pool(hidden))[:, None]).relu_()
        output = self.head(hidden)
        relative_gains = (gains - best_free[..., None]).mul_(NATS_PER_UNIT)
        picks = PickDistribution(
            user_logits=_USER_LOGIT_SCALE * output[..., 0],
            coefficients=output[..., 1:],
            relative_gains=relative_gains.clamp_(_LOWEST_RELATIVE_GAIN, 0.0),
            gains=gains,
            strongest=strongest,
            allowed=free[:, None].expand_as(gains),
        )
        return picks, self.critic(_pool(hidden))[:, 0]


def refuse_tracing() -> None:
    """A trace would hold the features of its example as constants, and ignore its inputs."""
    if torch.jit.is_tracing() or torch.compiler.is_exporting():
        raise InputError(
            "the policy of OFDM-v0 cannot be traced or exported, because its features are computed "
            "outside torch; to export a model, train it with SB3's 'MultiInputPolicy'"
        )


def _any(flags: Tensor) -> Tensor:
    """Along the last axis. On the CPU, NumPy's is several times quicker than torch's."""
    return torch.from_numpy(flags.numpy().any(-1)) if flags.is_cpu else flags.any(-1)


def _pool(hidden: Tensor) -> Tensor:
    # max_pool2d on this channels-last view is far quicker than `amax`, above all going backward.
    image = hidden[:, None].permute(0, 3, 1, 2)
    highest = nn.functional.max_pool2d(image, (1, hidden.shape[1])).flatten(1)
    return torch.cat([hidden.sum(1) / hidden.shape[1], highest], dim=1)


def _sample(logits: Tensor) -> Tensor:
    """Inverse-transform sampling: one random number per row, where `multinomial` draws N."""
    totals = logits.softmax(1).cumsum(1)
    draw = (1.0 - torch.rand(len(logits), 1, device=logits.device)) * totals[:, -1:]
    return torch.searchsorted(totals, draw)[:, 0]


def _log_prob(logits: Tensor, choice: Tensor) -> Tensor:
    return logits.log_softmax(1).gather(1, choice[:, None])[:, 0]
