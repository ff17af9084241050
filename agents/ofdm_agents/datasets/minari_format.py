"""Minari datasets, in Minari's own folder. Nothing is uploaded or downloaded."""

import json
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

from ofdm_agents.common.nested import stack, take
from ofdm_agents.common.storage import atomic, check_header, header, reading
from ofdm_agents.datasets.dataset import Dataset, episodes_per_block
from ofdm_agents.datasets.demonstrations import Trajectories, as_labels, trajectories_type
from ofdm_agents.datasets.minari_ids import DATA, minari_folder
from ofdm_agents.datasets.recorder import Chunk, Metadata
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.envs.registry import env_ids

_OURS = "ofdm_gym"  # our entry in Minari's metadata


def write_minari(dataset_id: str, metadata: Metadata, chunks: Iterable[Chunk]) -> None:
    """Build the dataset in a hidden folder, which Minari ignores, and then move it into place."""
    env_id, teacher, size = metadata["env_id"], metadata["teacher"], episodes_per_block(metadata)
    env = gymnasium.make(env_id, **metadata["environment"])
    recorder = tools_for(env_id).recorder_type()
    with atomic(minari_folder(dataset_id)) as draft:
        draft.mkdir()
        storage = MinariStorage.new(draft / DATA, env.observation_space, env.action_space, env.spec)
        for chunk in chunks:
            for start in range(0, len(chunk["seeds"]), size):
                block = take(chunk, np.s_[start : start + size])
                storage.update_episodes(_buffers(recorder.replay(block, metadata), block["seeds"]))
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": teacher,
                "description": f"{env_id} with the teacher {teacher}, seed {metadata['seed']}",
                "ref_min_score": metadata["random_return"],
                "ref_max_score": metadata["expert_return"],
                "num_episodes_average_score": metadata["reference_episodes"],
                _OURS: header("dataset") | metadata,
            }
        )
    namespace = parse_dataset_id(dataset_id)[0]
    if namespace is not None and namespace not in list_local_namespaces():
        create_namespace(namespace)


def _buffers(episodes: Trajectories, seeds: Array) -> Iterator[EpisodeBuffer]:
    ends = {"terminations": episodes.terminations, "truncations": episodes.truncations}
    for index, seed in enumerate(seeds.tolist()):
        yield EpisodeBuffer(seed=seed, **take(episodes._asdict() | ends, index))


class MinariDataset(Dataset):
    """All the episodes in `folder`, or those that one of Minari's splits or filters chose.

    Minari's own operations do not update our entry in its metadata, and combining drops it. So
    the episodes are counted as Minari counts them.
    """

    def __init__(self, folder: Path, indices: Array | None = None) -> None:
        with reading(folder):
            stored = MinariStorage.read_raw_metadata(folder / DATA)
            ours = _our_entry(stored, folder)
            self._indices = np.arange(stored["total_episodes"]) if indices is None else indices
            if not len(self._indices):
                raise InputError(f"no episodes of {folder} are left; filter or split it otherwise")
            self._storage = MinariStorage.read(folder / DATA)
            if "num_users" not in ours:
                ours |= self._sizes()
            super().__init__(folder, ours | {"episodes": len(self._indices)})
            (first,) = self._storage.get_episodes([0])
            self._info_keys = {*(first["infos"] or ()), "teacher_action", *self._recorder.infos}
        self._read(len(self) - 1, len(self))  # Find a truncated file now, not during training.

    def _sizes(self) -> Metadata:
        shapes = (part.shape for part in self._storage.observation_space.values())
        *_, users, subchannels = max(shapes, key=len)
        (first,) = self._storage.get_episode_metadata([0])
        steps = int(first["total_steps"])
        return {"num_users": users, "num_subchannels": subchannels, "episode_steps": steps}

    def _read(self, start: int, stop: int) -> Trajectories:
        with reading(self.path):
            episodes = self._storage.get_episodes(self._indices[start:stop])
            fields = stack([self._fields(episode) for episode in episodes], axis=0)
        return trajectories_type(self.env_id)(**fields)

    def _fields(self, episode: dict[str, Any]) -> dict[str, Any]:
        """An episode that others appended may be partial, or have no teacher but its actor."""
        name, steps = f"episode {episode['id']} of {self.path}", len(episode["rewards"])
        remedy = "leave it out with Minari's filter_episodes, and pass the result to load_dataset"
        if steps != self.episode_steps:
            raise InputError(f"{name} has {steps} steps, not {self.episode_steps}; {remedy}")
        infos = episode["infos"] or {}
        if "teacher_action" not in infos:
            infos["teacher_action"] = as_labels(episode["actions"], step_axis=0)
        if missing := self._info_keys - infos.keys():
            raise InputError(
                f"{name} lacks the infos {', '.join(sorted(missing))}; store it with the infos "
                f"of its reset and of each step, or {remedy}"
            )
        fields = {key: episode[key] for key in Trajectories._fields}
        return fields | {"infos": {key: infos[key] for key in sorted(self._info_keys)}}


def _our_entry(stored: dict[str, Any], folder: Path) -> Metadata:
    spec = json.loads(stored.get("env_spec", "{}"))
    if _OURS in stored or spec.get("id") not in env_ids():
        return check_header(stored.get(_OURS), "dataset", folder)
    if spec.get("additional_wrappers"):
        raise InputError(
            f"{folder} was recorded through wrappers, which may have changed its observations or "
            f"actions; record {spec['id']} itself, or read the dataset with Minari"
        )
    return {
        "env_id": spec["id"],
        "environment": spec["kwargs"],
        "combined_datasets": stored.get("combined_datasets", []),
    }
