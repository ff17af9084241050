"""What a file holds, known from its headers alone, and the choice of one array among it."""

import functools
import math
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ofdm_gym.channels.unfolding import Shape
from ofdm_gym.common.checks import MAX_VALUES, Array, InputError, check_choice

_MOST_LISTED = 20
_INDEX = re.compile(r"[({]\d+[)}]")


class Entry(NamedTuple):
    """An array that has not been read yet, or something that cannot be read as one.

    Attributes:
        shape: None where the headers do not give it.
        read: None where it cannot be read. Then `note` says what it is and what to do.
        note: for an array, the unit that the file states.
        candidate: whether it could be the channel: "no" for text, "unlikely" for a table.
        is_element: it is one cell among unequal ones, and is read only when asked for.
        read_labels: reads text or logical values, on which rows can be filtered.
    """

    shape: Shape | None
    read: Callable[[], Array] | None = None
    note: str = ""
    candidate: Literal["yes", "unlikely", "no"] = "yes"
    is_element: bool = False
    read_labels: Callable[[], Array] | None = None

    @property
    def summary(self) -> str:
        return self.note.partition(";")[0]

    @property
    def rank(self) -> int:
        """The number of axes that are longer than 1."""
        return sum(size > 1 for size in self.shape or ())

    @property
    def size(self) -> int:
        return math.prod(self.shape or ())

    def load(self, check_shape: Callable[[Shape], object]) -> Array:
        """The values, read only once their shape has passed."""
        assert self.shape is not None and self.read is not None
        check_shape(self.shape)
        return self.read()


Contents = dict[str, Entry]


def unreadable(what: str, shape: Shape | None = None) -> Entry:
    return Entry(shape, note=f"{what}; save its numbers as a plain array")


def not_numbers(what: str) -> Entry:
    return Entry(None, note=what, candidate="no")


def label_array(what: str, shape: Shape, read: Callable[[], Array]) -> Entry:
    return Entry(shape, note=what, candidate="no", read_labels=lambda: read().astype(str))


def columns_of(
    contents: Contents, length: int | None = None
) -> tuple[list[str], Callable[[int], Array]]:
    """A file's vectors as the columns of a table: their names, and a reader for each number."""
    readers = {
        name: read
        for name, entry in contents.items()
        if (read := entry.read or entry.read_labels) and entry.rank == 1
        if length in (None, entry.size) and entry.size <= MAX_VALUES
    }
    names = list(readers)
    return names, functools.cache(lambda at: readers[names[at]]().ravel())


def prefixed(parts: Iterable[tuple[str, Contents]]) -> Contents:
    """The parts' entries, with each part's name in front. A repeated name gets a number."""
    contents: Contents = {}
    seen: dict[str, int] = {}
    for name, part in parts:
        seen[name] = count = seen.get(name, 0) + 1
        prefix = name if count == 1 else f"{name}#{count}"
        contents |= {prefix + rest: entry for rest, entry in part.items()}
    return contents


def cell_array(shape: Shape, elements: Sequence[Contents], brackets: str) -> Contents:
    """A cell or struct array of this shape, whose elements come in column-major order."""
    if len(elements) <= 1:
        return elements[0] if elements else {"": not_numbers("empty")}
    names = {name: None for one in elements for name, entry in one.items() if not entry.is_element}
    absent = not_numbers("absent")
    contents = {name: stack(shape, [one.get(name, absent) for one in elements]) for name in names}
    unequal = {
        name for name, whole in contents.items() if not whole.read and whole.candidate != "no"
    }
    for at, one in enumerate(elements if unequal else (), 1):
        for name, entry in one.items():
            if entry.read and _INDEX.sub("", name) in unequal:
                contents[f"{brackets[0]}{at}{brackets[1]}{name}"] = entry._replace(is_element=True)
    return contents


def stack(shape: Shape, entries: Sequence[Entry]) -> Entry:
    """Stack entries into one array, whose first axes are those of `shape`.

    Entries that are rows, columns or scalars first lose their axes of length 1.
    """
    readers = [entry.read for entry in entries if entry.read]
    if not readers:
        ranks = ("yes", "unlikely", "no")
        return min(entries, key=lambda entry: ranks.index(entry.candidate))._replace(shape=None)
    shapes = {_as_vector(entry.shape or ()) if entry.read else None for entry in entries}
    inner = next(iter(shapes))
    if inner is None or len(shapes) > 1:
        kinds = dict.fromkeys(str(e.shape) if e.read else e.summary for e in entries)
        unequal = f"{len(entries)} elements that differ, such as {' and '.join(list(kinds)[:2])}"
        return Entry(None, note=f"{unequal}; give them all one shape")
    outer = tuple(size for size in shape if size > 1)

    def read() -> Array:
        values = np.stack([reader().reshape(inner) for reader in readers])
        order = np.arange(len(readers)).reshape(outer, order="F")
        return values if len(outer) == 1 else values[order]

    return Entry((*outer, *inner), read, " ".join({entry.note: "" for entry in entries}).strip())


def _as_vector(shape: Shape) -> Shape:
    return tuple(size for size in shape if size > 1) if len(shape) == 2 else shape


def choose(contents: Contents, variable: str | None, fix: str) -> tuple[str, Entry]:
    """The entry that was asked for, or the only one that could be meant. It can be read."""
    name = _only_candidate(contents, fix) if variable is None else variable
    if name not in contents and "," in name:
        parts = [choose(contents, part.strip(), fix)[1] for part in name.split(",")]
        entry = stack((len(parts),), parts)
    else:
        name = _find(contents, name, fix)
        entry = contents[name]
    if entry.read is None:
        element = next((n for n in contents if n != name == _INDEX.sub("", n)), None)
        hint = f", or name one, as in variable={element!r}" if element else ""
        raise InputError(f"{name or 'the array'} is {entry.note}{hint}")
    return name, entry


def _find(contents: Contents, variable: str, fix: str) -> str:
    """Dots and slashes both separate levels. A struct or group stands for what is in it."""
    if variable in contents:
        return variable
    prefix = variable.strip("/").replace("/", ".") + "."
    inside = {n: e for n, e in contents.items() if f"{n}.".replace("/", ".").startswith(prefix)}
    if not inside:
        names = [name for name, entry in contents.items() if entry.read and not entry.is_element]
        check_choice("variable", variable, names[: 5 * _MOST_LISTED])
    return next(iter(inside)) if len(inside) == 1 else _only_candidate(inside, fix)


def _only_candidate(contents: Contents, fix: str) -> str:
    candidates = {n: e for n, e in contents.items() if e.candidate != "no" and not e.is_element}
    if not candidates:
        raise InputError(
            f"it has no numeric array{', only ' if contents else ''}{_listing(contents)}; "
            "save the numbers as a plain array"
        )
    arrays = {n: e for n, e in candidates.items() if e.shape is None or e.size > 1}
    arrays = arrays or candidates
    if len(arrays) == 1:
        return next(iter(arrays))
    unlikely = {name: entry for name, entry in arrays.items() if entry.candidate == "unlikely"}
    if len(arrays) == len(unlikely) + 1:
        (name,) = arrays.keys() - unlikely.keys()
        # A vector beside a table may well be the table's frequencies; a matrix is not.
        if arrays[name].read and arrays[name].rank > 1:
            warnings.warn(f"read {name}, and passed over {_listing(unlikely)}", stacklevel=2)
            return name
    raise InputError(f"it has several variables: {_listing(arrays)}; {fix}")


def _listing(contents: Contents) -> str:
    words = []
    for name, entry in list(contents.items())[:_MOST_LISTED]:
        shape = "" if entry.shape is None else f" {entry.shape}"
        words.append((name or "an array") + shape + ("" if entry.read else f" [{entry.summary}]"))
    more = len(contents) - len(words)
    return ", ".join(words) + (f" and {more} more" if more else "")
