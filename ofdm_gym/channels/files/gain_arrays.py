"""Read gains from a binary file. The vectors beside the array act as a table's other columns."""

import re
from collections.abc import Mapping

from ofdm_gym.channels.conversion import Conversion, check_count_of_values
from ofdm_gym.channels.files import selection
from ofdm_gym.channels.files.contents import Contents, Entry, choose, columns_of
from ofdm_gym.channels.files.gain_tables import Recording
from ofdm_gym.channels.files.labels import is_user_id, role_of
from ofdm_gym.channels.files.times import Times, is_time, repeated_times
from ofdm_gym.channels.unit_names import Label
from ofdm_gym.common.checks import Array, InputError

CHOOSE = "choose with variable= (--variable)"


def read_array(
    contents: Contents, variable: str | None, where: selection.Filters, conversion: Conversion
) -> Recording:
    array, numbers = selection.split_columns(variable)
    table = contents.get(array or "")
    if numbers and variable not in contents and table and table.read and table.rank == 2:
        return _read_numbered_columns(table, numbers, where, conversion)
    if variable is not None and list(contents) == [""]:
        raise InputError("a .npy file holds one array; leave variable out, or number its columns")
    name, entry = choose(contents, variable, CHOOSE)
    beside = _beside(name, entry.shape or (), contents)
    time = next((own for own in beside if is_time(own)), None)
    is_log = time is not None and entry.rank == 1 and not (conversion.axes or conversion.shape)
    values = entry.load(check_count_of_values if is_log or where else conversion.check_shape)
    columns = {
        own: contents[full].load(check_count_of_values).ravel()
        for own, full in beside.items()
        if own == time or role_of(own) == "user" or is_user_id(own)
    }
    if where:
        rows = _matching_rows(contents, where)
        if len(rows) not in values.shape:
            raise InputError(f"where filters {len(rows)} rows, but {name} is {values.shape}")
        values = values.compress(rows, axis=values.shape.index(len(rows)))
        columns = {own: c[rows] if len(c) == len(rows) else c for own, c in columns.items()}
    if is_log:
        _check_one_series(columns)

    labels = [Label(f"the unit of {name}", entry.note)]
    labels += [Label(f"the name {name}", text) for text in re.split("[./]", name)]
    times = None
    if time is not None:
        heading = f"{time} {contents[beside[time]].note}".strip()
        times = Times(heading, len(columns[time]), columns[time].copy)
    if is_log:
        return Recording(values.ravel(), labels, ["snapshot"], times)
    return Recording(values, labels, times=times)


def _read_numbered_columns(
    table: Entry, numbers: str, where: selection.Filters, conversion: Conversion
) -> Recording:
    """A matrix as a log with no header."""
    values = table.load(check_count_of_values).squeeze()
    names = [""] * values.shape[1]
    if where:
        values = values[selection.matching_rows(where, names, lambda at: values[:, at])]
    values = values[:, selection.find_columns(numbers, names)]
    is_vector = values.shape[1] == 1 and len(conversion.axes or ()) < 2
    labels = [Label("the array's unit", table.note)]
    return Recording(values[:, 0] if is_vector else values, labels, ["snapshot"])


def _beside(name: str, shape: tuple[int, ...], contents: Contents) -> dict[str, str]:
    """Find the vectors that can serve as extra columns of the array `name`, such as its times.

    Each is as long as one of the array's axes, and lies in the array's group or above it. Returns
    their full names, by their short names.
    """
    found = {}
    for full in sorted(columns_of(contents)[0], key=len):
        own, entry = re.split("[./]", full)[-1], contents[full]
        is_near = full != name and name.startswith(full.removesuffix(own))
        if is_near and entry.read and entry.size in shape:
            found[own] = full
    return found


def _matching_rows(contents: Contents, where: selection.Filters) -> Array:
    names = columns_of(contents)[0]
    first = names[selection.find_column(next(iter(where)), names)]
    return selection.matching_rows(where, *columns_of(contents, contents[first].size))


def _check_one_series(columns: Mapping[str, Array]) -> None:
    anyway = "or read each value as a snapshot with axes='snapshot' (--axes)"
    for name, column in columns.items():
        if not is_time(name) and (column != column[0]).any():
            raise InputError(f"it has several {name}; keep one with where= (--where), {anyway}")
        if is_time(name) and (finding := repeated_times(name, column)):
            raise InputError(f"{finding}, {anyway}")
