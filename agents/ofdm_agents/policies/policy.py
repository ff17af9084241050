"""A trained network as an allocator, and its stored form."""

from pathlib import Path

import numpy as np
import safetensors.torch
import torch

from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.play import play
from ofdm_agents.common.storage import (
    PathLike,
    check_writable,
    read_json,
    reading,
    write_bytes,
    write_json,
)
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym import Allocation, InputError, Problem, distribute_power
from ofdm_gym._checks import Array
from ofdm_gym.allocation.episodes import Episodes
from ofdm_gym.allocation.observation import Observation
from ofdm_gym.allocation.problem import as_batch

PRETRAINED = "pretrained"
WEIGHTS, DESCRIPTION = "policy.safetensors", "policy.json"


class Policy:
    """`policy(problem)` allocates greedily, at any K and N, and returns an `Allocation`.

    A guarded policy asks the expert before each pick. Where the expert could meet the minimums
    before the pick but not after it, the expert's own pick is made instead.
    """

    batched = True

    def __init__(self, network: Network, *, guarded: bool = False) -> None:
        self.network, self.guarded = network, guarded

    def __call__(self, problem: Problem) -> Allocation:
        assignments, _ = play(as_batch(problem), self.pick)
        return distribute_power(problem, assignments if problem.is_batch else assignments[0])

    def act(self, observation: Observation) -> Array | int:
        """The greedy action for one observation of `OFDM-v0`, or for a batch. Never guarded."""
        if np.ndim(observation["gains"]) == 2:
            return int(self._greedy({key: value[None] for key, value in observation.items()})[0])
        return self._greedy(observation)

    def pick(self, episodes: Episodes, observations: Observation, masks: Array) -> Array:
        actions = self._greedy(observations)
        if self.guarded:
            risky = ~episodes.recoverable(actions)
            if risky.any():
                fallback = episodes.expert_actions()
                actions = np.where(risky & episodes.recoverable(fallback), fallback, actions)
        return actions

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        folder = Path(folder)
        check_writable([folder / WEIGHTS], overwrite)
        write_bytes(folder / WEIGHTS, safetensors.torch.save(self.network.state_dict()))
        shape = {"width": self.network.width, "depth": self.network.depth}
        write_json(folder / DESCRIPTION, "policy", {"environment": "OFDM-v0", "network": shape})

    def _greedy(self, observations: Observation) -> Array:
        with torch.no_grad(), torch_threads(1):
            return self.network.pick(self.network(observations), greedy=True)[0].numpy()


def load_policy(source: PathLike = PRETRAINED, *, guarded: bool = False) -> Policy:
    """Load "pretrained", a run folder or a folder from `Policy.save`. Nothing is unpickled."""
    folder = (
        Path(__file__).parents[1] / "allocation" / PRETRAINED
        if source == PRETRAINED
        else Path(source)
    )
    if folder.name in (WEIGHTS, DESCRIPTION):
        folder = folder.parent
    if not (folder / DESCRIPTION).is_file():
        raise InputError(f"{source} has no {DESCRIPTION}; give a run folder or {PRETRAINED!r}")
    description = read_json(folder / DESCRIPTION, "policy")
    with reading(folder / DESCRIPTION):
        width, depth = description["network"]["width"], description["network"]["depth"]
        with torch.random.fork_rng(devices=[]):  # Loading leaves the caller's seed alone.
            network = Network(width, depth)
    with reading(folder / WEIGHTS):
        weights = safetensors.torch.load((folder / WEIGHTS).read_bytes())
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise ValueError("some weights are not finite")
        network.load_state_dict(weights)
    return Policy(network, guarded=guarded)
