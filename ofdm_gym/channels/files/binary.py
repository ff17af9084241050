"""NumPy's files. Shapes come from the headers, before any array is allocated."""

import functools
import math
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from ofdm_gym.channels.files.contents import Contents, Entry, not_numbers, unreadable
from ofdm_gym.channels.files.matlab import TRUNCATED
from ofdm_gym.channels.unfolding import Shape
from ofdm_gym.common.checks import Array, InputError

_PART_NAMES = ({"real", "imag"}, {"re", "im"}, {"r", "i"})
_NOT_NUMBERS = {"b": "logical values", "U": "text", "S": "text", "m": "times", "M": "times"}


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Numbers, or records of a real and an imaginary part."""
    if dtype.names is None:
        return dtype.kind in "iufc"
    is_pair = sorted(name.lower() for name in dtype.names) in map(sorted, _PART_NAMES)
    return is_pair and all(dtype[name].kind in "iuf" for name in dtype.names)


def as_complex(values: Array) -> Array:
    """Join records of two parts. Other arrays are returned as they are."""
    if values.dtype.names is None:
        return values
    imaginary, real = sorted(values.dtype.names, key=str.lower)
    return np.asarray(values[real] + 1j * values[imaginary])


def npy_entry(open_file: Callable[[], IO[bytes]], length: int) -> Entry:
    with open_file() as file:
        try:
            shape, dtype = _npy_header(file)
        except ValueError as error:
            if str(error).startswith("EOF"):
                raise InputError(TRUNCATED) from None
            raise
        is_whole = file.tell() + math.prod(shape) * dtype.itemsize <= length

    def read() -> Array:
        if not is_whole:
            raise InputError(TRUNCATED)
        with open_file() as file:
            return as_complex(np.lib.format.read_array(file, allow_pickle=False))

    if is_numeric(dtype):
        return Entry(shape, read)
    if dtype.kind in _NOT_NUMBERS:
        return not_numbers(_NOT_NUMBERS[dtype.kind])
    what = "Python objects, which are never unpickled" if dtype.kind == "O" else "records"
    entry = unreadable(what, shape if math.prod(shape) > 1 else None)
    return entry if shape else entry._replace(candidate="unlikely")  # most often a dict of settings


def npz_contents(archive: zipfile.ZipFile) -> Contents:
    contents = {
        member.filename.removesuffix(".npy"): npy_entry(
            functools.partial(archive.open, member), member.file_size
        )
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }
    if archive.namelist() and not contents:
        raise InputError(
            "it is a zip archive without NumPy arrays, such as a PyTorch file or a workbook; "
            "unpack it, correct its extension, or save the array with numpy.save"
        )
    return contents


def read_npy_stream(file: IO[bytes], check_shape: Callable[[Shape], object]) -> Array:
    shape, dtype = _npy_header(file)
    if dtype.kind not in "iufc":
        raise InputError(
            f"it holds {dtype} values, not numbers, and objects are never unpickled; "
            "save one float or complex array"
        )
    check_shape(shape)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _npy_header(file: IO[bytes]) -> tuple[Shape, np.dtype[np.generic]]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype
