"""Minari datasets, in Minari's own folder. Nothing is uploaded or downloaded."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import gymnasium
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import parse_dataset_id
from minari.dataset.minari_storage import MinariStorage
from minari.namespace import create_namespace, list_local_namespaces

from ofdm_agents.common.nested import Nested, stack, take
from ofdm_agents.common.storage import atomic, check_header, header, reading
from ofdm_agents.datasets.dataset import Dataset, episodes_per_block
from ofdm_agents.datasets.demonstrations import Trajectories, trajectories_type
from ofdm_agents.datasets.minari_checks import (
    LABELS,
    Episode,
    aligned_infos,
    check_ending,
    checked_fields,
    describe_recording,
)
from ofdm_agents.datasets.minari_ids import DATA, minari_folder
from ofdm_agents.datasets.recorder import Chunk, Metadata
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import Array, InputError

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
            self._storage = MinariStorage.read(folder / DATA)
            if _OURS in stored:
                metadata = check_header(stored[_OURS], "dataset", folder)
            else:
                metadata = describe_recording(self._storage, folder)
            self._indices = np.arange(stored["total_episodes"]) if indices is None else indices
            if not len(self._indices):
                raise InputError(f"no episodes of {folder} are left; filter or split it otherwise")
            lengths = {}
            if _OURS not in stored or metadata["episodes"] != stored["total_episodes"]:
                about = self._storage.get_episode_metadata(self._indices)
                lengths = {int(each["id"]): int(each["total_steps"]) for each in about}
            if _OURS not in stored:
                metadata["episode_steps"] = max(lengths.values())
            super().__init__(folder, metadata | {"episodes": len(self._indices)})
            for number, steps in lengths.items():
                self._check_length(number, steps)
            (first,) = self._storage.get_episodes(self._indices[:1])
            self._info_keys = aligned_infos(first).keys() - {LABELS}
        if left_out := (first["infos"] or {}).keys() - {*self.episodes(0, 1).infos}:
            warnings.warn(
                f"the infos {', '.join(sorted(left_out))} of {folder} are left out, as they do not "
                "have one entry for the reset and one for each step",
                stacklevel=3,
            )
        self._read(len(self) - 1, len(self))  # Find a truncated file now, not during training.

    def _read(self, start: int, stop: int) -> Trajectories:
        with reading(self.path):
            episodes = self._storage.get_episodes(self._indices[start:stop])
            fields = stack([self._fields(episode) for episode in episodes], axis=0)
        return trajectories_type(self.env_id)(**fields)

    def _fields(self, episode: Episode) -> dict[str, Nested]:
        """Read and check one episode, which another program may have recorded or appended."""
        self._check_length(episode["id"], len(episode["rewards"]))
        try:
            check_ending(episode, self.env_id)
            fields = checked_fields(episode, self._storage, self._info_keys)
            infos, given = fields["infos"], episode["infos"] or {}
            steps = fields["observations"], fields["actions"]
            for key, values in self._recorder.implied_infos(*steps, self.action_mode).items():
                if key in given and np.size(given[key][0]) != values[0].size:
                    raise InputError(f"its {key} does not fit the dataset's spaces")
                infos[key] = values
        except InputError as fault:
            raise self._refusal(episode["id"], f"cannot be read: {fault}") from None
        return fields

    def _check_length(self, number: int, steps: int) -> None:
        if steps != self.episode_steps:
            raise self._refusal(number, f"has {steps} steps, not {self.episode_steps}")

    def _refusal(self, number: int, fault: str) -> InputError:
        return InputError(
            f"episode {number} of {self.path} {fault}. Record it again, or leave it out with "
            "Minari's filter_episodes and pass the result to load_dataset"
        )
