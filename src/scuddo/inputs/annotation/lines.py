"""The lines of an annotation file, and the intervals on them."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from scuddo._errors import InputError
from scuddo._limits import MAX_LINE_BYTES, MAX_POSITION
from scuddo.inputs.opening import decode, encoding_of, kind_of, open_bytes, read_start, unix_lines

_BLOCK = 2**22
_BROWSER = re.compile(r"(track|browser)(\s|$)")


def read_lines(path: Path, name: str, wanted: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, streamed. `wanted` names the formats that would do."""
    start = read_start(path, name, 4096)
    if kind_of(start) != "text":
        raise InputError(f"{name}: is not a text file. Give {wanted}, gzipped or not.")
    encoding = encoding_of(start)
    is_utf8 = encoding.startswith("utf-8")
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if is_utf8 else "replace")
    number, rest = 1, ""
    with open_bytes(path, name) as file:
        while block := file.read(_BLOCK):
            text = decoder.decode(block)
            if not text.isascii():
                text = decode(text.encode(errors="surrogateescape"))
            text = rest + text
            whole = text.rstrip("\r")
            *lines, rest = (unix_lines(whole) if "\r" in whole else whole).split("\n")
            rest += text[len(whole) :]
            yield from enumerate(lines, number)
            number += len(lines)
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(f"{name}, line {number}: is too long. Give {wanted}.")
    yield number, rest.rstrip("\r\x1a\0")


def is_remark(line: str) -> bool:
    """Whether a line is empty, a comment, or an instruction to a genome browser."""
    text = line.strip(' \t,;"\ufeff')
    return not text or text[0] == "#" or bool(_BROWSER.match(text))


def split_fields(line: str) -> list[str]:
    """The values between tabs; without any, between spaces, or a spreadsheet's separators."""
    if "\t" in line:
        values = line.split("\t")
    elif separator := re.match(r"[^\s,;]+ *([,;])", line):
        values = line.split(separator[1])
    else:
        values = line.split()
    return [value.strip().strip('"') for value in values]


def is_header(values: list[str]) -> bool:
    """Whether the values name columns, or are a title."""
    return not any(value[:1].isdigit() for value in values[1:3])


def interval(start: str, end: str, place: str, first: int = 0) -> tuple[int, int]:
    """Checked positions from 0, of a format that counts from `first`. R writes 100000 as 1e+05."""
    try:
        low, high = float(start), float(end)
        if low.is_integer() and high.is_integer() and first <= low <= high <= MAX_POSITION:
            return int(low) - first, int(high)
    except ValueError:
        pass
    raise InputError(
        f"{place}: '{start[:30]}' to '{end[:30]}' is no interval. The start and the end must be "
        f"whole numbers from {first}, the start first."
    )
