"""Minari datasets, in Minari's own folder. Nothing is uploaded or downloaded."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import gymnasium
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import parse_dataset_id
from minari.dataset.minari_storage import MinariStorage
from minari.namespace import create_namespace, list_local_namespaces
from minari.storage import get_dataset_path

from ofdm_agents.common.storage import atomic, check_header, header, reading
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import (
    Demonstrations,
    Trajectories,
    episodes_a_block,
    replay,
    stack,
)
from ofdm_gym import InputError

_OURS = "ofdm_gym"  # our entry in Minari's metadata


def minari_folder(dataset_id: str) -> Path:
    try:
        parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise InputError(
            f"{dataset_id!r} is neither an .npz file nor a Minari id such as 'ofdm/paper/expert-v0'"
        ) from None
    return get_dataset_path(dataset_id).absolute()  # Minari cannot write to a relative path.


def write_minari(
    dataset_id: str, metadata: dict[str, Any], chunks: Iterable[Demonstrations]
) -> None:
    """Build the dataset in a hidden folder, which Minari ignores, and then move it into place."""
    env = gymnasium.make("OFDM-v0", **metadata["environment"])
    with atomic(minari_folder(dataset_id)) as draft:
        draft.mkdir()
        storage = MinariStorage.new(
            draft / "data", env.observation_space, env.action_space, env.spec
        )
        for chunk in chunks:
            size = episodes_a_block(metadata["num_users"], metadata["num_subchannels"])
            for start in range(0, len(chunk.seeds), size):
                storage.update_episodes(_buffers(chunk.part(start, start + size), metadata))
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": metadata["teacher"],
                "description": f"OFDM-v0 played by {metadata['teacher']}, seed {metadata['seed']}",
                "ref_min_score": metadata["random_return"],
                "ref_max_score": metadata["expert_return"],
                "num_episodes_average_score": metadata["reference_episodes"],
                _OURS: header("dataset") | metadata,
            }
        )
    namespace = parse_dataset_id(dataset_id)[0]
    if namespace is not None and namespace not in list_local_namespaces():
        create_namespace(namespace)


def _buffers(shown: Demonstrations, metadata: dict[str, Any]) -> Iterator[EpisodeBuffer]:
    rules = metadata["environment"]
    played = replay(shown, rules["action_mode"], rules["reward"])
    is_last = np.arange(metadata["num_subchannels"]) == metadata["num_subchannels"] - 1
    for index, seed in enumerate(shown.seeds.tolist()):
        fields: dict[str, Any] = {
            "observations": {key: value[index] for key, value in played.observations.items()},
            "infos": {key: value[index] for key, value in played.infos.items()},
            "actions": played.actions[index],
            "rewards": played.rewards[index],
            "terminations": is_last,
            "truncations": np.zeros_like(is_last),
        }
        yield EpisodeBuffer(seed=seed, **fields)


class MinariDataset(Dataset):
    def __init__(self, folder: Path) -> None:
        with reading(folder):
            stored = MinariStorage.read_raw_metadata(folder / "data")
            super().__init__(folder, check_header(stored.get(_OURS), "dataset", folder))
            self._storage = MinariStorage.read(folder / "data")
        self._read(len(self) - 1, len(self))  # Find a truncated file now, not during training.

    def _read(self, start: int, stop: int) -> Trajectories:
        with reading(self.path):
            episodes = list(self._storage.get_episodes(range(start, stop)))
            return Trajectories(
                observations=stack([episode["observations"] for episode in episodes], axis=0),
                infos=stack([episode["infos"] for episode in episodes], axis=0),
                actions=np.stack([episode["actions"] for episode in episodes]),
                rewards=np.stack([episode["rewards"] for episode in episodes]),
            )
