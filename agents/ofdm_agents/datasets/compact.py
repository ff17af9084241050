"""The compact .npz format.

It stores no observations, only what is needed to replay the episodes, in chunks.
"""

import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.storage import atomic, check_header, header, reading
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import Trajectories
from ofdm_agents.datasets.recorder import Chunk, Metadata
from ofdm_gym.channels.files.binary import read_npy_stream
from ofdm_gym.common.checks import MAX_VALUES, Array


def write_compact(
    path: Path, metadata: Metadata, chunks: Iterable[Chunk], compress: bool = False
) -> None:
    """Every chunk but the last holds `metadata["chunk_size"]` episodes."""
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:

        def add(name: str, array: Array, deflate: bool = False) -> None:
            # A ZipInfo of our own has a fixed date, so equal datasets are equal files.
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED if deflate else zipfile.ZIP_STORED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)

        for number, chunk in enumerate(chunks):
            for name, array in chunk.items():
                add(f"{name}_{number}", array, compress)
        add("metadata", np.frombuffer(json.dumps(header("dataset") | metadata).encode(), np.uint8))


class CompactDataset(Dataset):
    def __init__(self, path: Path) -> None:
        with reading(path), zipfile.ZipFile(path) as archive:
            has_metadata = "metadata.npy" in archive.namelist()
            document = json.loads(_member(archive, "metadata").tobytes()) if has_metadata else None
            super().__init__(path, check_header(document, "dataset", path))
            archive.getinfo(f"seeds_{(len(self) - 1) // self.metadata['chunk_size']}.npy")
            members = archive.namelist()
        self._names = [name.removesuffix("_0.npy") for name in members if name.endswith("_0.npy")]

    def demonstrations(self, start: int, stop: int) -> Any:
        """The episodes as they are stored, without replaying them."""
        with reading(self.path):
            return self._recorder.restore(self._chunk(start, stop), self.metadata)

    def _read(self, start: int, stop: int) -> Trajectories:
        with reading(self.path):
            return self._recorder.replay(self._chunk(start, stop), self.metadata)

    def _chunk(self, start: int, stop: int) -> Chunk:
        size = self.metadata["chunk_size"]
        numbers = range(start // size, (stop - 1) // size + 1)
        rows = slice(start - numbers[0] * size, stop - numbers[0] * size)
        with zipfile.ZipFile(self.path) as archive:
            return {
                name: np.concatenate([_member(archive, f"{name}_{at}") for at in numbers])[rows]
                for name in self._names
            }


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    def check_shape(shape: tuple[int, ...]) -> None:
        if np.prod(shape, dtype=float) > MAX_VALUES:
            raise ValueError(f"{name} claims the shape {shape}")

    with archive.open(f"{name}.npy") as member:
        return read_npy_stream(member, check_shape)
