"""Train on a worker that shares no disk with the driver: files travel as bytes."""

import dataclasses
import functools
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.common.storage import write_bytes
from ofdm_agents.datasets.load import load_dataset
from ofdm_agents.training.experiment import Experiment
from ofdm_agents.training.loop import fit

Files = dict[str, bytes]


def fit_on_workers(
    mapper: Mapper, experiment: Experiment, folders: Mapping[int, Path]
) -> Iterator[None]:
    """Train each seed through `mapper`, and yield as its folder arrives."""
    datasets = [_pack(dataset.path) for dataset in experiment.datasets]
    work = functools.partial(_fit, dataclasses.replace(experiment, datasets=[]), datasets)
    names = [(seed, folder.name) for seed, folder in folders.items()]
    for folder, files in zip(folders.values(), mapper(work, names), strict=True):
        _unpack(files, folder.parent)
        yield


def _fit(experiment: Experiment, datasets: Sequence[Files], item: tuple[int, str]) -> Files:
    seed, name = item
    with tempfile.TemporaryDirectory() as scratch:
        paths = [_unpack(files, Path(scratch, str(at))) for at, files in enumerate(datasets)]
        experiment = dataclasses.replace(experiment, datasets=list(map(load_dataset, paths)))
        fit(experiment.with_seed(seed), folder := Path(scratch, "run", name), show_progress=False)
        return _pack(folder)


def _pack(path: Path) -> Files:
    """A file or a folder, by paths that start with its own name."""
    files = [path] if path.is_file() else [item for item in path.rglob("*") if item.is_file()]
    return {file.relative_to(path.parent).as_posix(): file.read_bytes() for file in files}


def _unpack(files: Files, parent: Path) -> Path:
    for name, content in files.items():
        write_bytes(parent / name, content)
    return parent / name.partition("/")[0]
