"""Open a binary file by its signature, or say why it cannot be read.

This module and `workbook` are imported at first use, to keep `import ofdm_gym` quick.
"""

import contextlib
import functools
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ofdm_gym.channels.files import binary, matlab, matlab5, signatures
from ofdm_gym.channels.files.contents import Contents
from ofdm_gym.channels.files.times import is_time
from ofdm_gym.common.checks import InputError


@contextlib.contextmanager
def open_container(path: Path, variable: str | None = None) -> Iterator[Contents]:
    """Entries can be read inside the block. Given `variable`, unrelated ones may be left out."""
    head = signatures.read_head(path)
    container = signatures.container_of(head)
    with reporting_damage(), contextlib.ExitStack() as opened:
        if container == signatures.NPY:
            contents = binary.npy_contents(lambda: path.open("rb"), path.stat().st_size)
            yield {name.removeprefix("."): entry for name, entry in contents.items()}
        elif container == signatures.ZIP:
            yield binary.npz_contents(opened.enter_context(open_zip(path)))
        elif container == signatures.MATLAB_4:
            yield matlab.version_4_contents(path)
        elif container == signatures.MATLAB_5:
            file = opened.enter_context(path.open("rb"))
            yield _listed(functools.partial(matlab5.version_5_contents, file), variable)
        elif container == signatures.HDF5:
            from ofdm_gym.channels.files import hdf5

            root = opened.enter_context(hdf5.open_hdf5(path))
            listed = functools.partial(hdf5.hdf5_contents, root, head.startswith(b"MATLAB"))
            yield _listed(listed, variable)
        else:
            raise _wrong_kind(path, head)


def _listed(contents_for: Callable[[str | None], Contents], variable: str | None) -> Contents:
    """List everything if `variable` is not found, so that the error can offer the names."""
    contents = contents_for(variable)
    return contents_for(None) if all(map(is_time, contents)) else contents


def open_zip(path: Path) -> zipfile.ZipFile:
    head = signatures.read_head(path)
    if signatures.container_of(head) != signatures.ZIP:
        raise _wrong_kind(path, head)
    if not zipfile.is_zipfile(path):  # It lacks the directory with which an archive ends.
        raise InputError(matlab.TRUNCATED)
    return zipfile.ZipFile(path)


def _wrong_kind(path: Path, head: bytes) -> InputError:
    if not head:
        return InputError("it is empty, so it was truncated or never written; save it again")
    if signatures.is_cut_short(head):
        return InputError(matlab.TRUNCATED)
    return InputError(f"it is not a {path.suffix.lower()} file, but {signatures.describe(head)}")


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, PermissionError, MemoryError, ImportError, Warning):
        raise
    except Exception as error:  # Parsers raise a dozen different types on a damaged file.
        raise InputError(
            f"it is damaged, or uses a feature that cannot be read ({error}); save it again"
        ) from None
