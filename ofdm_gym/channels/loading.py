"""Load gains from a file, with the reader that its type needs."""

import dataclasses
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ofdm_gym.channels.conversion import Conversion
from ofdm_gym.channels.files import signatures, table
from ofdm_gym.channels.files.cells import read_sheet
from ofdm_gym.channels.files.contents import choose
from ofdm_gym.channels.files.signatures import BINARY_SUFFIXES, WORKBOOK_SUFFIXES
from ofdm_gym.channels.unit_names import Label, check_unit
from ofdm_gym.common.checks import Array, InputError

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_SUFFIXES = (*BINARY_SUFFIXES, *_TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
_CHOOSE = "choose with variable= (--variable)"
_TEXT_OPTIONS = ("layout", "header", "index", "decimal")
FILE_OPTIONS = ("variable", *_TEXT_OPTIONS)


def load_gains(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    noise_power: float = 1.0,
    axes: str | Sequence[str] | None = None,
    antennas: str | int | None = None,
    shape: str | Sequence[int] | None = None,
    variable: str | None = None,
    layout: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    decimal: str | None = None,
) -> Array:
    """Read a NumPy, MATLAB, HDF5, text or .xlsx file as (snapshots, K, N) linear gains.

    Args:
        unit: of real values: "linear" (the default), "db", "loss-db" (80 is a gain of -80 dB) or
            "amplitude". Complex values are responses, and give abs ** 2.
        noise_power: linear, for one subchannel; it divides the gains.
        axes: what each stored axis is, as in "snapshot,subchannel,user,antenna". An axis named
            "part" holds real and imaginary parts.
        antennas: how to combine antenna axes: "sum", "mean", "max", or the index of one.
        shape: unfolds a flat or wide array before `axes` applies; the last axis runs fastest.
        variable: the array in a file of several, as in "run.chan.H", or a workbook's sheet, or the
            column of a long table.
        layout: for text, "matrix" or "long" (snapshot, user, subchannel, gain).
        header, index: for text, whether the first row or column of numbers holds labels.
        decimal: for text, the decimal mark: "." or ",".

    Where a file could mean two things, the error names the option that settles it.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_gains needs a file's path, got {type(path).__name__}")
    path = Path(path).expanduser()
    conversion = Conversion(unit, noise_power, axes, antennas, shape)
    options = table.TableOptions(layout, header, index, decimal, variable)
    try:
        values, labels = _read(path, conversion, options)
        if not conversion.is_complex(values):
            check_unit(labels, path.stem, conversion.unit, values)
        gains = conversion.apply(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    message = "%s: read shape %s as %d snapshots x %d users x %d subchannels"
    logging.getLogger("ofdm_gym").info(message, path, values.shape, *gains.shape)
    return gains


def _read(
    path: Path, conversion: Conversion, options: table.TableOptions
) -> tuple[Array, list[Label]]:
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError("there is no such file; check the path")
    if suffix not in _SUFFIXES:
        raise InputError(
            f"unknown file type {suffix!r} (known: {', '.join(_SUFFIXES)}). It is "
            + signatures.describe(signatures.read_head(path))
        )
    if suffix in _TEXT_SUFFIXES:
        return table.read_table(read_sheet(path), options, conversion)
    if suffix in WORKBOOK_SUFFIXES:
        from ofdm_gym.channels.files.workbook import read_workbook

        name, sheet, column = read_workbook(path, options.variable, options.decimal, _CHOOSE)
        options = dataclasses.replace(options, variable=column)
        values, labels = table.read_table(sheet, options, conversion)
        return values, [Label(f"the sheet's name, {name},", name), *labels]
    for name in _TEXT_OPTIONS:
        if getattr(options, name) is not None:
            raise InputError(f"{name} is only for text files and workbooks; leave it out")
    from ofdm_gym.channels.files.containers import open_container

    with open_container(path, options.variable) as contents:
        name, entry = choose(contents, options.variable, _CHOOSE)
        values = entry.load(conversion.check_shape)
    *parents, own = re.split("[./]", name)
    labels = [Label(f"the name {name}", text) for text in (*parents, own)]
    return values, [Label(f"the unit of {name}", entry.note), *labels]
