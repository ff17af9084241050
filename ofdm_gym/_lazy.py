"""Names that load on first use, so that a program waits only for the parts that it uses."""

import importlib
import importlib.util
from collections.abc import Callable
from typing import Any


def load_on_use(
    namespace: dict[str, Any], homes: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, for its modules and for the names in `homes`."""
    package = namespace["__name__"]

    def get(name: str) -> Any:
        if name in homes:
            namespace[name] = getattr(importlib.import_module(f"{package}.{homes[name]}"), name)
            return namespace[name]
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return get, lambda: sorted({*namespace, *homes})
