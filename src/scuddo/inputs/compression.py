"""Decompresses a file to its end, however many streams it is made of.

The file objects of `bz2` and `lzma` stop in silence at padding or damage between two streams, and
Arrow's zstd refuses the windows of `zstd --long`.
"""

import bz2
import io
import lzma
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from isal import igzip, isal_zlib

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Opener = Callable[[io.BufferedIOBase], io.BufferedIOBase]

_ISAL_ERROR = cast(type[Exception], isal_zlib.error)  # declared as an instance
# What a decompressor raises at damage, if it has no errno.
BAD_STREAM: tuple[type[Exception], ...] = (
    *(EOFError, OSError, _ISAL_ERROR, lzma.LZMAError, zstd.ZstdError),
)
_PIECE_BYTES = 2**16


class _Streams(io.RawIOBase):
    """Streams one after another. Zero bytes may pad them, and anything else is damage."""

    def __init__(self, decompressor: Callable[[], Any], file: io.BufferedIOBase) -> None:
        self._new, self._file, self._stream = decompressor, file, decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        content = b""
        while len(buffer) and not content:
            if self._stream.eof:
                if not (piece := self._after_padding(self._stream.unused_data)):
                    break
                self._stream = self._new()
            elif not self._stream.needs_input:
                piece = b""
            elif not (piece := self._file.read(_PIECE_BYTES)):
                raise EOFError("the file ends within a compressed stream")
            content = self._stream.decompress(piece, len(buffer))
        buffer[: len(content)] = content
        return len(content)

    def _after_padding(self, piece: bytes) -> bytes:
        while not (rest := piece.lstrip(b"\0")):
            if not (piece := self._file.read(_PIECE_BYTES)):
                break
        return rest


def _streams(decompressor: Callable[[], Any]) -> Opener:
    return lambda file: io.BufferedReader(_Streams(decompressor, file))


def _zstd() -> Any:
    window = zstd.DecompressionParameter.window_log_max
    return zstd.ZstdDecompressor(options={window: window.bounds()[1]})


def _lz4(file: io.BufferedIOBase) -> io.BufferedIOBase:
    import pyarrow as pa

    stream: io.BufferedIOBase = pa.CompressedInputStream(file, "lz4")
    return stream


_OPENERS: dict[bytes, Opener] = {
    rb"\x1f\x8b": lambda file: igzip.IGzipFile(fileobj=file),
    # The level, and the mark of a first block or of an empty stream.
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": _streams(bz2.BZ2Decompressor),
    rb"\xfd7zXZ\x00": _streams(partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)),
    # A frame, or a skippable frame such as pzstd starts with.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _streams(_zstd),
    rb"\x04\x22\x4d\x18": _lz4,
}


def opener_for(start: bytes) -> Opener | None:
    """What decompresses a file that starts with these bytes, or None if it is plain."""
    return next((opener for magic, opener in _OPENERS.items() if re.match(magic, start)), None)
