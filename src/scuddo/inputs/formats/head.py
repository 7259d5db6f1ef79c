"""The first lines of a text file: its comments, any header, and a sample of its rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo._system.limits import MAX_LINE_BYTES
from scuddo.inputs.formats.model import NotContactsError
from scuddo.inputs.formats.values import Column
from scuddo.inputs.genome.sizes import Sizes
from scuddo.inputs.opening import encoding_of, read_start, unix_lines
from scuddo.inputs.sheets.tables import DELIMITERS

_ROWS = 100
# A scan reads no more than this, unless it is all comments.
SAMPLE_BYTES = 2**20
_MOST_BYTES = 2**27
_BLANK = ' \t,;"\xa0'
_SIZE_LINE = re.compile(r"#\s*chrom(?:size|osome)\s*:\s*(.*)")

Line = tuple[int, str]


def line_too_long(where: str) -> str:
    return (
        f"{where}: a line is over the limit of {MAX_LINE_BYTES >> 20} MiB. Is it a contact table?"
    )


@dataclass(frozen=True)
class Head:
    """Lines with their numbers. `is_whole` says whether the file has no others."""

    encoding: str
    comments: list[Line]
    lines: list[Line]
    is_whole: bool = False

    @property
    def delimiters(self) -> list[str]:
        """Those that may split its rows, the likeliest first."""
        text = self.lines[len(self.lines) // 2][1]
        return [mark for mark in DELIMITERS if mark in text or (mark == " " and "\t" in text)]

    @property
    def row_bytes(self) -> float:
        return sum(len(text) + 1 for _, text in self.lines) / len(self.lines)

    def sizes(self, name: str) -> Sizes:
        """From `#chromsize:` (4DN, pairtools) and `#chromosome:` (hickit)."""
        sizes = []
        for line, text in self.comments:
            if match := _SIZE_LINE.match(text):
                parts = match[1].split()
                if len(parts) != 2 or not parts[1].isdecimal() or not int(parts[1]):
                    raise InputError(f"{name}, line {line}: expected a name and a length.")
                sizes.append((parts[0], int(parts[1])))
        return tuple(sizes)


def read_head(path: Path, name: str, start: bytes, is_whole: bool, rows: int = _ROWS) -> Head:
    """`start` is extended until it reaches past the comments, to about so many `rows`."""
    encoding = encoding_of(start)
    while True:
        texts = unix_lines(start.decode(encoding, "replace")).split("\n")
        head = Head(encoding, [], [])
        for line in enumerate(texts if is_whole else texts[:-1], 1):
            if len(line[1]) > MAX_LINE_BYTES:
                raise NotContactsError(line_too_long(f"{name}, line {line[0]}"))
            if line[1].startswith("#"):
                head.comments.append(line)
            elif line[1].strip(_BLANK):
                head.lines.append(line)
                if len(head.lines) == rows:
                    return head
        if is_whole or len(head.lines) >= (rows // 2 if len(start) < SAMPLE_BYTES else 1):
            return replace(head, is_whole=is_whole)
        if len(texts[-1]) > MAX_LINE_BYTES or len(start) >= _MOST_BYTES:
            raise NotContactsError(line_too_long(f"{name}, line {len(texts)}"))
        size = min(8 * len(start), SAMPLE_BYTES if len(start) < SAMPLE_BYTES else _MOST_BYTES)
        start = read_start(path, name, size)
        is_whole = len(start) < size


def with_stray_quotes_escaped(text: str, delimiter: str) -> str:
    """A quote that opens a value and does not close it on its line becomes part of the value.

    Any printable character but @ may start a read's name, and so may a quote.
    """
    sep = re.escape(delimiter)
    field = rf'(?m)(?<![^{sep}\n])(?:"(?:[^"\n]|"")*+"(?={sep}| *$| +{sep})|("[^{sep}\n]*))'
    return re.sub(field, lambda m: '"' + m[1].replace('"', '""') + '"' if m[1] else m[0], text)


def split(text: str, delimiter: str) -> list[str]:
    if '"' in text and len(text) < csv.field_size_limit():
        text = text.strip().replace("\t", " ") if delimiter == " " else text
        text = with_stray_quotes_escaped(text, delimiter)
        values = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == " ":
        return text.split()
    else:
        values = text.split(delimiter)
    return [value.strip() for value in values]


class Sample:
    """Rows split at `delimiter`. Empty columns at the end count in `width` only."""

    def __init__(self, lines: list[Line], delimiter: str) -> None:
        self.delimiter = delimiter
        self.all = [(line, split(text, delimiter)) for line, text in lines]
        widths = Counter(len(row) for _, row in self.all)
        self.width = max(widths, key=widths.__getitem__, default=0)
        self.rows = [(line, row) for line, row in self.all if len(row) == self.width]

    @cached_property
    def columns(self) -> list[Column]:
        columns = list(zip(*(row for _, row in self.rows), strict=True))
        while columns and not any(columns[-1]):
            columns.pop()
        return [Column(values) for values in columns]
