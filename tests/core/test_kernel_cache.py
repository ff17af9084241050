import ast
import functools
import importlib
import inspect
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from helpers import ROOT, run_python
from ofdm_gym import _compile


@pytest.fixture(scope="module")
def kernels():
    """The Python function of every kernel in both packages."""
    found = set()
    for base, package in ((ROOT, "ofdm_gym"), (ROOT / "agents", "ofdm_agents")):
        for path in (base / package).rglob("*.py"):
            if "@kernel" in path.read_text():
                name = ".".join(path.relative_to(base).with_suffix("").parts)
                members = vars(importlib.import_module(name)).values()
                found |= {
                    member.py_func
                    for member in members
                    if isinstance(member, Dispatcher) and member.targetoptions.get("nogil")
                }
    return found


@functools.cache
def imports_of(path):
    return [node for node in ast.walk(ast.parse(path.read_text())) if type(node) is ast.ImportFrom]


def origins(path, name):
    """The project's files through which `name` comes into `path`."""
    for node in imports_of(path):
        for alias in node.names:
            if (alias.asname or alias.name) == name and node.module.startswith("ofdm_"):
                origin = Path(importlib.import_module(node.module).__file__)
                return {origin} | origins(origin, alias.name)
    return set()


def compiled_from(kernel):
    """The files of a kernel, of all that it calls, and of the names that these take in."""
    functions, files = [kernel], set()
    for function in functions:
        files.add(path := Path(inspect.getfile(function)))
        scope = inspect.getclosurevars(function)
        used = scope.globals | scope.nonlocals
        files.update(*(origins(path, name) for name in used))
        members = list(used.values())
        for module in filter(inspect.ismodule, used.values()):
            if module.__name__.startswith("ofdm_"):
                files.add(Path(module.__file__))
                members += [getattr(module, name, None) for name in function.__code__.co_names]
        callees = {member.py_func for member in members if isinstance(member, Dispatcher)}
        functions += callees - set(functions)
    return {file for file in files if {"ofdm_gym", "ofdm_agents"} & set(file.parts)}


def stamp_after_editing(edited, kernel_file, monkeypatch):
    read = _compile._read_source

    def read_edited(path):
        content, imported = read(path)
        return content + b"#" * (path == edited), imported

    with monkeypatch.context() as patch:
        patch.setattr(_compile, "_read_source", read_edited)
        return _compile._source_stamp.__wrapped__(kernel_file)


def test_an_edit_to_anything_that_a_kernel_is_compiled_from_changes_its_stamp(kernels, monkeypatch):
    checked = set()
    for function in kernels:
        path = Path(inspect.getfile(function))
        assert function.__qualname__.endswith(stamp := stamp_after_editing(None, path, monkeypatch))
        for edited in compiled_from(function) | {Path(_compile.__file__)}:
            assert stamp_after_editing(edited, path, monkeypatch) != stamp, (path, edited)
            checked.add(tuple("/".join(file.parts[-2:]) for file in (path, edited)))
    assert checked >= {
        ("allocation/step.py", "allocation/observation.py"),
        ("allocation/step.py", "solvers/scans.py"),
        ("allocation/features.py", "allocation/observation.py"),
        ("scheduling/step.py", "scheduling/tables.py"),
    }


def test_a_cached_kernel_sees_a_constant_edited_two_imports_away():
    Path("ofdm_toy").mkdir()
    sources = {
        "__init__": "",
        "middle": "from ofdm_toy import (\n    limits,\n)\nTWICE = 2 * limits.LIMIT",
        "top": "from ofdm_gym._compile import kernel\nfrom ofdm_toy.middle import TWICE\n"
        "@kernel\ndef twice():\n    return TWICE",
    }
    for name, source in sources.items():
        Path(f"ofdm_toy/{name}.py").write_text(source)
    script = "from ofdm_toy.top import twice; print(twice(), len(twice.stats.cache_hits))"
    printed = []
    for limit in (1, 20, 1):
        Path("ofdm_toy/limits.py").write_text(f"LIMIT = {limit}")
        printed.append(run_python("-c", script).split())
    assert printed == [["2", "0"], ["40", "0"], ["2", "1"]]
