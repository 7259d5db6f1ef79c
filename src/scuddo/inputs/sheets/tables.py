"""Samplesheets and metadata as people save them. Every value stays text."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from scuddo._errors import InputError
from scuddo._limits import MAX_TABLE_BYTES
from scuddo._values import suggestion
from scuddo._wording import some
from scuddo.inputs.opening import kind_of, read_start, read_text

# Names of the column of cell ids, the likeliest first.
ID_COLUMNS = (
    *("cell", "cellid", "cellname", "cells", "cellbarcode", "barcode"),
    *("sample", "sampleid", "samplename", "id", "name"),
)
_DELIMITERS = "\t;,| "
_FIRST_ROWS = 50
_INVISIBLE = " \t\n\xa0\u2007\u202f\u3000\u200b\ufeff\0"

# A line number, and the values on that line without any empty ones at its end.
Row = tuple[int, list[str]]


def column_key(name: str) -> str:
    """`Cell ID`, `cell_id` and `#cellid` name one column."""
    return re.sub(r"[\W_]+", "", name).casefold()


def plain_text(value: str) -> str:
    """Text that looks the same, made the same: composed accents and ordinary spaces."""
    return value if value.isascii() else unicodedata.normalize("NFC", value).replace("\xa0", " ")


def find_column(columns: Collection[str], wanted: str) -> str | None:
    """The column of this name, or else the only one that differs just in case or spacing."""
    if wanted in columns:
        return wanted
    alike = [name for name in columns if column_key(name) == column_key(wanted)]
    return alike[0] if len(alike) == 1 else None


def no_such_column(columns: Collection[str], wanted: str) -> str:
    return (
        f"no column '{wanted}'.{suggestion(wanted, list(columns))} "
        f"The columns are: {some(columns, 20) or 'none'}."
    )


@dataclass(frozen=True)
class Table:
    """`lines` gives each row's line in the file."""

    columns: dict[str, list[str]]
    lines: list[int]

    def first_of(self, keys: Iterable[str]) -> str | None:
        by_key = {column_key(name): name for name in reversed(self.columns)}
        return next((by_key[key] for key in keys if key in by_key), None)


def read_rows(path: Path, name: str, keys: Collection[str]) -> tuple[list[Row], list[str]]:
    """The rows that hold anything, and warnings. `keys` are columns that mark the header."""
    kind = kind_of(read_start(path, name, 4096))
    if kind == "xls":
        raise InputError(f"{name}: an old or protected Excel file. Save it as .xlsx or CSV.")
    if kind == "zip":
        return _read_workbook(path, name, keys)
    text, notes = read_text(path, name, MAX_TABLE_BYTES)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return list(_split(text[declared.end() :], declared[1], name)), notes
    return list(_split(text, guess_delimiter(text, keys), name)), notes


def first_rows(text: str, delimiter: str) -> tuple[list[Row], bool]:
    """The first rows, and whether they could be split without a fault in their quotes."""
    rows: list[Row] = []
    try:
        rows.extend(islice(_split(text[: 2**17], delimiter, ""), _FIRST_ROWS))
    except InputError:
        return rows, False
    return rows, True


def guess_delimiter(text: str, keys: Collection[str]) -> str:
    """The one that shows a known column, and then the one that gives the most even rows."""

    def merit(delimiter: str) -> tuple[bool, float]:
        rows, is_sound = first_rows(text, delimiter)
        header = find_header(rows, keys)
        body = [row for _, row in rows[header or 0 :] if header is not None or row[0][:1] != "#"]
        if header is not None and len(body[0]) > 1:
            fitting = sum(len(row) > 1 for row in body) + sum(len(r) == len(body[0]) for r in body)
            if delimiter != " " or fitting == 2 * len(body):
                return True, fitting / len(body)
        widths = Counter(len(row) for row in body if len(row) > 1)
        share = max(widths.values(), default=0) / max(len(body), 1)
        # Ids and paths may hold spaces, so spaces must split every row to count.
        return False, share - (0.9 if delimiter == " " else 0) + is_sound

    return max(_DELIMITERS, key=merit)


def find_header(rows: list[Row], keys: Collection[str]) -> int | None:
    """The first row that names one of `keys`, unless it is a title above a likelier one."""
    usual = usual_width(rows)
    named = {
        r: places
        for r, (_, row) in enumerate(rows[:_FIRST_ROWS])
        if (len(row) > 1 or usual <= 1 + (column_key(row[0]) not in ID_COLUMNS))
        and (places := {c for c, value in enumerate(row) if column_key(value) in keys})
    }
    if not named:
        return None
    first, *later = named
    if later and later[0] <= first + 3:
        narrow = len(rows[first][1]) < min(usual, len(rows[later[0]][1]))
        if narrow or named[first] <= named[later[0]] or len(named[first]) < len(named[later[0]]):
            return later[0]
    return first


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row) for _, row in rows[:_FIRST_ROWS])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def make_table(name: str, header: Row, rows: list[Row]) -> Table:
    """Columns by name. One without a name is `column_3`, or is left out if it is empty."""
    line, names = header[0], [header[1][0].lstrip("# "), *header[1][1:]]
    rows = [
        (number, row)
        for number, row in rows
        if row != header[1] and not (row[0].startswith("#") and len(row) == 1 < len(names))
    ]
    if rows and names[0] and all(len(row) == len(names) + 1 for _, row in rows):
        names = _with_row_names(name, line, names, rows)
    for number, row in rows:
        if len(row) > len(names):
            raise InputError(
                f"{name}, line {number}: {len(row)} values, but the header on line {line} has "
                f"{len(names)}. Name every column, and quote any value that holds the separator."
            )
    columns: dict[str, list[str]] = {}
    for c, title in enumerate(names):
        values = [row[c] if c < len(row) else "" for _, row in rows]
        if title in columns:
            raise InputError(f"{name}, line {line}: two columns are named '{title}'. Rename one.")
        if title or any(values):
            columns[title or f"column_{c + 1}"] = values
    return Table(columns, [number for number, _ in rows])


def _with_row_names(name: str, line: int, names: list[str], rows: list[Row]) -> list[str]:
    """R's `write.table` gives its row names no header. They are numbers, or the only ids."""
    firsts = [row[0] for _, row in rows]
    has_ids = any(column_key(title) in ID_COLUMNS[:3] for title in names)
    repeated = any(firsts == [row[c] for _, row in rows] for c in range(1, len(names) + 1))
    if len(set(firsts)) == len(firsts) and (
        not has_ids or repeated or all(map(str.isdecimal, firsts))
    ):
        return ["", *names]
    raise InputError(
        f"{name}, line {line}: the header has one name fewer than the rows have values. "
        "Name every column."
    )


def _clean(values: Iterable[str]) -> list[str]:
    row = [value.strip(_INVISIBLE) for value in values]
    while row and not row[-1]:
        row.pop()
    return row


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    text = re.sub(r'"[ \xa0]+(?=[,;\t|\n])', '"', text) if delimiter != " " else text
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for values in reader:
            if row := _clean(values):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: cannot be split into values ({error}). Close any open quote, "
            'and write a quote inside a quoted value as "".'
        ) from None


def _read_workbook(path: Path, name: str, keys: Collection[str]) -> tuple[list[Row], list[str]]:
    """The first visible sheet that has a known column, or else the first that has rows."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {
                sheet.title: rows
                for sheet in book.worksheets
                if sheet.sheet_state == "visible" and (rows := _sheet_rows(sheet))
            }
    except Exception as error:  # openpyxl passes on the errors of zipfile and of XML parsers
        raise InputError(
            f"{name}: not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV, "
            "or unpack it if it is an archive."
        ) from None
    headed = [title for title, rows in sheets.items() if find_header(rows, keys) is not None]
    if not sheets:
        return [], []
    title = (headed or list(sheets))[0]
    others = [f"{name}: of the sheets {some(sheets)}, only '{title}' is read."]
    return sheets[title], others if len(sheets) > 1 else []


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = (_clean(map(_cell_text, cells)) for cells in sheet.iter_rows())
    return [(line, row) for line, row in enumerate(rows, 1) if row]


def _cell_text(cell: Any) -> str:
    """A cell as the spreadsheet shows it: 1 in the format `000` is `001`."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and value == int(value):
        digits = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return str(int(value)).zfill(digits)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
