"""The compact .npz format: problems and picks in chunks, and no observations."""

import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.storage import atomic, check_header, header, reading
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import Demonstrations, Trajectories, replay
from ofdm_gym import Problem
from ofdm_gym._checks import MAX_VALUES, Array
from ofdm_gym.channels.files.binary import read_npy_stream

_ARRAYS = ("gains", "min_rates", "seeds", "actions", "teacher_actions")


def write_compact(path: Path, metadata: dict[str, Any], chunks: Iterable[Demonstrations]) -> None:
    """Every chunk but the last holds `metadata["chunk_size"]` episodes."""
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:

        def add(name: str, array: Array) -> None:
            # A ZipInfo of our own has a fixed date, so equal datasets are equal files.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)

        for number, (problems, *picks) in enumerate(chunks):
            arrays: list[Any] = [problems.gains, problems.min_rates, *picks]
            for name, array in zip(_ARRAYS, arrays, strict=True):
                add(f"{name}_{number}", array)
        add("metadata", np.frombuffer(json.dumps(header("dataset") | metadata).encode(), np.uint8))


class CompactDataset(Dataset):
    def __init__(self, path: Path) -> None:
        with reading(path), zipfile.ZipFile(path) as archive:
            has_metadata = "metadata.npy" in archive.namelist()
            document = json.loads(_member(archive, "metadata").tobytes()) if has_metadata else None
            super().__init__(path, check_header(document, "dataset", path))
            archive.getinfo(f"actions_{(len(self) - 1) // self.metadata['chunk_size']}.npy")

    def demonstrations(self, start: int, stop: int) -> Demonstrations:
        size = self.metadata["chunk_size"]
        numbers = range(start // size, (stop - 1) // size + 1)
        with reading(self.path), zipfile.ZipFile(self.path) as archive:
            gains, min_rates, *picks = (
                np.concatenate([_member(archive, f"{name}_{number}") for number in numbers])[
                    start - numbers[0] * size : stop - numbers[0] * size
                ]
                for name in _ARRAYS
            )
        return Demonstrations(Problem(gains, min_rates, self.metadata["power_budget"]), *picks)

    def _read(self, start: int, stop: int) -> Trajectories:
        rules = self.metadata["environment"]
        return replay(self.demonstrations(start, stop), rules["action_mode"], rules["reward"])


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    def check_shape(shape: tuple[int, ...]) -> None:
        if np.prod(shape, dtype=float) > MAX_VALUES:
            raise ValueError(f"{name} claims the shape {shape}")

    with archive.open(f"{name}.npy") as member:
        return read_npy_stream(member, check_shape)
