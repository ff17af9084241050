"""Read pieces of a zlib stream without holding all of it."""

import zlib
from typing import IO

_CHUNK = 2**16


class Inflater:
    """The `size` compressed bytes at `start`. Reading forwards is cheap; going back starts over."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._start, self._end = file, start, start + size
        self._restart()

    def _restart(self) -> None:
        self._zlib, self._next = zlib.decompressobj(), self._start
        self._buffer, self._offset = bytearray(), 0

    def read(self, at: int, count: int) -> bytearray:
        """Fewer than `count` bytes if the stream ends."""
        if at < self._offset:
            self._restart()
        while self._offset + len(self._buffer) < at + count and (chunk := self._inflate()):
            passed = min(at - self._offset, len(self._buffer))
            del self._buffer[:passed]
            self._offset += passed
            self._buffer += chunk
        return self._buffer[at - self._offset : at - self._offset + count]

    def _inflate(self) -> bytes:
        while not self._zlib.eof:
            compressed = self._zlib.unconsumed_tail
            if not compressed:
                self._file.seek(self._next)
                compressed = self._file.read(min(_CHUNK, self._end - self._next))
                self._next += len(compressed)
            if (chunk := self._zlib.decompress(compressed, _CHUNK)) or not compressed:
                return chunk
        return b""
