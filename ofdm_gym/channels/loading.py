"""Load gains from a file, with the reader that its type needs."""

import dataclasses
import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ofdm_gym.channels.conversion import Conversion
from ofdm_gym.channels.files import selection, signatures
from ofdm_gym.channels.files.cells import read_sheet
from ofdm_gym.channels.files.gain_arrays import CHOOSE, read_array
from ofdm_gym.channels.files.gain_tables import Recording, TableOptions, read_gains
from ofdm_gym.channels.files.signatures import BINARY_SUFFIXES, WORKBOOK_SUFFIXES
from ofdm_gym.channels.files.times import snapshot_times_ms
from ofdm_gym.channels.series import Timing
from ofdm_gym.channels.unit_names import Label, check_unit
from ofdm_gym.common.checks import Array, InputError

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_SUFFIXES = (*BINARY_SUFFIXES, *_TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
_TEXT_OPTIONS = ("layout", "header", "index", "decimal")
FILE_OPTIONS = ("variable", "where", "period_ms", "time_unit", *_TEXT_OPTIONS)


def load_gains(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    noise_power: float = 1.0,
    axes: str | Sequence[str] | None = None,
    antennas: str | int | None = None,
    shape: str | Sequence[int] | None = None,
    fill_missing: bool = False,
    variable: str | Sequence[str] | None = None,
    where: selection.Where | None = None,
    slot_ms: float | None = None,
    period_ms: float | None = None,
    time_unit: str | None = None,
    layout: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    decimal: str | None = None,
) -> Array:
    """Read channel gains from a NumPy, MATLAB, HDF5, text or Excel file.

    Try it with no options first. If the file could mean two things, the error names the option that
    you need.

    Args:
        path: a .npy, .npz, .mat, .h5, .hdf5, .csv, .tsv, .txt, .dat, .xlsx or .xlsm file.
        unit: what real values are. They are "linear" gains by default, or "db", "loss-db" (80 means
            a gain of -80 dB), "amplitude", or "cqi" (channel quality indices from 0 to 15). Complex
            values are channel responses h, and give the gain `abs(h) ** 2`.
        noise_power: the linear noise power of one subchannel. It divides the gains.
        axes: what each stored axis is, as in "snapshot,subchannel,user,antenna". An axis named
            "part" holds real and imaginary parts.
        antennas: how to combine antenna axes. Give "sum", "mean", "max", or one antenna's index.
        shape: reshapes a flat or wide array before `axes` applies. The last axis runs fastest, and
            one size may be -1.
        fill_missing: whether to replace a missing value by that of the previous snapshot.
        variable: the column of a table, the sheet of a workbook, or the array in a file that has
            several, as in "run.chan.H". Separate several names by commas.
        where: keeps only the rows that have these values, as in `{"rnti": 70}`.
        slot_ms: resamples a time series to one snapshot for each slot of this many milliseconds. A
            scheduling scenario passes its own slot length.
        period_ms: the time between stored snapshots. By default it comes from the file's time
            column, and without one it is a slot.
        time_unit: the unit of the time column, if its name does not say. Give "s", "ms", "us" or
            "ns".
        layout: how a table is laid out. A "matrix" has a row for each user and a column for each
            subchannel. A "long" table has the columns snapshot, user, subchannel and gain. In a
            "log", each row is a snapshot.
        header: whether a table's first row of numbers holds labels.
        index: whether a table's first column of numbers holds labels.
        decimal: the decimal mark of a text file, "." or ",".

    Returns:
        Linear gains of shape (snapshots, K, N), for K users and N subchannels. A snapshot is the
        channel at one moment.

    Raises:
        InputError: if the file is missing, damaged or ambiguous.

    Example:
        >>> import numpy as np
        >>> import ofdm_gym
        >>> np.savetxt("cell.csv", [[20, 10, 30], [10, 20, 10]], delimiter=",")
        >>> ofdm_gym.load_gains("cell.csv", unit="db").round().tolist()
        [[[100.0, 10.0, 1000.0], [10.0, 100.0, 10.0]]]
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_gains needs a file's path, got {type(path).__name__}")
    path = Path(path).expanduser()
    conversion = Conversion(unit, noise_power, axes, antennas, shape, fill_missing)
    timing = Timing(slot_ms, period_ms, time_unit)
    picks = selection.parse_variable(variable), selection.parse_where(where)
    options = TableOptions(*picks, layout, header, index, decimal)
    try:
        values, labels, own_axes, times = _read(path, conversion, options)
        conversion = dataclasses.replace(conversion, axes=conversion.axes or own_axes)
        if not conversion.is_complex(values):
            check_unit(labels, path.stem, conversion.unit, values)
        gains = conversion.apply(values)
        is_series = times is not None and times.length == len(gains) > 1
        gains = timing.resample(gains, snapshot_times_ms(times if is_series else None, timing))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    message = "%s: read shape %s as %d snapshots x %d users x %d subchannels"
    logging.getLogger("ofdm_gym").info(message, path, values.shape, *gains.shape)
    return gains


def _read(path: Path, conversion: Conversion, options: TableOptions) -> Recording:
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError("there is no such file; check the path")
    if suffix not in _SUFFIXES:
        raise InputError(
            f"unknown file type {suffix!r} (known: {', '.join(_SUFFIXES)}). It is "
            + signatures.describe(signatures.read_head(path))
        )
    if suffix in _TEXT_SUFFIXES:
        return read_gains(read_sheet(path, options.decimal), options, conversion)
    if suffix in WORKBOOK_SUFFIXES:
        return _read_workbook(path, conversion, options)
    for name in _TEXT_OPTIONS:
        if getattr(options, name) is not None:
            raise InputError(f"{name} is only for text files and workbooks; leave it out")
    from ofdm_gym.channels.files.containers import open_container

    with open_container(path, None if options.where else options.variable) as contents:
        return read_array(contents, options.variable, options.where, conversion)


def _read_workbook(path: Path, conversion: Conversion, options: TableOptions) -> Recording:
    """Several sheets are stacked along a new first axis."""
    from ofdm_gym.channels.files.workbook import read_workbook

    choices = read_workbook(path, options.variable, options.decimal, CHOOSE)
    if len(choices) > 1 and conversion.axes is not None:
        conversion = dataclasses.replace(conversion, axes=list(conversion.axes[1:]))
    parts, labels = [], []
    for name, sheet, columns in choices:
        parts.append(read_gains(sheet, dataclasses.replace(options, variable=columns), conversion))
        labels += [Label(f"the sheet's name, {name},", name), *parts[-1].labels]
    first = parts[0]
    if len(parts) == 1:
        return first._replace(labels=labels)
    if len({part.values.shape for part in parts}) > 1:
        shapes = selection.listing([part.values.shape for part in parts])
        raise InputError(f"the sheets have the shapes {shapes}; give them all one shape")
    if conversion.axes is None and first.axes is not None:
        example = ",".join(["snapshot" if "user" in first.axes else "user", *first.axes])
        raise InputError(f"name the sheets' axis first in axes=, as in axes='{example}' (--axes)")

    def shared_times() -> Array:
        times = [part.times.read() for part in parts if part.times]
        if not all(np.array_equal(own, times[0]) for own in times):
            raise InputError("the sheets have different times")
        return times[0]

    times = first.times and first.times._replace(read=shared_times)
    return Recording(np.stack([part.values for part in parts]), labels, times=times)
