"""Open a dataset of either format."""

import os
from pathlib import Path

from ofdm_agents.common.storage import PathLike
from ofdm_agents.datasets.compact import CompactDataset
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.minari_format import MinariDataset, minari_folder
from ofdm_gym import InputError


def is_compact(name: PathLike) -> bool:
    return Path(name).suffix.lower() == ".npz"


def load_dataset(source: PathLike) -> Dataset:
    """Open an .npz file, a Minari dataset's id, or a Minari dataset's folder."""
    if is_compact(source):
        return CompactDataset(Path(source))
    is_folder = (Path(source) / "data").is_dir()
    folder = Path(source) if is_folder else minari_folder(os.fspath(source))
    if not folder.is_dir():
        raise InputError(
            f"there is no dataset {source} in {folder}; `minari list local` shows yours"
        )
    return MinariDataset(folder)
