"""The flags that say how to read a channel file. Each is a keyword of `load_gains`."""

import argparse
from typing import Any

from ofdm_gym.channels.conversion import UNITS
from ofdm_gym.channels.files.gain_tables import LAYOUTS
from ofdm_gym.channels.series import TIME_UNITS

FILE_HELP = ".npy, .npz, .mat, .h5, .xlsx, or text (.csv, .tsv, .txt, .dat)"
FILE_FLAGS: dict[str, dict[str, Any]] = {
    "unit": {"type": str.lower, "choices": UNITS, "help": "of real values (default: linear)"},
    "noise_power": {"type": float, "help": "linear, for one subchannel; divides the gains"},
    "axes": {"help": "the stored axes in order, as in snapshot,subchannel,user,antenna,part"},
    "antennas": {"help": "combine antenna axes: sum, mean, max, or the index of one"},
    "shape": {"metavar": "SIZES", "help": "unfold a flat or wide array, as in 100,4,-1"},
    "variable": {"help": "the column, sheet or array (as in run.chan.H); several with commas"},
    "where": {
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "keep only these rows, as in rnti=70; may be repeated",
    },
    "fill_missing": {
        "action": "store_true",
        "default": None,
        "help": "replace a missing value by that of the previous snapshot",
    },
    "period_ms": {"type": float, "metavar": "MS", "help": "for scheduling: between snapshots"},
    "time_unit": {"choices": tuple(TIME_UNITS), "help": "for scheduling: of the time column"},
    "layout": {"choices": LAYOUTS, "help": "of a table (default: inferred from its header)"},
    "header": {"action": argparse.BooleanOptionalAction, "help": "the first row holds labels"},
    "index": {"action": argparse.BooleanOptionalAction, "help": "the first column holds labels"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: . or ,"},
}
