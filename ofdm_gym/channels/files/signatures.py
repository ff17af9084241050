"""Tell what a file is from its extension and its first bytes."""

import codecs
import re
import struct
from pathlib import Path

BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
NPY, ZIP, HDF5, MATLAB_4, MATLAB_5 = "npy", "zip", "hdf5", "MATLAB 4", "MATLAB 5"

_HEAD_BYTES = 4096
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SAVE = "save the numbers as .npy, .mat or .csv"
_DECODE = f"decode it with the tool that made it (csiread or CSIKit for Wi-Fi), and {_SAVE}"
_EXTENSIONS = {NPY: ".npy", ZIP: ".npz or .xlsx", HDF5: ".h5", MATLAB_4: ".mat", MATLAB_5: ".mat"}
_CAPTURE = rb"(\xd4\xc3|M<)\xb2\xa1|\xa1\xb2(\xc3\xd4|<M)|\n\r\r\n.{4}(M<|\x1a\+)"
_FOREIGN = {
    _CAPTURE: f"a binary packet capture (pcap); {_DECODE}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded; {_SAVE}",
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as a plain .xlsx",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed archive; unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch that with `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the data; download the raw file",
}
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def container_of(head: bytes) -> str | None:
    if head.startswith(b"\x93NUMPY"):
        return NPY
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return ZIP
    if any(head.startswith(_HDF5_SIGNATURE, at) for at in (0, 512, 1024, 2048)):
        return HDF5
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return MATLAB_5
    return MATLAB_4 if any(_is_matlab_4(head, order) for order in "<>") else None


def _is_matlab_4(head: bytes, order: str) -> bool:
    """Version 4 has no signature, only a first header whose fields have few legal values."""
    kind, _, _, is_complex, length = struct.unpack(f"{order}5I", head[:20].ljust(20, b"\0"))
    name = head[20 : 20 + length]
    is_legal = re.fullmatch("[01]0[0-5][0-2]", f"{kind:04}") and is_complex <= 1
    return bool(is_legal and re.fullmatch(rb"[ -~]+\0+", name))


def is_cut_short(head: bytes) -> bool:
    """Whether a file that is no known container ends inside the signature of one."""
    if re.match(rb"MATLAB (5\.0|7\.3) MAT-file", head):
        return len(head) < (128 if head.startswith(b"MATLAB 5") else 520)
    starts = (b"\x93NUMPY", b"PK\3\4", _HDF5_SIGNATURE, b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT")
    return any(start.startswith(head) for start in starts)


def text_encoding(head: bytes) -> str | None:
    """Guess the encoding from a file's first bytes, or return None if they are not text.

    An unknown code page is read as UTF-8, which encodes the digits in the same way.
    """
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    is_guess = encoding is None and b"\0" in head[:200]  # UTF-16 without its mark
    if is_guess:
        is_big_endian = head[0:200:2].count(0) > head[1:200:2].count(0)
        encoding = "utf-16-be" if is_big_endian else "utf-16-le"
    text = head.decode(encoding or "utf-8", errors="replace")
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text))
    is_garbled = is_guess and 2 * sum(map(str.isascii, text)) < len(text)
    if "\0" in text or 50 * controls > len(text) or is_garbled or container_of(head):
        return None
    return encoding or "utf-8"


def is_capture(head: bytes) -> bool:
    return bool(re.match(_CAPTURE, head, re.S))


def foreign_kind(head: bytes) -> str | None:
    """Recognise a format that cannot be read, and say what it is and what to do. Otherwise None."""
    return next((what for start, what in _FOREIGN.items() if re.match(start, head, re.S)), None)


def describe(head: bytes) -> str:
    """Say what a file really is, and what to do, for an error about its extension."""
    if container := container_of(head):
        return f"in the binary {container} format; give it the extension {_EXTENSIONS[container]}"
    if foreign := foreign_kind(head):
        return foreign
    if head.startswith(b"# Created by Octave"):
        return "in Octave's text format; save it there with `save -v7`"
    if text_encoding(head):
        return f"text; if it is a table, give it the extension .txt, or else {_SAVE}"
    return f"binary data with no known header, such as a raw capture; {_DECODE}"
