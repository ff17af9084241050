"""Open a dataset of either format."""

import os
from pathlib import Path

import minari

from ofdm_agents.common.storage import PathLike
from ofdm_agents.datasets.compact import CompactDataset
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.minari_format import MinariDataset
from ofdm_agents.datasets.minari_ids import DATA, minari_folder
from ofdm_gym import InputError


def is_compact(name: PathLike) -> bool:
    return Path(name).suffix.lower() == ".npz"


def load_dataset(source: PathLike | minari.MinariDataset) -> Dataset:
    """Open an .npz file, a Minari id or folder, or what Minari loaded, split or filtered."""
    if isinstance(source, minari.MinariDataset):
        return MinariDataset(source.storage.data_path.parent, source.episode_indices.copy())
    if is_compact(source):
        return CompactDataset(Path(source))
    is_folder = (Path(source) / DATA).is_dir()
    folder = Path(source) if is_folder else minari_folder(os.fspath(source))
    if not folder.is_dir():
        raise InputError(
            f"there is no dataset {source} in {folder}; `minari list local` shows yours"
        )
    return MinariDataset(folder)
