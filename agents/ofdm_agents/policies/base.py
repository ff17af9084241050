"""A network that acts in an environment, and its stored form."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
import safetensors.torch
import torch
from gymnasium import spaces
from torch import Tensor, nn

from ofdm_agents.common.storage import PathLike, check_writable, write_bytes, write_json
from ofdm_agents.policies.devices import stored_form
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym.common.checks import Array, InputError, as_numbers

WEIGHTS, DESCRIPTION = "policy.safetensors", "policy.json"

Tensors = Mapping[str, Tensor]
Spaces = tuple[spaces.Space, spaces.Space]  # of one observation, and of one action
NetworkFactory = Callable[[Any, Any], nn.Module]  # from the two spaces


class ActionDistribution(Protocol):
    """A batch of distributions, with the methods of Stable-Baselines3's."""

    def sample(self) -> Tensor: ...
    def mode(self) -> Tensor: ...
    def log_prob(self, actions: Tensor) -> Tensor: ...
    def entropy(self) -> Tensor | None: ...


class BasePolicy:
    """A network that acts in an environment. The policies of all environments derive from it.

    Call it on an observation, or on a batch of them, for the greedy action.

    Args:
        network: maps a dictionary of (B, ...) tensors to an output and (B,) values. The output
            holds logits for discrete actions, and the mean for continuous ones.

    Attributes:
        env_id: the environment that it acts in.
        network_name: "module:name" of a user's own network; None for the built-in one.
        spaces: those that the network was built for; None if it needs none.
    """

    env_id: str
    options: ClassVar[tuple[str, ...]] = ()  # the keywords of `load_policy` that it takes
    network_name: str | None = None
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
        """The actions' distribution for a batch of `observations`, and the (B,) values.

        `noise` is the standard deviation of continuous actions.
        """
        from stable_baselines3.common.distributions import make_proba_distribution

        assert self.spaces is not None
        output, value = self.network(observations)
        is_continuous = isinstance(self.spaces[1], spaces.Box)
        log_std = [output.new_tensor(noise).log()] if is_continuous else []
        return make_proba_distribution(self.spaces[1]).proba_distribution(output, *log_std), value

    def greedy(self, observations: Mapping[str, Array]) -> Array:
        """The likeliest action for each of a batch of `observations`, which are not checked."""
        with torch.no_grad(), torch_threads(1):
            return self.distribution(self.as_tensors(observations))[0].mode().cpu().numpy()

    def as_tensors(self, arrays: Mapping[str, Array]) -> Tensors:
        """Copies of the `arrays`, on the network's device."""
        return {key: torch.tensor(values).to(self.device) for key, values in arrays.items()}

    @property
    def device(self) -> torch.device:
        """Where the network's weights are."""
        return next(self.network.parameters()).device

    @property
    def shape(self) -> dict[str, int]:
        """The `width` and `depth` of the built-in network. A user's own has none."""
        names = () if self.network_name else ("width", "depth")
        return {name: getattr(self.network, name) for name in names}

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the files that `load_policy` opens.

        Args:
            folder: where to put `policy.safetensors` and `policy.json`.
            overwrite: whether to replace a policy that is already there.
        """
        folder, description = Path(folder), self.describe()
        check_writable([folder / WEIGHTS], overwrite)
        write_bytes(
            folder / WEIGHTS, safetensors.torch.save(stored_form(self.network.state_dict()))
        )
        write_json(folder / DESCRIPTION, "policy", description)

    def describe(self) -> dict[str, Any]:
        """The content of policy.json."""
        if not (self.network_name or hasattr(self.network, "width")):
            raise InputError("to store a network of your own, train it with train(network=...)")
        network: dict[str, object] = {"name": self.network_name} if self.network_name else {}
        if self.spaces is not None:
            from minari.serialization import serialize_space

            network["spaces"] = [serialize_space(space) for space in self.spaces]
        return {"environment": self.env_id, "network": {**self.shape, **network}}

    def restore(self, folder: Path, description: Mapping[str, Any]) -> None:
        """Read what a subclass's `save` added to the `folder`, or to the `description`."""

    def load_weights(self, weights: Tensors, source: Path) -> None:
        """Put the `weights` into the network. An error names `source` as their file."""
        try:
            self.network.load_state_dict(weights)
        except RuntimeError as error:
            if self.network_name is None:
                raise
            raise InputError(
                f"the weights in {source} do not fit the network {self.network_name}; pass the one "
                f"that it was trained with, unchanged. {' '.join(str(error).split())}"
            ) from None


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


def check_output(name: str | None, result: object, shape: tuple[int, int]) -> None:
    """What a network's `forward` returned must be an output of this shape, and the values."""
    parts = result if isinstance(result, tuple | list) else [result]
    found = [
        tuple(part.shape) if isinstance(part, Tensor) else type(part).__name__ for part in parts
    ]
    if found != [shape, shape[:1]]:
        raise InputError(
            f"the network {name} must return (output, value), of shapes {shape} and {shape[:1]} "
            f"for this batch of {shape[0]}; it gave {' and '.join(map(str, found))}"
        )
