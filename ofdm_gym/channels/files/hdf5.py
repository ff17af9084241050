"""HDF5: plain, and as MATLAB's version 7.3, which reverses the axes. Other files are never opened.

This module imports h5py, which is slow, so it is itself imported only when needed.
"""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import h5py
import numpy as np

from ofdm_gym.channels.files import contents, matlab
from ofdm_gym.channels.files.binary import array_contents, is_numeric
from ofdm_gym.channels.files.contents import Contents, cell_array, not_numbers, prefixed
from ofdm_gym.common.checks import Array, InputError

Member: TypeAlias = h5py.Group | h5py.Dataset | None

_LEAST_BYTES = 96  # HDF5 notices truncation only once it has read this much.
_ELSEWHERE = contents.unreadable("stored in another file")


def open_hdf5(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if "truncated file" in str(error) or path.stat().st_size < _LEAST_BYTES:
            raise InputError(matlab.TRUNCATED) from None
        raise


def hdf5_contents(file: h5py.File, has_matlab_header: bool, variable: str | None) -> Contents:
    members = dict(_members(file))
    if has_matlab_header or any(_text(item, "MATLAB_class") for item in members.values()):
        return prefixed(
            (name, _matlab_variable(item))
            for name, item in members.items()
            if not name.startswith("#") and matlab.is_wanted(name, variable)
        )
    links: list[tuple[str, object]] = []
    file.visititems_links(lambda name, link: links.append((name, link)))
    entries = {}
    for name, link in links:
        if isinstance(link, h5py.ExternalLink):
            entries[name] = _ELSEWHERE
        elif isinstance(link, h5py.HardLink) and isinstance(item := file[name], h5py.Dataset):
            entries |= prefixed([(name, _dataset(item, is_reversed=False))])
    return entries


def _members(group: h5py.Group) -> Iterator[tuple[str, Member]]:
    """Yield a group's members. Soft links are skipped, and a link to another file gives None."""
    for name in group:
        link = group.get(name, getlink=True)
        if not isinstance(link, h5py.SoftLink):
            yield name, group[name] if isinstance(link, h5py.HardLink) else None


def _text(item: Member, attribute: str) -> str:
    value = "" if item is None else item.attrs.get(attribute, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _dataset(item: h5py.Dataset, is_reversed: bool) -> Contents:
    if item.external or item.is_virtual:
        return {"": _ELSEWHERE}
    if not item.size:
        return {"": not_numbers("empty")}
    read = functools.partial(_read, item.file, item.ref, is_reversed)
    dtype = np.dtype(str) if h5py.check_string_dtype(item.dtype) else item.dtype
    if dtype.hasobject:
        return {"": contents.unreadable("records, references or lists")}
    entries = array_contents(item.shape[::-1] if is_reversed else item.shape, dtype, read)
    if is_reversed or not is_numeric(dtype):
        return entries
    unit = " ".join(_text(item, name) for name in item.attrs if name.lower() in ("unit", "units"))
    return {"": entries[""]._replace(note=unit, candidate="no" if item.is_scale else "yes")}


def _read(file: h5py.File, reference: h5py.Reference, is_reversed: bool) -> Array:
    values = np.asarray(file[reference][()])
    return values.T if is_reversed else values


def _matlab_variable(item: Member) -> Contents:
    try:
        return _matlab_value(item, matlab.PartCounter(), 0)
    except matlab.BeyondLimitsError as error:
        return {"": error.entry}


def _matlab_value(item: Member, parts: matlab.PartCounter, depth: int) -> Contents:
    if item is None:
        return {"": _ELSEWHERE}
    is_group = isinstance(item, h5py.Group)
    kind = _text(item, "MATLAB_class") or ("struct" if is_group else "double")
    if item.attrs.get("MATLAB_empty"):
        return {"": not_numbers("empty")}
    if "MATLAB_sparse" in item.attrs and kind != "logical":
        return {"": matlab.other_class("sparse")}
    if is_group and kind == "struct":
        fields = dict(_members(item))
        parts.add(len(fields), depth)
        return _structs(fields, parts, depth)
    if kind == "cell" and _holds_references(item):
        return cell_array(item.shape[::-1], _targets(item, parts, depth), "{}")
    if kind in matlab.NUMBER_CLASSES and not is_group:
        return _dataset(item, is_reversed=True)
    return {"": matlab.other_class(kind)}


def _structs(fields: dict[str, h5py.Dataset], parts: matlab.PartCounter, depth: int) -> Contents:
    """In a struct array, each field is an array of references that has no class of its own."""
    names, items = [f".{name}" for name in fields], list(fields.values())
    if not items:
        return {"": not_numbers("empty")}
    if not all(_holds_references(item) and not _text(item, "MATLAB_class") for item in items):
        values = [_matlab_value(item, parts, depth + 1) for item in items]
        return prefixed(zip(names, values, strict=True))
    columns = [_targets(item, parts, depth) for item in items]
    structs = [prefixed(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    return cell_array(items[0].shape[::-1], structs, "()")


def _holds_references(item: Member) -> bool:
    if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
        return False
    return h5py.check_ref_dtype(item.dtype) is h5py.Reference


def _targets(item: h5py.Dataset, parts: matlab.PartCounter, depth: int) -> list[Contents]:
    parts.add(item.size, depth)
    file = item.file
    return [_matlab_value(file[reference], parts, depth + 1) for reference in np.ravel(item[()])]
