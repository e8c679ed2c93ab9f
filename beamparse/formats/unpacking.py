"""Gzip that is unpacked as it is read, and stops if it swells beyond any real corpus."""

import gzip
import io
from typing import Any

from beamparse.errors import InputError
from beamparse.trees import limits

MAGIC = b"\x1f\x8b"


class _Counted(io.RawIOBase):
    def __init__(self, source: io.BufferedIOBase) -> None:
        self._source = source
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._source.readinto1(buffer)
        self.count += size
        return size


class _Guarded(_Counted):
    def __init__(self, source: io.BufferedReader, file: str) -> None:
        self._packed, self._file = _Counted(source), file
        super().__init__(gzip.GzipFile(fileobj=io.BufferedReader(self._packed)))

    def readinto(self, buffer: Any) -> int:
        if self.count > max(limits.UNPACKED_FREELY, limits.UNPACKED_RATIO * self._packed.count):
            cause = f"it unpacks to over {limits.UNPACKED_RATIO} times its size"
            raise InputError(f"{cause}; if that is right, unpack it first", self._file)
        return super().readinto(buffer)


def unpacked(source: io.BufferedReader, file: str) -> io.BufferedReader:
    return io.BufferedReader(_Guarded(source, file), 1 << 16)
