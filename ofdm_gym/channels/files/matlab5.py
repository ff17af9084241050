"""MATLAB's format 5, which `save` writes by default and with -v6 or -v7.

SciPy lists only top-level variables and loads each whole. Following the element tags here gives
the shapes inside structs and cells first, and then reads only the array that was chosen.
"""

import functools
import math
import os
import struct
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

import numpy as np

from ofdm_gym.channels.files import matlab
from ofdm_gym.channels.files.contents import Contents, Entry, cell_array, not_numbers, prefixed
from ofdm_gym.channels.files.inflate import Inflater
from ofdm_gym.channels.unfolding import Shape
from ofdm_gym.common.checks import Array, InputError

HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_INTEGER_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_DTYPES = _INTEGER_DTYPES | {7: "f4", 9: "f8"}
_CELL, _STRUCT, _OBJECT, _OPAQUE, _NUMBERS = 1, 2, 3, 17, range(6, 16)
_OTHER_CLASSES = {4: "char", 5: "sparse", 16: "function_handle"}
_IS_LOGICAL, _IS_COMPLEX = 0x200, 0x800
_MAX_HEADER_ELEMENT = 2**24


class _Element(NamedTuple):
    type: int
    start: int
    size: int
    end: int  # where the next element starts


class _Header(NamedTuple):
    flags: int
    shape: Shape
    name: str
    end: int


def version_5_contents(file: IO[bytes], variable: str | None) -> Contents:
    return prefixed(_variables(file, variable))


def _variables(file: IO[bytes], variable: str | None) -> Iterator[tuple[str, Contents]]:
    length = os.fstat(file.fileno()).st_size
    order = "<" if _read_at(file, 0, HEADER_BYTES - 2, 2) == b"IM" else ">"
    at, has_found = HEADER_BYTES, False
    while tag := _read_at(file, 0, at, 8):
        kind, size = struct.unpack(f"{order}II", tag.ljust(8, b"\0"))
        if not any(tag) and length - at < 8:
            return  # padding
        if len(tag) == 8 and kind not in (_MATRIX, _COMPRESSED):
            raise ValueError(f"no variable starts at byte {at}")
        if at + 8 + size > length:
            if variable is None or not has_found:
                raise InputError(matlab.TRUNCATED)
            return  # What was asked for came before the cut.
        if kind == _COMPRESSED:
            found = _Variable(Inflater(file, at + 8, size).read, order, is_compressed=True)
        else:
            found = _Variable(functools.partial(_read_at, file, at), order, is_compressed=False)
        if found.name:  # The one without a name is MATLAB's own store for objects and functions.
            is_wanted = matlab.is_wanted(found.name, variable)
            has_found |= is_wanted
            yield found.name, found.contents() if is_wanted else {}
        at += 8 + size


def _read_at(file: IO[bytes], base: int, at: int, count: int) -> bytes:
    file.seek(base + at)
    return file.read(count)


class _Variable:
    def __init__(
        self, read: Callable[[int, int], bytes | bytearray], order: str, is_compressed: bool
    ) -> None:
        self._read, self._order, self._is_compressed = read, order, is_compressed
        self._parts = matlab.PartCounter()
        self._root = self._element(0)
        self.name = self._header(self._root.start).name if self._root.size else ""

    def contents(self) -> Contents:
        try:
            contents = self._matrix(self._root, 0)
        except matlab.BeyondLimitsError as error:
            return {"": error.entry}
        return {
            name: entry._replace(read=entry.read and functools.partial(self._verified, entry.read))
            for name, entry in contents.items()
        }

    def _verified(self, read: Callable[[], Array]) -> Array:
        """Reading on to the end of a compressed stream makes zlib test its checksum."""
        values = read()
        if self._is_compressed and self._read(self._root.end, 1):
            raise ValueError(f"{self.name} is longer than its header says")
        return values

    def _bytes(self, at: int, count: int) -> bytes | bytearray:
        content = self._read(at, count)
        if len(content) < count:
            raise ValueError("a variable is shorter than its header says")
        return content

    def _element(self, at: int) -> _Element:
        kind, size = struct.unpack(f"{self._order}II", self._bytes(at, 8))
        if kind >> 16:  # Up to four bytes share the tag's eight.
            return _Element(kind & 0xFFFF, at + 4, kind >> 16, at + 8)
        return _Element(kind, at + 8, size, at + 8 + size + -size % 8)

    def _field(self, at: int) -> tuple[bytes | bytearray, int]:
        element = self._element(at)
        if element.size > _MAX_HEADER_ELEMENT:
            raise ValueError(f"a header claims {element.size} bytes")
        return self._bytes(element.start, element.size), element.end

    def _integers(self, at: int) -> tuple[Shape, int]:
        content, end = self._field(at)
        return struct.unpack(f"{self._order}{len(content) // 4}I", content), end

    def _header(self, at: int) -> _Header:
        (flags, *_), at = self._integers(at)
        shape, at = ((), at) if flags & 0xFF == _OPAQUE else self._integers(at)
        name, at = self._field(at)
        return _Header(flags, shape, name.decode("latin1"), at)

    def _matrix(self, element: _Element, depth: int) -> Contents:
        if element.type != _MATRIX:
            raise ValueError(f"an element of type {element.type} stands where an array should")
        header = self._header(element.start) if element.size else None
        if header is None or 0 in header.shape:
            return {"": not_numbers("empty")}
        kind = header.flags & 0xFF
        if kind == _CELL:
            cells = self._children(header.end, math.prod(header.shape), depth)
            return cell_array(header.shape, cells, "{}")
        if kind == _STRUCT:
            return self._structs(header, depth)
        if header.flags & _IS_LOGICAL:
            return {"": matlab.other_class("logical")}
        if kind in _NUMBERS:
            return {"": Entry(header.shape, functools.partial(self._numbers, header))}
        if kind in (_OBJECT, _OPAQUE):
            at = self._element(header.end).end if kind == _OPAQUE else header.end
            return {"": matlab.other_class(self._field(at)[0].decode("latin1"))}
        return {"": matlab.other_class(_OTHER_CLASSES.get(kind, str(kind)), header.shape)}

    def _children(self, at: int, count: int, depth: int) -> list[Contents]:
        self._parts.add(count, depth)
        children = []
        for _ in range(count):
            element = self._element(at)
            children.append(self._matrix(element, depth + 1))
            at = element.end
        return children

    def _structs(self, header: _Header, depth: int) -> Contents:
        (width,), at = self._integers(header.end)
        packed, at = self._field(at)
        if not packed:
            return {"": not_numbers("empty")}
        pieces = (packed[start : start + width] for start in range(0, len(packed), width))
        names = ["." + piece.partition(b"\0")[0].decode("latin1") for piece in pieces]
        values = self._children(at, math.prod(header.shape) * len(names), depth)
        structs = [
            prefixed(zip(names, values[start : start + len(names)], strict=True))
            for start in range(0, len(values), len(names))
        ]
        return cell_array(header.shape, structs, "()")

    def _numbers(self, header: _Header) -> Array:
        values, at = self._part(header.end, header.shape)
        if header.flags & _IS_COMPLEX:
            imaginary = self._part(at, header.shape)[0]
            values = values.astype(np.result_type(values, imaginary, np.complex64))
            values.imag = imaginary
        return values

    def _part(self, at: int, shape: Shape) -> tuple[Array, int]:
        element = self._element(at)
        dtype = np.dtype(self._order + _DTYPES[element.type])
        if element.size != math.prod(shape) * dtype.itemsize:
            raise ValueError(f"an array of shape {shape} has {element.size} bytes of {dtype.name}")
        values = np.frombuffer(self._bytes(element.start, element.size), dtype)
        return values.reshape(shape, order="F"), element.end
