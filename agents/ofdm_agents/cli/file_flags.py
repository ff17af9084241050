"""The flags that say how to read a channel file. Each is a keyword of `load_gains`."""

import argparse
from typing import Any

from ofdm_gym.channels.conversion import UNITS
from ofdm_gym.channels.files.gain_tables import LAYOUTS
from ofdm_gym.channels.series import TIME_UNITS

FILE_HELP = ".npy, .npz, .mat, .h5, .xlsx, or text (.csv, .tsv, .txt, .dat)"
FILE_FLAGS: dict[str, dict[str, Any]] = {
    "unit": {
        "type": str.lower,
        "choices": UNITS,
        "help": "what real values in the file are (default: linear)",
    },
    "noise_power": {
        "type": float,
        "metavar": "POWER",
        "help": "the linear noise power of one subchannel, which divides the gains (default: 1)",
    },
    "axes": {
        "help": "what the stored axes are, in order, as in snapshot,subchannel,user,antenna. An "
        "axis named part holds real and imaginary parts"
    },
    "antennas": {"help": "how to combine antenna axes: sum, mean, max, or one antenna's index"},
    "shape": {"metavar": "SIZES", "help": "reshape the array first, as in 100,4,-1"},
    "variable": {
        "help": "the column, sheet or array to read, as in run.chan.H. Separate several by commas"
    },
    "where": {
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "keep only the rows that have this value, as in rnti=70. It may be repeated",
    },
    "fill_missing": {
        "action": "store_true",
        "default": None,
        "help": "replace a missing value by that of the previous snapshot",
    },
    "period_ms": {
        "type": float,
        "metavar": "MS",
        "help": "for scheduling: the time between two stored snapshots",
    },
    "time_unit": {
        "choices": tuple(TIME_UNITS),
        "help": "for scheduling: the unit of the file's time column",
    },
    "layout": {
        "choices": LAYOUTS,
        "help": "whether a table has a row for each user (matrix), for each gain (long) or for "
        "each snapshot (log). By default its header decides",
    },
    "header": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the first row of numbers holds labels",
    },
    "index": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the first column of numbers holds labels",
    },
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: . or ,"},
}
