"""Send a user's own modules and packages to workers that cannot see this disk."""

import contextlib
import dataclasses
import importlib
import importlib.metadata
import importlib.util
import pickle
import re
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Self

import gymnasium

from ofdm_agents.registry import all_tools
from ofdm_gym import InputError
from ofdm_gym.envs.registry import env_ids

_OUR_PACKAGES = ("ofdm_gym", "ofdm_agents")
_IMPORT = re.compile(rb"^\s*(?:from|import) +([A-Za-z_]\w*)", re.MULTILINE)


@dataclasses.dataclass(frozen=True)
class OwnCode:
    """The code that this program uses from outside Python's library folders.

    Attributes:
        by_value: the modules and packages whose functions and classes are pickled whole, with the
            globals that they use. Workers need not run them again, nor open what they opened.
        sources: the Python files, for imports inside functions and for what cannot be pickled.
        environments: the modules that register a user's environments, which workers must import.
    """

    by_value: list[str]
    sources: dict[str, bytes]
    environments: list[str]

    @classmethod
    def find(cls) -> Self:
        names = {each.__name__ for each in list(sys.modules.values()) if type(each) is ModuleType}
        loaded = [name for name in sorted(names) if name.isidentifier() and _own_paths(name)]
        modules = [
            str(gymnasium.spec(env_id).entry_point).partition(":")[0] for env_id in env_ids()
        ]
        modules += [type(tools).__module__ for tools in all_tools()]
        environments = [
            name
            for name in dict.fromkeys(modules)
            if _top(name) not in (*_OUR_PACKAGES, "__main__")
        ]
        imported = {"__main__", *map(_top, environments)}
        by_value = [name for name in loaded if name not in imported and not _is_installed(name)]
        return cls(by_value, _sources(loaded), environments)

    def dumps(self, value: object, cloudpickle: ModuleType) -> bytes:
        added = set(self.by_value) - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in added if name in sys.modules]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(Exception):  # A global, such as a lock, may refuse in any way.
                return cloudpickle.dumps(value)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            return cloudpickle.dumps(value)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"the work cannot be sent to Ray's workers ({error}); let your code create that "
                "object when it is first called, or leave ray out"
            ) from error

    @contextlib.contextmanager
    def importable(self) -> Iterator[None]:
        """On a worker, make the sent files importable during one task.

        If the worker has its own copy of a module, that copy is used.
        """
        with tempfile.TemporaryDirectory() as folder:
            for name, source in self.sources.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(source)
            sys.path.append(folder)
            before = set(sys.modules)
            sent = {path.stem for path in Path(folder).iterdir() if _is_found_at(path)}
            try:
                for name in self.environments:
                    importlib.import_module(name)
                yield
            finally:
                sys.path.remove(folder)
                for name in sys.modules.keys() - before:
                    if _top(name) in sent:
                        del sys.modules[name]


def _sources(names: list[str]) -> dict[str, bytes]:
    """The files of these modules and packages, and of the user's others that they import."""
    sources: dict[str, bytes] = {}
    pending, seen = set(names), set()
    while pending:
        seen.add(name := pending.pop())
        for path in _own_paths(name):
            files = {
                f"{name}/{file.relative_to(path).as_posix()}": file for file in path.rglob("*.py")
            }
            for target, file in ({f"{name}.py": path} if path.suffix == ".py" else files).items():
                with contextlib.suppress(OSError):  # What is loaded still travels by value.
                    sources[target] = file.read_bytes()
                    pending |= {word.decode() for word in _IMPORT.findall(sources[target])} - seen
    return sources


def _own_paths(name: str) -> list[Path]:
    """A top-level module's file or a package's folders, unless it is a library's."""
    if name in sys.stdlib_module_names or name in _OUR_PACKAGES:
        return []
    if name in sys.modules:
        about = getattr(sys.modules[name], "__dict__", {})
        places = about.get("__path__") or [about.get("__file__")]
    else:
        spec = importlib.util.find_spec(name)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
    paths = [Path(place) for place in places if isinstance(place, str)]
    return [path for path in paths if path.suffix in (".py", "") and not _is_library(path)]


def _is_library(path: Path) -> bool:
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_installed or path.is_relative_to(sysconfig.get_path("stdlib"))


def _is_installed(name: str) -> bool:
    """Whether this is an installed package, as after `pip install -e`.

    It may then be a library, and workers must use their own copies of a library's classes.
    """
    return any(importlib.metadata.distributions(name=name))


def _is_found_at(path: Path) -> bool:
    """Whether an import of this file or folder's name would find it, and not another."""
    return path in _own_paths(path.stem)


def _top(module: str) -> str:
    return module.partition(".")[0]
