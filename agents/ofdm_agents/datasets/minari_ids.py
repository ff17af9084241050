"""Minari's ids, which are also paths in its folder."""

from pathlib import Path

from minari.dataset.minari_dataset import parse_dataset_id
from minari.storage import get_dataset_path

from ofdm_gym import InputError

DATA = "data"  # Minari takes any folder that holds this for a dataset, and looks no deeper.


def minari_folder(dataset_id: str) -> Path:
    try:
        parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise InputError(
            f"{dataset_id!r} is neither an .npz file nor a Minari id such as 'ofdm/paper/expert-v0'"
        ) from None
    return get_dataset_path(dataset_id).absolute()  # Minari cannot write to a relative path.


def folder_to_write(dataset_id: str) -> Path:
    """Refuses an id that would hide a dataset from Minari, itself included, or delete another."""
    folder, parts = minari_folder(dataset_id), dataset_id.split("/")
    if "" in parts:
        raise InputError(f"the id {dataset_id!r} has an empty part; remove the doubled slash")
    if DATA in map(str.lower, parts):  # Some file systems ignore case.
        raise InputError(
            f"the id {dataset_id!r} has a part named {DATA!r}, and Minari would take the folder "
            "above it for a dataset; choose another id, or end a file's name in .npz"
        )
    for outer in ("/".join(parts[:length]) for length in range(1, len(parts))):
        if (get_dataset_path(outer) / DATA).exists():
            raise InputError(
                f"the id {dataset_id!r} lies inside the dataset {outer!r}, where Minari would not "
                "find it; choose another id"
            )
    inner = sorted(path.name for path in folder.glob("[!.]*") if path.is_dir())
    if others := [name for name in inner if name != DATA]:
        raise InputError(
            f"the id {dataset_id!r} names a folder that holds {', '.join(others)}, which a "
            "dataset there would replace; choose another id"
        )
    return folder
