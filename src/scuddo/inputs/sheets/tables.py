"""Finds the header among a table's rows, and gives its columns by name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo._settings.values import suggestion

# Names of the column of cell ids, the likeliest first.
ID_COLUMNS = (
    *("cell", "cellid", "cellname", "cells", "cellbarcode", "barcode"),
    *("sample", "sampleid", "samplename", "id", "name"),
)
DELIMITERS = "\t;,| "
FIRST_ROWS = 50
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


def find_header(rows: list[Row], keys: Collection[str]) -> int | None:
    """The first row that names one of `keys`, unless it is a title above a likelier one."""
    usual = usual_width(rows)
    named = {
        r: places
        for r, (_, row) in enumerate(rows[:FIRST_ROWS])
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
    widths = Counter(len(row) for _, row in rows[:FIRST_ROWS])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def counts_up(values: Sequence[str], first: int = 0) -> bool:
    """Whether they number rows or columns, as pandas does those without names."""
    held = values[1:] if values and not values[0] else values
    return len(held) > 2 and all(value == str(n) for n, value in enumerate(held, first))


def is_total(row: Sequence[str]) -> bool:
    """Whether it is a spreadsheet's last row of sums."""
    return row[0].rstrip(":").lower() in ("total", "grand total", "sum")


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
    firsts, lasts = ([row[c] for _, row in rows] for c in (0, -1))
    if len(set(firsts)) < len(rows) == len(set(lasts)):  # row names that were moved to the end
        return [*names, ""]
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


def tidy_row(values: Iterable[str]) -> list[str]:
    """Without spaces around a value, or empty values at the end."""
    row = [value.strip(_INVISIBLE) for value in values]
    while row and not row[-1]:
        row.pop()
    return row
