"""Opening any input: what it is, its compression and its encoding, all told from its content."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo.inputs.compression import BAD_STREAM, opener_for

# How a file in the `contacts/` of a run goes on, after the 30 bytes that start a zip member.
_OWN_CONTACTS = b'header.json{"kind": "contacts"'
_KINDS = {
    b"\x89HDF\r\n\x1a\n": "hdf5",
    b"HIC\x00": "hic",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x93NUMPY": "npy",
    b"X\n\0\0\0": "R",
    b"RDX2\n": "R workspace",
    b"RDX3\n": "R workspace",
    b"\x26\xfc\x8f\x88": "bigWig",
    b"\xeb\xf2\x89\x87": "bigBed",
    b"PAR1\x15": "Parquet",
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


def base_name(name: str) -> str:
    """The last part of a path, as valid text whatever the locale made of its bytes."""
    base = name.replace("\\", "/").rstrip("/").rpartition("/")[2]
    return base if base.isascii() else decode(base.encode("utf-8", "surrogateescape"))


def damaged(name: str, detail: object) -> InputError:
    return InputError(f"{name}: truncated or damaged ({detail}). Copy or download it again.")


def is_remote(name: str) -> bool:
    scheme, separator, _ = name.partition("://")
    return bool(separator) and scheme.isalnum()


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
        if (opener := opener_for(start)) is None:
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
    if start[30:].startswith(_OWN_CONTACTS):
        return "scuddo"
    for magic, kind in _KINDS.items():
        if start.startswith(magic):
            return kind
    if _is_tar(start):
        return "tar"
    text = start[:4096].decode(encoding_of(start), "replace")
    controls = sum(map(text.count, "\x00\x01\x02\x03\x04\x05\x06\x07\x08"))
    return "binary" if controls > max(len(text) / 100, 1) else "text"


def _is_tar(start: bytes) -> bool:
    """By POSIX's mark or, as the V7 format has none, by the checksum of the first header."""
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        return True
    stated = re.fullmatch(rb" *([0-7]+)[\0 ]+", start[148:156])
    # The checksum counts its own eight bytes as spaces.
    computed = sum(start[:148] + b" " * 8 + start[156:512])
    return b"\0" in start[:512] and stated is not None and int(stated[1], 8) == computed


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
    return unix_lines(decode(content.removeprefix(codecs.BOM_UTF8))), [not_utf8(name, line)]


def not_utf8(name: str, line: int) -> str:
    return (
        f"{name}, line {line}: {NOT_UTF8}, so it is read as Western European (Windows-1252). "
        "If letters look wrong, save the file as UTF-8."
    )


def decode(content: bytes) -> str:
    """UTF-8, in which any stray bytes are Windows-1252; or all of it that, if most are stray."""
    text = content.decode("utf-8", "surrogateescape")
    if text.isascii() or not (stray := len(_STRAY.findall(text))):
        return text
    if 2 * stray > len(text) - len(text.encode("ascii", "ignore")):
        return content.decode("cp1252", "backslashreplace")
    return _STRAY.sub(lambda byte: decode(byte[0].encode("ascii", "surrogateescape")), text)
