"""What tests in several files need."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import safetensors

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"

# Settings for a run of about a second.
BRIEF = {
    "steps": 512,
    "round_steps": 256,
    "batch_size": 64,
    "width": 8,
    "depth": 1,
    "validations": 2,
    "validation_problems": 20,
    "test_problems": 20,
}
BRIEF_FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in BRIEF.items()]


def run_python(*arguments, **variables):
    """Run Python in a new process, which must succeed, and return what it printed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=280,
        env=os.environ | variables,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def progress_of(folder):
    with safetensors.safe_open(Path(folder, "checkpoint.safetensors"), "np") as file:
        return json.loads(file.metadata()["ofdm_gym"])["progress"]


def random_legal(masks, rng):
    return (rng.random(masks.shape) + masks).argmax(axis=-1)


def assert_same(first, second):
    """Equal values in nested dictionaries, tuples and arrays of them."""
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        for key in first:
            assert_same(first[key], second[key])
    elif isinstance(first, tuple | list) or getattr(first, "dtype", None) == np.dtype(object):
        for one, other in zip(first, second, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(first, second)
