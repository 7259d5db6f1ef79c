"""Opening any input: what it is, its compression and its encoding, all told from its content."""

import bz2
import codecs
import lzma
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple, cast

from isal import igzip, isal_zlib

from scuddo._errors import InputError


def _by_arrow(codec: str, file: BufferedIOBase) -> BufferedIOBase:
    import pyarrow as pa

    stream: BufferedIOBase = pa.CompressedInputStream(file, codec)
    return stream


_ISAL_ERROR = cast(type[Exception], isal_zlib.error)  # declared as an instance
# What a decompressor raises at damage, if it has no errno.
BAD_STREAM: tuple[type[Exception], ...] = (EOFError, OSError, _ISAL_ERROR, lzma.LZMAError)
_OPENERS: dict[bytes, Callable[[BufferedIOBase], BufferedIOBase]] = {
    b"\x1f\x8b": lambda file: igzip.IGzipFile(fileobj=file),
    b"BZh91AY": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,  # type: ignore[dict-item]
    b"\x28\xb5\x2f\xfd": partial(_by_arrow, "zstd"),
    b"\x50\x2a\x4d\x18": partial(_by_arrow, "zstd"),  # as pzstd starts
    b"\x04\x22\x4d\x18": partial(_by_arrow, "lz4"),
}
_KINDS = {
    b"\x89HDF\r\n\x1a\n": "hdf5",
    b"HIC\x00": "hic",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x93NUMPY": "npy",
    b"BAM\x01": "BAM",
    b"version https://git-lfs": "lfs",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
NOT_UTF8 = "not UTF-8"
_STRAY = re.compile("[\udc80-\udcff]")
# The empty block that ends every whole bgzip file.
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


class Named(NamedTuple):
    """A file where it is now, and what the user calls it."""

    path: Path
    name: str


def damaged(name: str, detail: object) -> InputError:
    return InputError(f"{name}: truncated or damaged ({detail}). Copy or download it again.")


def is_remote(name: str) -> bool:
    scheme, found, _ = name.partition("://")
    return bool(found) and scheme.isalnum()


def _open(path: Path, name: str) -> BufferedIOBase:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{name}: is a folder, where a file is needed.")
        if not stat.S_ISREG(mode):
            raise InputError(f"{name}: is a pipe or a device. Save it as a file first.")
        return path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{name}: no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read ({getattr(error, 'strerror', error)}).") from None


@contextmanager
def open_bytes(path: Path, name: str) -> Iterator[BufferedIOBase]:
    """The file's content, decompressed. `name` is what messages call it."""
    with _open(path, name) as file:
        start = file.read(16)
        if start.startswith(b"\x1f\x8b\x08\x04") and start[12:14] == b"BC":
            file.seek(max(file.seek(0, 2) - len(_BGZIP_END), 0))
            if file.read() != _BGZIP_END:
                raise damaged(name, "bgzip's end marker is missing")
        file.seek(0)
        opener = next((use for magic, use in _OPENERS.items() if start.startswith(magic)), None)
        if opener is None:
            yield file
            return
        try:
            with opener(file) as content:
                yield content
        except BAD_STREAM as error:
            if getattr(error, "errno", None):
                raise
            raise damaged(name, str(error).lower()) from None


def read_start(path: Path, name: str, size: int) -> bytes:
    with open_bytes(path, name) as file:
        return file.read(size)


def kind_of(start: bytes) -> str:
    """`text`, `binary`, or the name of a known binary format."""
    for magic, kind in _KINDS.items():
        if start.startswith(magic):
            return kind
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        return "tar"
    text = start[:4096].decode(encoding_of(start), "replace")
    controls = sum(map(text.count, "\x00\x01\x02\x03\x04\x05\x06\x07\x08"))
    return "binary" if controls > max(len(text) / 100, 1) else "text"


def encoding_of(start: bytes) -> str:
    """The encoding that a byte-order mark or UTF-16's zero bytes show, else UTF-8."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > len(start[:200]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def unix_lines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def read_text(path: Path, name: str, limit: int) -> tuple[str, list[str]]:
    """A whole file as text with Unix line ends, and a warning if its code page was assumed."""
    content = read_start(path, name, limit + 1)
    if len(content) > limit:
        raise InputError(f"{name}: over the limit of {limit >> 20} MiB. Is it the right file?")
    if kind_of(content) != "text":
        raise InputError(f"{name}: is not a text file. Is it the right file?")
    encoding = encoding_of(content)
    try:
        return unix_lines(content.decode(encoding)), []
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise damaged(name, f"not valid {encoding.upper()}") from None
        line = len(content[: error.start + 1].splitlines())
    return unix_lines(decode(content.removeprefix(codecs.BOM_UTF8))), [
        f"{name}, line {line}: {NOT_UTF8}, so it is read as Western European (Windows-1252). "
        "If letters look wrong, save the file as UTF-8."
    ]


def decode(content: bytes) -> str:
    """UTF-8, in which any stray bytes are Windows-1252; or all of it that, if most are stray."""
    text = content.decode("utf-8", "surrogateescape")
    if text.isascii() or not (stray := len(_STRAY.findall(text))):
        return text
    if 2 * stray > len(text) - len(text.encode("ascii", "ignore")):
        return content.decode("cp1252", "backslashreplace")
    return _STRAY.sub(lambda byte: decode(byte[0].encode("ascii", "surrogateescape")), text)
