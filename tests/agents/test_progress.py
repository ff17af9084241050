import importlib.util
import sys
import types

import pytest
import tqdm

from ofdm_agents.common import progress
from ofdm_agents.common.progress import progress_bar


def count_to_four(show=True):
    with progress_bar(4, " steps", show, done=1) as bar:
        bar.set_postfix_str("validation: 7", False)
        for _ in range(3):
            bar.update()


def test_a_log_gets_a_line_now_and_then_and_at_the_end(capsys, monkeypatch):
    clock = iter([0, 10, 40, 60])
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: next(clock)))
    count_to_four()
    assert capsys.readouterr().err == (
        "3/4 steps (75%), 00:40 so far, 00:20 left, validation: 7\n"
        "4/4 steps (100%), 01:00 so far, 00:00 left, validation: 7\n"
    )


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    count_to_four()
    assert "\r100%|" in capsys.readouterr().err


def test_nothing_is_shown_unless_asked(capsys):
    count_to_four(show=False)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("has_widgets", [True, False])
def test_a_notebook_gets_its_own_bar_if_it_can_draw_one(capsys, monkeypatch, has_widgets):
    bars = []

    def widget(**keywords):
        bars.append(keywords["total"])
        return tqdm.tqdm(disable=True)

    ipython = types.SimpleNamespace(get_ipython=lambda: types.SimpleNamespace(kernel=object()))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setitem(sys.modules, "tqdm.notebook", types.SimpleNamespace(tqdm=widget))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: has_widgets or None)
    count_to_four()
    assert bars == ([4] if has_widgets else [])
    assert capsys.readouterr().err.startswith("4/4 steps") != has_widgets
