import ast
import functools
import importlib
import inspect
import shutil
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from helpers import ROOT, run_python
from ofdm_gym.common import jit


@pytest.fixture(scope="module")
def kernels():
    """Every kernel in both packages."""
    found = set()
    for base, package in ((ROOT, "ofdm_gym"), (ROOT / "agents", "ofdm_agents")):
        for path in (base / package).rglob("*.py"):
            if "@kernel" in path.read_text():
                name = ".".join(path.relative_to(base).with_suffix("").parts)
                members = vars(importlib.import_module(name)).values()
                found |= {
                    member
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


def test_a_kernels_stamp_covers_every_file_that_it_is_compiled_from(kernels):
    checked = set()
    for function in (kernel.py_func for kernel in kernels):
        path, folder = Path(inspect.getfile(function)), function.__module__.split(".")[1]
        assert function.__qualname__.endswith(jit._stamp(folder, path))
        files = compiled_from(function)
        assert files <= {path, Path(jit.__file__), *jit._stamped_files(folder)}, path
        checked |= {(folder, file.name) for file in files}
    assert checked >= {("allocation", "scans.py"), ("scheduling", "tables.py")}


CALL = """
from ofdm_gym.scheduling.toy import limit
print(limit(), len(limit.stats.cache_hits))
"""


@pytest.fixture
def constants():
    """In a copy of the package, a file of constants that a kernel in another file reads."""
    shutil.copytree(ROOT / "ofdm_gym", "ofdm_gym", ignore=shutil.ignore_patterns("__pycache__"))
    Path("ofdm_gym/scheduling/toy.py").write_text(
        "from ofdm_gym.common.jit import kernel\nfrom ofdm_gym.scheduling.tables import LIMIT\n"
        "@kernel\ndef limit():\n    return LIMIT"
    )
    Path("ofdm_gym/scheduling/tables.py").write_text("LIMIT = 1")
    return Path("ofdm_gym/scheduling/tables.py")


def test_a_cached_kernel_sees_a_constant_edited_in_another_file(constants):
    printed = []
    for limit in (1, 20, 1):
        constants.write_text(f"LIMIT = {limit}")
        printed.append(run_python("-B", "-c", CALL).split())
    assert printed == [["1", "0"], ["20", "0"], ["1", "1"]]


def test_a_cache_that_cannot_be_written_or_read_costs_a_recompilation(constants):
    pytest.importorskip("resource")
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))"
    assert run_python("-B", "-c", quota + CALL).split() == ["1", "0"]
    assert run_python("-c", CALL).split() == ["1", "0"]
    for pattern in ("*.nbi", "*.nbc"):
        (damaged,) = Path("ofdm_gym").rglob(pattern)
        damaged.write_bytes(b"")
        assert run_python("-c", CALL).split() == ["1", "0"]
    assert run_python("-c", CALL).split() == ["1", "1"]


WARM_UPS = """
import os, pathlib, time, psutil
from numba.core import event
from ofdm_gym.common.jit import kernel

@kernel
def one():
    return 1

@kernel
def two():
    return 2

class Flag(event.RecordingListener):
    def on_start(self, _):
        pathlib.Path("compiling").touch()

def first():
    one()
    print(len(workers := psutil.Process().children()))
    while workers and workers[0].status() != "zombie" and not os.path.exists("compiling"):
        time.sleep(0.01)

def second():
    with event.install_listener("numba:compile", Flag()):
        two()
    if psutil.Process().cmdline()[-1] != "unguarded.py":
        time.sleep(60)
"""
UNGUARDED = """
import psutil
from ofdm_agents.common.compiling import compile_kernels
from ofdm_gym.scheduling.toy import first, second, two
compile_kernels([first, second])
print(len(two.stats.cache_hits), len(psutil.Process().children()))
"""


def test_a_cold_start_shares_the_compiling_with_a_worker_and_a_warm_one_starts_none(constants):
    """The script asks for a kernel that its worker is compiling, so it must wait and load it."""
    constants.with_name("toy.py").write_text(WARM_UPS)
    Path("unguarded.py").write_text(UNGUARDED)
    for workers in ("1", "0"):
        assert run_python("unguarded.py", NUMBA_NUM_THREADS="4").split() == [workers, "1", "0"]


@pytest.mark.xdist_group("scheduling")
def test_the_compile_command_reaches_every_kernel(kernels):
    names = [f"{kernel.py_func.__module__}:{kernel.py_func.__name__}" for kernel in kernels]
    code = (
        "import pkgutil, sys; from ofdm_agents.cli import main; main(['compile']);"
        "print([name for name in sys.argv[1:] if not pkgutil.resolve_name(name).signatures])"
    )
    assert run_python("-c", code, *names) == "Everything is compiled.\n[]\n"
