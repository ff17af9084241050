"""Run a job on a worker that shares no disk with the driver: files travel as bytes."""

import functools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ofdm_agents.common.storage import write_bytes
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.load import load_dataset
from ofdm_agents.training.job import Job
from ofdm_agents.training.loop import run_job

Files = dict[str, bytes]


def run_jobs(mapper: Any, jobs: Sequence[Job], folders: Sequence[Path]) -> Iterator[None]:
    """Run the seeds of one run through `mapper`, and yield as each one's folder arrives."""
    work = functools.partial(run_elsewhere, [pack(d.path) for d in jobs[0].material.datasets])
    items = [(_with_datasets(job, []), f.name) for job, f in zip(jobs, folders, strict=True)]
    for files in mapper(work, items):
        unpack(files, folders[0].parent)
        yield


def pack(path: Path) -> Files:
    """A file or a folder, by paths that start with its own name."""
    files = [path] if path.is_file() else [item for item in path.rglob("*") if item.is_file()]
    return {file.relative_to(path.parent).as_posix(): file.read_bytes() for file in files}


def unpack(files: Files, parent: Path) -> None:
    for name, content in files.items():
        write_bytes(parent / name, content)


def run_elsewhere(datasets: Sequence[Files], item: tuple[Job, str]) -> Files:
    """Run the job in a temporary folder of the given name, and return that folder's files."""
    job, name = item
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "outputs", name)
        loaded = [_load(files, Path(scratch, str(place))) for place, files in enumerate(datasets)]
        run_job(_with_datasets(job, loaded), folder, show_progress=False)
        return pack(folder)


def _load(files: Files, parent: Path) -> Dataset:
    unpack(files, parent)
    return load_dataset(next(parent.iterdir()))


def _with_datasets(job: Job, datasets: Sequence[Dataset]) -> Job:
    return job._replace(material=job.material._replace(datasets=datasets))
