"""A network that acts in an environment, and its stored form."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
import safetensors.torch
import torch
from gymnasium import spaces
from torch import Tensor, nn

from ofdm_agents.common.storage import PathLike, check_writable, write_bytes, write_json
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym.common.checks import Array, InputError, as_numbers

WEIGHTS, DESCRIPTION = "policy.safetensors", "policy.json"

Tensors = Mapping[str, Tensor]
Spaces = tuple[spaces.Space, spaces.Space]  # of one observation, and of one action


class ActionDistribution(Protocol):
    """A batch of distributions, with the methods of Stable-Baselines3's."""

    def sample(self) -> Tensor: ...
    def mode(self) -> Tensor: ...
    def log_prob(self, actions: Tensor) -> Tensor: ...
    def entropy(self) -> Tensor | None: ...


class BasePolicy:
    """Call it on an observation of `env_id`, or on a batch of them, for the greedy action.

    The network maps a dictionary of (B, ...) tensors to an output and a (B,) value. The output
    holds logits for discrete actions, and the mean for continuous ones.

    Attributes:
        shape: the `width` and `depth` that the network was built with.
        spaces: those that it was built for; None if it serves any.
    """

    env_id: str
    options: ClassVar[tuple[str, ...]] = ()  # the keywords of `load_policy` that it takes
    spaces: Spaces | None = None

    def __init__(self, network: nn.Module) -> None:
        self.network = network

    def __call__(self, observation: Any) -> Any:
        assert self.spaces is not None and isinstance(self.spaces[0], spaces.Dict)
        batch, is_batch = checked_batch(observation, self.spaces[0], self.env_id)
        actions = self.greedy(batch)
        if isinstance(box := self.spaces[1], spaces.Box):
            actions = actions.clip(box.low.min(), box.high.max())
        return actions if is_batch else actions[0]

    def distribution(
        self, observations: Tensors, noise: float = 1.0
    ) -> tuple[ActionDistribution, Tensor]:
        """The actions' distribution, and the values. `noise` is the Gaussian standard deviation."""
        from stable_baselines3.common.distributions import make_proba_distribution

        assert self.spaces is not None
        output, value = self.network(observations)
        is_continuous = isinstance(self.spaces[1], spaces.Box)
        log_std = [output.new_tensor(noise).log()] if is_continuous else []
        return make_proba_distribution(self.spaces[1]).proba_distribution(output, *log_std), value

    def greedy(self, observations: Mapping[str, Array]) -> Array:
        with torch.no_grad(), torch_threads(1):
            return self.distribution(self.as_tensors(observations))[0].mode().cpu().numpy()

    def as_tensors(self, arrays: Mapping[str, Array]) -> Tensors:
        device = next(self.network.parameters()).device
        return {key: torch.tensor(values, device=device) for key, values in arrays.items()}

    @property
    def shape(self) -> dict[str, int]:
        return {name: getattr(self.network, name) for name in ("width", "depth")}

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the files that `load_policy` opens."""
        folder, description = Path(folder), dict[str, object](self.shape)
        check_writable([folder / WEIGHTS], overwrite)
        if self.spaces is not None:
            from minari.serialization import serialize_space

            description["spaces"] = [serialize_space(space) for space in self.spaces]
        write_bytes(folder / WEIGHTS, safetensors.torch.save(self.network.state_dict()))
        write_json(
            folder / DESCRIPTION, "policy", {"environment": self.env_id, "network": description}
        )


def checked_batch(
    observation: object, example: spaces.Dict, env_id: str
) -> tuple[dict[str, Array], bool]:
    """One observation or a batch as a float32 batch, and whether it was a batch.

    Its axes may be longer or shorter than `example`'s, if those that are equal there stay equal.
    """
    if not isinstance(observation, Mapping) or not example.keys() <= observation.keys():
        raise InputError(
            f"this policy needs an observation of {env_id}, with the keys {', '.join(example)}. "
            "Check the environment, and that no wrapper flattens or nests its observations"
        )
    arrays = {
        key: as_numbers(key, observation[key]).astype(np.float32, copy=False) for key in example
    }
    shapes = {key: part.shape or () for key, part in example.items()}
    widest = max(reversed(shapes), key=lambda key: len(shapes[key]))
    shape, ndim = arrays[widest].shape, len(shapes[widest])
    if len(shape) - ndim not in (0, 1) or 0 in shape[-ndim:]:
        raise InputError(f"{widest} must have shape ([batch,] {ndim} axes), got {shape}")
    sizes = dict(zip(shapes[widest], shape[-ndim:], strict=True))
    for key, values in arrays.items():
        if values.shape != (needed := (*shape[:-ndim], *(sizes.get(n, n) for n in shapes[key]))):
            raise InputError(
                f"{key} has shape {values.shape}, but {widest} of shape {shape} needs {needed}; "
                "take every field from the same observation"
            )
    is_batch = len(shape) > ndim
    return {key: values if is_batch else values[None] for key, values in arrays.items()}, is_batch
