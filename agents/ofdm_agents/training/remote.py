"""Run a job on a worker that shares no disk with the driver: files travel as bytes."""

import tempfile
from pathlib import Path

from ofdm_agents.common.storage import write_bytes
from ofdm_agents.datasets.load import load_dataset
from ofdm_agents.training.loop import Job, run_job

Files = dict[str, bytes]


def pack(path: Path) -> Files:
    """A file or a folder, by paths that start with its own name."""
    files = [path] if path.is_file() else [item for item in path.rglob("*") if item.is_file()]
    return {file.relative_to(path.parent).as_posix(): file.read_bytes() for file in files}


def unpack(files: Files, parent: Path) -> None:
    for name, content in files.items():
        write_bytes(parent / name, content)


def run_elsewhere(dataset: Files, item: tuple[Job, str]) -> Files:
    """Run the job in a temporary folder of the given name, and return that folder's files."""
    job, name = item
    with tempfile.TemporaryDirectory() as scratch:
        inputs, folder = Path(scratch, "inputs"), Path(scratch, "outputs", name)
        if dataset:
            unpack(dataset, inputs)
            job = job._replace(dataset=load_dataset(next(inputs.iterdir())))
        run_job(job, folder, show_progress=False)
        return pack(folder)
