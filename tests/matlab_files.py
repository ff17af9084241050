"""Write what MATLAB writes and `scipy.io.savemat` cannot: version 7.3, and objects."""

import struct
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import scipy.io
import scipy.sparse


class Object(NamedTuple):
    """A top-level value of this class, such as "string" or "table"."""

    kind: str


def cells(values, shape=(1, -1)):
    array = np.empty(len(values), object)
    for at, value in enumerate(values):
        array[at] = value
    return array.reshape(shape)


def structs(**fields):
    """A 1 x n struct array from n values for each field."""
    return np.rec.fromarrays([cells(values) for values in fields.values()], names=list(fields))


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(kind, shape, name, *parts):
    dimensions = element(5, struct.pack(f"<{len(shape)}I", *shape)) if shape else b""
    header = element(6, struct.pack("<II", kind, 0)) + dimensions + element(1, name.encode())
    return element(14, header + b"".join(parts))


def save_mat_5(path, variables, **options):
    objects = {name: value for name, value in variables.items() if isinstance(value, Object)}
    scipy.io.savemat(path, {n: v for n, v in variables.items() if n not in objects}, **options)
    with Path(path).open("ab") as file:
        for name, value in objects.items():
            handle = matrix(13, (2, 1), "", element(6, bytes(8)))
            file.write(
                matrix(17, (), name, element(1, b"MCOS"), element(1, value.kind.encode()), handle)
            )
        if objects:  # MATLAB keeps the objects' data in a variable without a name.
            file.write(matrix(9, (1, 16), "", element(2, bytes(range(16)))))


def save_mat_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        file["#subsystem#/MCOS"] = np.arange(16)
        for name, value in variables.items():
            _store(file, name, value)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def _store(group, name, value):
    if isinstance(value, Object):
        kind, group[name] = value.kind, np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])
    elif isinstance(value, str):
        kind, group[name] = "char", np.uint16([list(value.encode())]).T
    elif scipy.sparse.issparse(value):
        kind, group[f"{name}/data"] = "double", value.data
        group[name].attrs["MATLAB_sparse"] = value.shape[0]
    elif isinstance(value, dict):
        kind = "struct"
        for field, inner in value.items():
            _store(group.require_group(name), field, inner)
    elif (value := np.atleast_2d(value)).dtype.names:
        kind = "struct"
        for field in value.dtype.names:
            _store_references(group.require_group(name), field, value[field])
    elif value.dtype == object:
        kind = "cell"
        _store_references(group, name, value)
    elif value.size == 0:
        kind, group[name] = "double", np.uint64(value.shape)
        group[name].attrs["MATLAB_empty"] = 1
    elif value.dtype.kind == "c":
        kind = "double"
        group[name] = np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag")
    else:
        kind, group[name] = "double", value.T
    group[name].attrs["MATLAB_class"] = np.bytes_(kind)
    return group[name]


def _store_references(group, name, values):
    references = group.create_dataset(name, values.shape[::-1], h5py.ref_dtype)
    for at in np.ndindex(values.shape):
        holder = group.file["#refs#"].create_group(str(len(group.file["#refs#"])))
        references[at[::-1]] = _store(holder, "value", values[at]).ref
