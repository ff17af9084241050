"""Progress reports: a bar on a terminal or in a notebook, and plain lines in a log."""

import contextlib
import importlib.util
import sys
import time
from collections.abc import Iterator

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 30.0


class PlainProgress:
    """Prints a whole line now and then. It has the methods of tqdm's bar that we use."""

    def __init__(self, total: int, unit: str, done: int) -> None:
        self._total, self._unit, self._postfix = total, unit, ""
        self._done = self._done_before = done
        self._started = self._printed = time.monotonic()

    def set_postfix_str(self, text: str, refresh: bool = True) -> None:
        self._postfix = text
        if refresh:
            self.update(0)

    def update(self, count: int = 1) -> None:
        now, is_last = time.monotonic(), self._done < self._total <= self._done + count
        self._done += count
        if not is_last and now - self._printed < _SECONDS_BETWEEN_LINES:
            return
        self._printed = now
        line = tqdm.format_meter(
            self._done,
            self._total,
            now - self._started,
            unit=self._unit,
            postfix=self._postfix,
            initial=self._done_before,
            bar_format="{n}/{total}{unit} ({percentage:.0f}%), {elapsed} so far, {remaining} left"
            "{postfix}",
        )
        print(line, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(
    total: int, unit: str, show: bool, done: int = 0
) -> Iterator["tqdm | PlainProgress"]:
    """Report on standard error, or in a notebook's widget."""
    if show and _has_widgets():
        from tqdm.notebook import tqdm as bar_type
    elif not show or sys.stderr.isatty():
        bar_type = tqdm
    else:
        yield PlainProgress(total, unit, done)
        return
    scaled = total >= 10_000
    with bar_type(total=total, initial=done, unit=unit, unit_scale=scaled, disable=not show) as bar:
        yield bar


def _has_widgets() -> bool:
    """Whether this is a notebook's kernel, with the package that draws its bars."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and importlib.util.find_spec("ipywidgets") is not None
