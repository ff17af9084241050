"""NumPy and MATLAB files. Shapes are checked from the header, before any array is allocated."""

import math
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ofdm_gym._checks import Array, InputError, check_choice

Shape = tuple[int, ...]
ShapeCheck = Callable[[Shape], object]
Reader = Callable[[Path, str | None, ShapeCheck], Array]

_MATLAB_NUMBERS = {"double", "single"} | {f"{u}int{8 << n}" for u in ("", "u") for n in range(4)}


def read(reader: Reader, path: Path, variable: str | None, check_shape: ShapeCheck) -> Array:
    try:
        return reader(path, variable, check_shape)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # Parsers raise a dozen different types on a damaged file.
        raise InputError(
            f"it is truncated, or not a {path.suffix.lower()} file ({error}); save it again"
        ) from None


def read_npy(path: Path, variable: str | None, check_shape: ShapeCheck) -> Array:
    if variable is not None:
        raise InputError("a .npy file holds one array; leave variable out")
    with path.open("rb") as file:
        return read_npy_stream(file, check_shape)


def read_npz(path: Path, variable: str | None, check_shape: ShapeCheck) -> Array:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    shape, dtype = _npy_header(file)
                if dtype.kind in "iufc":
                    shapes[member.removesuffix(".npy")] = shape
        with archive.open(f"{_choose(shapes, variable)}.npy") as file:
            return read_npy_stream(file, check_shape)


def read_npy_stream(file: IO[bytes], check_shape: ShapeCheck) -> Array:
    shape, dtype = _npy_header(file)
    if dtype.kind not in "iufc":
        raise InputError(
            f"it holds {dtype} values, not numbers, and objects are never unpickled; "
            "save one float or complex array"
        )
    check_shape(shape)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _npy_header(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def read_mat(path: Path, variable: str | None, check_shape: ShapeCheck) -> Array:
    # Both are slow to import, and most programs need neither.
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        return _read_mat_73(path, variable, check_shape)
    listing = scipy.io.whosmat(path, appendmat=False)
    shapes = {name: shape for name, shape, kind in listing if kind in _MATLAB_NUMBERS}
    name = _choose(shapes, variable)
    check_shape(shapes[name])
    return np.asarray(scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name])


def _read_mat_73(path: Path, variable: str | None, check_shape: ShapeCheck) -> Array:
    """Version 7.3 is HDF5, with the axes reversed and complex numbers as pairs of fields."""
    import h5py

    def is_numeric(item: Any) -> bool:
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return False
        kind = item.attrs.get("MATLAB_class", "double")
        is_number = (kind.decode() if isinstance(kind, bytes) else kind) in _MATLAB_NUMBERS
        is_complex = set(item.dtype.names or ()) == {"real", "imag"}
        is_empty = "MATLAB_empty" in item.attrs
        return is_number and not is_empty and (item.dtype.kind in "iufc" or is_complex)

    with h5py.File(path, "r") as file:
        names = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        shapes = {name: file[name].shape[::-1] for name in names if is_numeric(file[name])}
        name = _choose(shapes, variable)
        check_shape(shapes[name])
        values = np.asarray(file[name][()])
    return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T


def _choose(shapes: Mapping[str, Shape], variable: str | None) -> str:
    if not shapes:
        raise InputError(
            "it has no numeric array (structs, cells, sparse matrices and objects are not read); "
            "save the gains as a plain array of their own"
        )
    if variable is not None:
        check_choice("variable", variable, shapes)
        return variable
    candidates = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
    if len(candidates) > 1:
        listing = ", ".join(f"{name} {shapes[name]}" for name in candidates)
        raise InputError(f"it has several variables: {listing}; choose with variable= (--variable)")
    return candidates[0]
