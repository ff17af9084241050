"""The built-in network of `OFDM-v0`, whose weights are shared across users and subchannels."""

import dataclasses
from collections.abc import Callable, Mapping

import torch
from torch import Tensor, nn

from ofdm_agents.allocation.features import USER_FEATURES, Features, extract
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
    gains: Tensor  # (B, K, N)
    demand: Tensor  # (B, K, N) see `demand_for`
    best_free: Tensor  # (B, K) each user's best free gain
    strongest: Tensor  # (B, N)
    allowed: Tensor  # (B, K, N) the pairs that may be picked; (B, 1, N) if all users' are alike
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
        """The (B,) entropy of the choice of user. The choice of subchannel is not counted."""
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
        for_gain, for_lead, for_demand = _row_of(self.coefficients, user)[:, :3, None].unbind(1)
        gains = _row_of(self.gains, user)
        lead = (gains - self.strongest).mul_(NATS_PER_UNIT).clamp_(min=_LOWEST_LEAD)
        relative = _relative(gains, _row_of(self.best_free, user))

        is_other = torch.arange(self.gains.shape[1], device=user.device) != user[:, None]
        demand_weights = self.coefficients[..., 3] * is_other
        demand = torch.bmm(demand_weights[:, None], self.demand)[:, 0]
        score = ((1.0 + for_gain) * relative).addcmul_(for_lead, lead)
        score = score.addcmul_(1.0 + for_demand, demand, value=-1.0).mul_(_SUBCHANNEL_LOGIT_SCALE)
        return score.masked_fill_(~_row_of(self.allowed, user), MASKED)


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
        demand = demand_for(gains, torch.from_numpy(features.best_free).to(gains.device))
        picks, hidden = self.picks(features, gains, demand)
        return picks, self.critic(_pool(hidden))[:, 0]

    def picks(
        self, features: Features, gains: Tensor, demand: Tensor
    ) -> tuple[PickDistribution, Tensor]:
        """The distribution, and the (B, K, width) output of the last hidden layer."""
        users, best_free, strongest, free = (
            torch.from_numpy(values).to(gains.device) for values in features[:4]
        )
        hidden = self.embed(users).relu_()
        for own, shared in zip(self.own, self.shared, strict=True):
            hidden = hidden + own(hidden).add_(shared(_pool(hidden))[:, None]).relu_()
        output = self.head(hidden)
        picks = PickDistribution(
            user_logits=_USER_LOGIT_SCALE * output[..., 0],
            coefficients=output[..., 1:],
            gains=gains,
            demand=demand,
            best_free=best_free,
            strongest=strongest,
            allowed=free[:, None],
        )
        return picks, hidden


def demand_for(gains: Tensor, best_free: Tensor) -> Tensor:
    """How much a user wants each subchannel: 1 for its best free one, and near 0 for weak ones."""
    return _relative(gains, best_free).mul_(_DEMAND_DECAY).exp_()


def refuse_tracing() -> None:
    """A trace would hold the features of its example as constants, and ignore its inputs."""
    if torch.jit.is_tracing() or torch.compiler.is_exporting():
        raise InputError(
            "the policy of OFDM-v0 cannot be traced or exported, because its features are computed "
            "outside torch; to export a model, train it with SB3's 'MultiInputPolicy'"
        )


def _relative(gains: Tensor, best_free: Tensor) -> Tensor:
    """The gains in nats, against each user's best free subchannel."""
    return (gains - best_free[..., None]).mul_(NATS_PER_UNIT).clamp_(_LOWEST_RELATIVE_GAIN, 0.0)


def _row_of(values: Tensor, user: Tensor) -> Tensor:
    """`values[b, user[b]]` for each b. `index_select` is several times quicker than indexing."""
    count, users = values.shape[:2]
    if users == 1:
        return values[:, 0]
    return values.flatten(0, 1).index_select(
        0, torch.arange(count, device=user.device) * users + user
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
