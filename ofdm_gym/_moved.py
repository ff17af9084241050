"""Module paths that users' files hold: a pickle, an SB3 model or an `EnvSpec` names its classes."""

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType


class _MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, homes: dict[str, str]) -> None:
        self._homes = homes

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(fullname, self) if fullname in self._homes else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._homes[module.__name__])


def keep_importable(homes: dict[str, str]) -> None:
    """Make each old path import the module that now holds its classes."""
    sys.meta_path.append(_MovedModules(homes))
