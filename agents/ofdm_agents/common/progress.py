"""Progress bars."""

import sys

from tqdm import tqdm


def progress_bar(total: int, unit: str, show: bool, done: int = 0) -> tqdm:
    """On standard error; updated rarely where that is a log and not a terminal."""
    interval = 0.1 if sys.stderr.isatty() else 10.0
    scaled = total >= 10_000
    return tqdm(
        total=total,
        initial=done,
        unit=unit,
        unit_scale=scaled,
        disable=not show,
        mininterval=interval,
    )
