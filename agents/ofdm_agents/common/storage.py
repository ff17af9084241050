"""Atomic writes and versioned formats, for everything that users keep."""

import contextlib
import csv
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ofdm_gym import InputError

PathLike = str | os.PathLike[str]

# Raise a number only together with a migration, and a fixture in tests/stored.
FORMAT_VERSIONS = {
    "policy": 2,
    "run": 3,
    "checkpoint": 1,
    "dataset": 2,
    "results": 3,
    "allocation": 1,
    "onnx": 1,
    "forecaster": 1,
}
VERSION_1_ENVIRONMENT = "OFDM-v0"  # Files of version 1 do not name their environment.


def header(kind: str) -> dict[str, Any]:
    return {"format": f"ofdm-gym-{kind}", "format_version": FORMAT_VERSIONS[kind]}


def check_header(document: Any, kind: str, source: PathLike) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != header(kind)["format"]:
        raise InputError(f"{source} is not an ofdm-gym {kind} file; check the path")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError(f"{source} is damaged: its format version is {version!r}; restore a copy")
    if version > FORMAT_VERSIONS[kind]:
        raise InputError(
            f"{source} has {kind} format version {version}, newer than the "
            f"{FORMAT_VERSIONS[kind]} that this release reads; upgrade ofdm-gym"
        )
    return document


@contextlib.contextmanager
def reading(source: PathLike) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one clear error."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except FileNotFoundError:
        raise InputError(f"{source} does not exist; check the path") from None
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise InputError(f"{source} is truncated or damaged ({cause}); restore a copy") from error


def read_json(path: Path, kind: str) -> dict[str, Any]:
    with reading(path):
        return check_header(json.loads(path.read_bytes()), kind, path)


@contextlib.contextmanager
def atomic(target: Path) -> Iterator[Path]:
    """Yield a hidden path to build a file or folder at; it becomes `target` only on success."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield draft
        if draft.is_dir() and target.is_dir():  # A rename cannot replace a folder in one step.
            old = target.rename(draft.with_suffix(".old"))
            draft.rename(target)
            shutil.rmtree(old)
        else:
            draft.replace(target)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as draft, draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_json(path: Path, kind: str, document: dict[str, Any], indent: int | None = 2) -> None:
    text = json.dumps(header(kind) | document, indent=indent, allow_nan=False)
    write_bytes(path, f"{text}\n".encode())


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with atomic(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([_inert(c) for c in row] for row in rows)


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def check_writable(paths: Iterable[Path], overwrite: bool) -> None:
    """Fail before the work, not after it, if `paths` cannot or must not be written."""
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another name, or pass --overwrite")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"cannot write {path}: {folder} is not a writable folder")
