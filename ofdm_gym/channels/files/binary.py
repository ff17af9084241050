"""NumPy's files. Shapes come from the headers, before any array is allocated."""

import functools
import math
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from ofdm_gym.channels.files.contents import (
    Contents,
    Entry,
    label_array,
    prefixed,
    unreadable,
)
from ofdm_gym.channels.files.matlab import TRUNCATED
from ofdm_gym.channels.unfolding import Shape
from ofdm_gym.common.checks import Array, InputError

_PART_NAMES = ({"real", "imag"}, {"re", "im"}, {"r", "i"})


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


def array_contents(shape: Shape, dtype: np.dtype[Any], read: Callable[[], Array]) -> Contents:
    """One entry, or one for each field of an array of records."""
    if is_numeric(dtype):
        return {"": Entry(shape, lambda: as_complex(read()))}
    if dtype.kind in "bUS":
        return {"": label_array("logical values" if dtype.kind == "b" else "text", shape, read)}
    if dtype.kind in "mM":
        return {"": Entry(shape, lambda: _as_seconds(read()), "seconds", candidate="no")}
    if dtype.names and not dtype.hasobject:
        records = functools.cache(read)

        def field(name: str) -> Contents:
            own = dtype[name]
            return array_contents(shape + own.shape, own.base, lambda: records()[name])

        return prefixed((f".{name}", field(name)) for name in dtype.names)
    what = "Python objects, which are never unpickled" if dtype.hasobject else "raw bytes"
    entry = unreadable(what, shape if math.prod(shape) > 1 else None)
    return {"": entry if shape else entry._replace(candidate="unlikely")}  # a dict of settings


def _as_seconds(times: Array) -> Array:
    """Convert durations or dates to seconds. Dates are counted from the first one."""
    elapsed = times - times.flat[0] if times.dtype.kind == "M" else times
    return np.asarray(elapsed / np.timedelta64(1, "s"))


def npy_contents(open_file: Callable[[], IO[bytes]], length: int) -> Contents:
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
            return np.lib.format.read_array(file, allow_pickle=False)

    return array_contents(shape, dtype, read)


def npz_contents(archive: zipfile.ZipFile) -> Contents:
    contents = prefixed(
        (file.filename[:-4], npy_contents(functools.partial(archive.open, file), file.file_size))
        for file in archive.infolist()
        if file.filename.endswith(".npy")
    )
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
