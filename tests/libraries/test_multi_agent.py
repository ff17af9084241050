"""The multi-agent example against the real library. `make test-examples` installs it."""

import re

from helpers import ROOT, run_python


def test_cells_learn_through_pettingzoo():
    printed = run_python(ROOT / "examples" / "torchrl_multi_agent.py", "--rounds=5")
    first, last = map(float, re.findall(r"score: (\S+)", printed))
    assert last > first + 0.4
