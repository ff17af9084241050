"""A network whose weights are shared across users, so that it serves any K and N."""

from collections.abc import Mapping

import torch
from gymnasium import spaces
from torch import Tensor, nn

from ofdm_agents.scheduling.features import DOUBT, HAS_DATA, HAS_PACKETS, count_features, extract
from ofdm_gym.scheduling.simulation.observation import FORECAST

# What one unit of the network's output is as a priority, a boost, a margin and a trust: about
# 2 nats, 3 dB, 3 dB and 0.3.
UNITS = (0.25, 0.3, 0.2, 0.4)
_BOOST, _LINK = 1, slice(2, 4)
_HUBER_THRESHOLD = 0.1  # in the network's units; beyond it the cloning loss is linear
_LEAST_LINK_NOISE = 0.15


def has_forecast(space: object) -> bool:
    return isinstance(space, spaces.Dict) and FORECAST in space.spaces


class SchedulerNetwork(nn.Module):
    """From observations to each user's four weights, for any K and N.

    The layers run once per user. Mean pooling shares information between users.
    Best-effort users and packet users have their own outputs and their own exploration.
    """

    units: Tensor

    def __init__(
        self,
        observation_space: object = None,
        action_space: object = None,
        *,
        width: int = 64,
        depth: int = 1,
    ) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        self.has_forecast = has_forecast(observation_space)
        self.embed = nn.Linear(count_features(self.has_forecast), width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(depth))
        self.shared = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.head = nn.Linear(width, 2 * len(UNITS) + 1)
        self.log_std = nn.Parameter(torch.zeros(2, len(UNITS)))
        self.register_buffer("units", torch.tensor(UNITS), persistent=False)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, observations: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The (B, 4 K) mean weights, and the (B,) values."""
        mean, values = self.mean_and_value(extract(observations))
        return mean.flatten(1), values.sum(1)

    def mean_and_value(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """The (B, K, 4) mean weights, and the (B, K) value of each user's own rewards."""
        hidden = self.embed(features).relu_()
        for own, shared in zip(self.own, self.shared, strict=True):
            hidden = hidden + (own(hidden) + shared(hidden.mean(1))[:, None]).relu_()
        outputs = self.head(hidden)  # Sliced: some ONNX exporters get an uneven split wrong.
        best_effort, packet = outputs[..., : len(UNITS)], outputs[..., len(UNITS) : -1]
        mean = torch.where(features[..., HAS_PACKETS, None] > 0, packet, best_effort) * self.units
        return mean, outputs[..., -1]

    def std(self, features: Tensor) -> Tensor:
        """(B, K, 4) the standard deviations of exploration, before `Settings.exploration`."""
        best_effort, packet = self.log_std.exp() * self.units
        return noise_scale(features) * torch.lerp(
            best_effort, packet, features[..., HAS_PACKETS, None]
        )


def noise_scale(features: Tensor) -> Tensor:
    """Return (B, K, 4) factors for the exploration noise, which grow as a report becomes outdated.

    On a static channel, a margin that is slightly too high makes every block fail. Noise there
    would teach the policy a caution that it does not need when it acts without noise.
    """
    doubt = (features[..., DOUBT, None] + 1) / 2
    scale = doubt.new_ones(*doubt.shape[:2], len(UNITS))
    scale[..., _LINK] = _LEAST_LINK_NOISE + doubt.sqrt()
    return scale


def has_effect(features: Tensor) -> Tensor:
    """Return (B, K, 4) with 1 for each weight that matters. Best-effort users have no boost."""
    effect = features[..., HAS_DATA, None].repeat(1, 1, len(UNITS))
    effect[..., _BOOST] *= features[..., HAS_PACKETS]
    return effect


def cloning_loss(mean: Tensor, features: Tensor, labels: Tensor) -> Tensor:
    """The Huber loss against a teacher's weights, counting only those that have an effect."""
    effect, units = has_effect(features), labels.new_tensor(UNITS)
    mean, labels = (each.reshape(effect.shape) / units for each in (mean, labels))
    errors = nn.functional.smooth_l1_loss(mean, labels, reduction="none", beta=_HUBER_THRESHOLD)
    return (errors * effect).sum() / effect.sum().clamp(min=1)
