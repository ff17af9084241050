"""Open a binary file by its signature, or say why it cannot be read.

This module and `workbook` are imported at first use, to keep `import ofdm_gym` quick.
"""

import contextlib
import functools
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ofdm_gym.channels.files import binary, matlab, matlab5, signatures
from ofdm_gym.channels.files.contents import Contents
from ofdm_gym.common.checks import InputError


@contextlib.contextmanager
def open_container(path: Path, variable: str | None = None) -> Iterator[Contents]:
    """Entries can be read inside the block. Given `variable`, unrelated ones may be left out."""
    head = signatures.read_head(path)
    container = signatures.container_of(head)
    with reporting_damage(), contextlib.ExitStack() as opened:
        if container == signatures.NPY:
            if variable is not None:
                raise InputError("a .npy file holds one array; leave variable out")
            yield {"": binary.npy_entry(lambda: path.open("rb"), path.stat().st_size)}
        elif container == signatures.ZIP:
            yield binary.npz_contents(opened.enter_context(open_zip(path)))
        elif container == signatures.MATLAB_4:
            yield matlab.version_4_contents(path)
        elif container == signatures.MATLAB_5:
            yield matlab5.version_5_contents(opened.enter_context(path.open("rb")), variable)
        elif container == signatures.HDF5:
            from ofdm_gym.channels.files import hdf5

            root = opened.enter_context(hdf5.open_hdf5(path))
            listed = functools.partial(hdf5.hdf5_contents, root, head.startswith(b"MATLAB"))
            yield listed(variable) or listed(None)
        else:
            raise _wrong_kind(path, head)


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
