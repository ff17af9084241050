"""Users' own code, named as "module:attribute"."""

import pkgutil
import sys
from pathlib import Path
from typing import Any

from ofdm_gym import InputError


def import_object(name: str) -> Any:
    if str(Path.cwd()) not in sys.path:  # An installed command does not look there by itself.
        sys.path.insert(0, str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name.replace(".py:", ":"))
    except Exception as error:  # Importing runs the user's code.
        raise InputError(
            f"cannot load {name} ({error!r}); run from the folder that holds the module"
        ) from None
