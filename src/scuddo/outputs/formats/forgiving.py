"""A file for HDF5 to write to. HDF5 crashes once a write has failed, so none does here."""

import io
import os
from pathlib import Path
from typing import Any


class ForgivingFile(io.FileIO):
    """After a failed write, keeps all further ones in memory. `check` raises that failure."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def write(self, buffer: Any, /) -> int:
        rest = content = memoryview(buffer).cast("B")
        try:
            while rest and not self._failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._failure = error.with_traceback(None)
        if rest:
            self._unwritten.append((self.tell(), bytes(rest)))
            self.seek(len(rest), os.SEEK_CUR)
        return len(content)

    def readinto(self, buffer: Any, /) -> int:
        space, start = memoryview(buffer).cast("B"), self.tell()
        stored = super().readinto(space) or 0
        space[stored:] = bytes(len(space) - stored)
        for at, content in self._unwritten:
            low, high = max(at, start), min(at + len(content), start + len(space))
            if low < high:
                space[low - start : high - start] = content[low - at : high - at]
        return len(space)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0
