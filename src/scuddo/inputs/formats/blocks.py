"""Parses a text table with pyarrow, a block of lines at a time, and finds the line of any fault."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from scuddo._compute.parallel import ahead, thread_map
from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted
from scuddo._system.limits import MAX_LINE_BYTES, MAX_POSITION
from scuddo.inputs.formats.columns import UNUSED
from scuddo.inputs.formats.head import line_too_long, split, with_stray_quotes_escaped
from scuddo.inputs.formats.model import BASES_IN_NAME, CELL_ROLES, Recipe
from scuddo.inputs.formats.tidy import count_lines, parse_tidy
from scuddo.inputs.opening import damaged, decode, open_bytes

BLOCK_BYTES = 2**22
WATCHED = "watched"
# How the roles start that have few distinct values.
_LABELS = ("chrom", "pair_type", WATCHED)
_NO_ROW = re.compile(rb'(?m)^(?:#.*|[ \t,;"]+)$')
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)


class Block:
    """Lines `lines[0]` to `lines[1]` of a file, parsed into the columns that have a role."""

    def __init__(self, text: bytes, lines: tuple[int, int], name: str, recipe: Recipe) -> None:
        self.lines, self._name, self._recipe = lines, name, recipe
        if recipe.format == "con":
            text = text.replace(b",", b"\t")
        if b"#" in text and (text.startswith(b"#") or b"\n#" in text):
            text = _NO_ROW.sub(b"", text)
        self._text = text
        try:
            self._table = _parse(text, recipe.columns, recipe.delimiter, pa.int64())
        except pa.ArrowInvalid:
            self._table = self._parse_untidy()
        if recipe.in_read_names:
            self._table = _with_barcodes_alone(self._table, recipe.in_read_names)

    def __len__(self) -> int:
        return len(self._table)

    def __contains__(self, role: str) -> bool:
        return role in self._recipe.columns

    def where(self, row: int) -> str:
        first, last = self.lines
        all_rows = len(self) == last - first + (not self._text.endswith(b"\n"))
        line = first + row if all_rows else next(islice(self._rows(), row, None))[0]
        return f"{self._name}, line {line}"

    def numbers(self, role: str) -> Array:
        column = self._table[role]
        return _view(column.chunk(0), np.float64 if column.type == pa.float64() else np.int64)

    def positions(self, role: str) -> Array:
        values = self.numbers(role)
        whole = values.dtype.kind == "i" or bool((values == np.floor(values)).all())
        if not (whole and values.min() >= 0 and values.max() < MAX_POSITION):
            good = (values >= 0) & (values < MAX_POSITION) & (values == np.floor(values))
            row = int(np.argmin(good))
            raise InputError(
                f"{self.where(row)}: {values[row]} is no position. Column {role} needs whole "
                "numbers that are not negative. Correct the line, or check --columns."
            )
        return values.astype(np.int64, copy=False)

    def labels(self, role: str) -> tuple[list[str], Array]:
        """A column's distinct values, and each row's index into them."""
        column = self._table[role].chunk(0)
        labels = [decode(value).strip() for value in column.dictionary.to_pylist()]
        codes = _view(column.indices, np.int32)
        if "" in labels and not role.startswith(WATCHED):
            row = int(np.argmax(codes == labels.index("")))
            raise InputError(f"{self.where(row)}: {role} is empty. Fill it in, or remove the line.")
        return labels, codes

    def texts(self, role: str, rows: Array | None = None) -> tuple[Array, Array]:
        """A column of cell ids, as their bytes and the offsets (rows + 1,) that cut those."""
        column = self._table[role].chunk(0)
        if rows is not None:
            buffers = [None, pa.py_buffer(rows.astype(np.int64))]
            column = column.take(pa.Array.from_buffers(pa.int64(), len(rows), buffers))
        _, offsets, data = column.buffers()
        cuts = np.frombuffer(offsets, np.int32, column.offset + len(column) + 1)[column.offset :]
        return np.frombuffer(data or b"", np.uint8), cuts

    def sample(self, column: int) -> list[str]:
        """Values of an unused column, from one row in 256, or from 100 rows if that is more."""
        text, delimiter = self._text, self._recipe.delimiter
        places = range(0, len(text), len(text) // max(100, len(self) // 256) + 1)
        starts = sorted({text.rfind(b"\n", 0, at) + 1 for at in places})
        rows = (split(decode(text[at : text.find(b"\n", at)]), delimiter) for at in starts)
        return [row[column] for row in rows if column < len(row)]

    def _rows(self) -> Iterator[tuple[int, bytes]]:
        lines = enumerate(self._text.split(b"\n"), self.lines[0])
        return ((line, text) for line, text in lines if text and not _NO_ROW.match(text))

    def _parse_untidy(self) -> Any:
        """For rows with padding, optional columns, `1e+06` or decimal commas."""
        recipe, roles = self._recipe, self._recipe.columns
        sep = re.escape(recipe.delimiter.encode())
        text = _NO_ROW.sub(b"", self._text).replace(b"\xc2\xa0", b" ")
        if recipe.delimiter == " ":
            text = re.sub(rb"(?m)^ ", b"", re.sub(rb"[ \t]+", b" ", text))
        if recipe.delimiter == ";":
            text = text.replace(b",", b".")
        if recipe.ragged:
            self._check_last_line()
            roles = roles[: _needed(roles)]
            kept = rb"(?m)^((?:[^%b\n]*%b){%d}[^%b\n]*)%b.*" % (sep, sep, len(roles) - 1, sep, sep)
            text = re.sub(kept, rb"\1", text)
        else:
            text = re.sub(rb"(?m)[ %b]+$" % sep, b"", text)
        try:
            return _parse(text + b"\n", roles, recipe.delimiter, pa.float64())
        except pa.ArrowInvalid as error:
            raise InputError(self._first_fault() or f"{self._name}: {error}") from None

    def _check_last_line(self) -> None:
        last = self._text.rpartition(b"\n")[2]
        width = len(split(decode(last), self._recipe.delimiter))
        least = len(self._recipe.columns) - 1
        if last.strip() and width < least and not _NO_ROW.match(last):
            raise damaged(f"{self._name}, line {self.lines[1]}", "the last line is cut short")

    def _first_fault(self) -> str | None:
        recipe, roles = self._recipe, self._recipe.columns
        for line, text in self._rows():
            where = f"{self._name}, line {line}"
            if len(text) > MAX_LINE_BYTES:
                return line_too_long(where)
            values = split(decode(text).rstrip(" " + recipe.delimiter), recipe.delimiter)
            if len(values) < _needed(roles) or (len(values) != len(roles) and not recipe.ragged):
                cut = line == self.lines[1] and len(values) < len(roles)
                width = counted(len(values), "column")
                fix = "The file is truncated: copy it again." if cut else "Correct or remove it."
                return f"{where}: has {width}, where others have {len(roles)}. {fix}"
            for role, value in zip(roles, values, strict=False):
                number = value.replace(",", ".") if recipe.delimiter == ";" else value
                if not role.startswith((*_LABELS, *CELL_ROLES, UNUSED)) and not _NUMBER.fullmatch(
                    number
                ):
                    return (
                        f"{where}: '{value[:40]}' in column {role} is not a number. Write it in "
                        "plain digits, with a point for decimals, or remove the line."
                    )
        return None


def _with_barcodes_alone(table: Any, runs: Sequence[int]) -> Any:
    """Each read's name cut down to these of its runs of bases, joined by `_`, or to nothing."""
    from pyarrow import compute

    mark, places = r"[^A-Za-z\d]", range(max(runs) + 1)
    steps = (f"(?:.*?{mark})??({'' if n in runs else '?:'}{BASES_IN_NAME})" for n in places)
    form, joined = mark.join(steps), "_".join(f"\\{n + 1}" for n in range(len(runs)))
    codes = compute.replace_substring_regex(table["cell"], f"^{form}(?:{mark}.*)?$|^.+", joined)
    codes = compute.replace_substring_regex(codes, "^_+$", "") if len(runs) > 1 else codes
    return table.set_column(table.column_names.index("cell"), "cell", codes)


def _needed(roles: Sequence[str]) -> int:
    return max(c for c, role in enumerate(roles) if role != UNUSED) + 1


def _view(array: Any, dtype: type) -> Array:
    """An Arrow array's numbers. Its own `to_numpy` would import pandas."""
    values: Array = np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))
    return values[array.offset :]


def _parse(text: bytes, roles: Sequence[str], delimiter: str, position: Any) -> Any:
    label = pa.dictionary(pa.int32(), pa.binary())
    types = {
        role: label if role.startswith(_LABELS) else pa.float64() if role == "count" else position
        for role in roles
        if role != UNUSED
    }
    types |= {role: pa.binary() for role in CELL_ROLES if role in types}
    if (table := parse_tidy(text, roles, delimiter, types)) is not None:
        return table
    names = [f"unused{c}" if role == UNUSED else role for c, role in enumerate(roles)]

    def by_arrow(rows: bytes) -> Any:
        return csv.read_csv(
            pa.BufferReader(rows),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(rows) + 1),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        ).combine_chunks()

    if b'"' not in text:
        return by_arrow(text)
    # Arrow lets an open quote swallow whole rows. Escaping is slow, so it waits for that.
    separator, fewest = delimiter.encode(), len(roles) - 1
    whole_rows = sum(line.count(separator) >= fewest for line in text.split(b"\n"))
    with suppress(pa.ArrowInvalid):
        if len(table := by_arrow(text)) >= whole_rows:
            return table
    return by_arrow(with_stray_quotes_escaped(text.decode("latin-1"), delimiter).encode("latin-1"))


def read_blocks(path: Path, name: str, recipe: Recipe, threads: int = 1) -> Iterator[Block]:
    """The blocks that have rows. They are parsed on `threads` threads while more are unpacked."""

    def parse(piece: tuple[bytes, tuple[int, int]]) -> Block:
        return Block(*piece, name, recipe)

    pieces = _numbered(path, name, recipe)
    blocks = thread_map(parse, ahead(pieces, 4), threads) if threads > 1 else map(parse, pieces)
    return (block for block in blocks if len(block))


def _numbered(path: Path, name: str, recipe: Recipe) -> Iterator[tuple[bytes, tuple[int, int]]]:
    """Pieces of the file below its header, each with its first and its last line."""
    line = 1
    for text in whole_lines(path, name, recipe.encoding):
        if line <= recipe.skip:
            *above, text = text.split(b"\n", recipe.skip - line + 1)
            line += len(above)
            if line <= recipe.skip:
                continue
        after = line + count_lines(text)
        if len(text) - text.rfind(b"\n") > MAX_LINE_BYTES:
            raise InputError(line_too_long(f"{name}, line {after}"))
        if text:
            yield text, (line, after)
        line = after


def whole_lines(path: Path, name: str, encoding: str) -> Iterator[bytes]:
    """The file in pieces that end with a line, as UTF-8 with Unix line ends."""
    wide = None if encoding.startswith("utf-8") else codecs.getincrementaldecoder(encoding)()
    rest = b""
    with open_bytes(path, name) as file:
        file.read(len(codecs.BOM_UTF8) if encoding == "utf-8-sig" else 0)
        while True:
            piece = file.read(BLOCK_BYTES)
            done = len(piece) < BLOCK_BYTES
            try:
                piece = wide.decode(piece, done).encode() if wide else piece
            except UnicodeError:
                raise damaged(name, f"not valid {encoding.upper()}") from None
            if done:
                text, rest = (rest + piece).rstrip(b"\x1a"), b""
            elif (end := piece.rfind(b"\n") + 1) and len(piece) - end <= MAX_LINE_BYTES:
                text, rest = rest + memoryview(piece)[:end], piece[end:]
            else:
                text = rest + piece
                end = text.rfind(b"\n") + 1 or text.rstrip(b"\r").rfind(b"\r") + 1 or len(text)
                if len(text) - end > MAX_LINE_BYTES:
                    end = len(text)
                text, rest = text[:end], text[end:]
            if b"\r" in text:
                text = text.replace(b"\r", b"" if b"\r\n" in text else b"\n")
            yield text
            if done:
                return
