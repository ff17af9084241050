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
    """Open a dataset of recorded episodes. The episodes are read only when you ask for them.

    Args:
        source: an .npz file, the id or folder of a Minari dataset, or a `minari.MinariDataset`,
            such as one that Minari has split or filtered.

    Returns:
        A `Dataset`, whose `batches` gives shuffled steps and whose `episodes` gives whole episodes.

    Example:
        >>> import ofdm_agents
        >>> name = ofdm_agents.create_dataset(10, "expert.npz", scenario="tiny")
        >>> batch = next(ofdm_agents.load_dataset(name).batches(32))
        >>> batch.observations["gains"].shape, batch.teacher_actions.shape
        ((32, 3, 8), (32,))
    """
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
