"""Samplesheets, and scHiCluster's cell table, which is one without a header."""

import re
from pathlib import Path
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted
from scuddo.inputs.opening import Named, encoding_of, kind_of, read_start, unix_lines
from scuddo.inputs.sheets.cell_flag import called_rows
from scuddo.inputs.sheets.rows import first_rows, guess_delimiter, read_rows
from scuddo.inputs.sheets.tables import (
    ID_COLUMNS,
    Row,
    column_key,
    find_header,
    make_table,
    plain_text,
    usual_width,
)

_PATH_COLUMNS = (
    *("path", "filepath", "file", "filename", "contactpath", "contactfile", "contactspath"),
    *("uri", "url", "cellurl", "paths", "files"),
)
# Ends in an extension, or has a folder. Dip-C's `1,5825413,.` and any number do not.
_PATH = re.compile(r"(?!.*[<>])(.*\.[0-9]*[A-Za-z]\w*(::.*)?|.*[/\\].*[^\W_].*)")
_NUMBER = re.compile(r"[-+0-9.eE]+")


class Samplesheet(NamedTuple):
    """`cells` ("" where none is given), `paths`, `lines` and `columns` have an entry per row."""

    cells: list[str]
    paths: list[str]
    lines: list[int]
    columns: dict[str, list[str]]
    notes: list[str]


def is_samplesheet(path: Path, name: str) -> bool:
    """Tells it from a contact file, of which only the start is read."""
    start = read_start(path, name, 2**16)
    if (kind := kind_of(start)) != "text":
        return kind in ("zip", "xls")
    text = unix_lines(start.decode(encoding_of(start), "replace"))
    if text.startswith("## pairs"):
        return False
    rows, _ = first_rows(text, guess_delimiter(text, _PATH_COLUMNS))
    return _header(rows) is not None or _lists_paths(_uncommented(rows))


def _uncommented(rows: list[Row]) -> list[Row]:
    return [(line, row) for line, row in rows if not row[0].startswith("#")]


def _header(rows: list[Row]) -> int | None:
    """The row that names the paths. A comment counts only if it names the cells too."""
    marked = [
        (line, row if not row[0].startswith("#") or column_key(row[0]) in ID_COLUMNS else ["#"])
        for line, row in rows[:100]
    ]
    return find_header(marked, _PATH_COLUMNS)


def _lists_paths(rows: list[Row]) -> bool:
    last = [row[-1] for _, row in rows[:50]]
    paths = sum(bool(_PATH.fullmatch(value) and not _NUMBER.fullmatch(value)) for value in last)
    return 0 < usual_width(rows) <= 2 and 2 * paths >= len(last)


def read_samplesheet(path: Path, name: str) -> Samplesheet:
    notes: list[str] = []
    rows = read_rows(Named(path, name), _PATH_COLUMNS, notes)
    header = _header(rows)
    if header is not None:
        table = make_table(name, rows[header], rows[header + 1 :])
    elif _lists_paths(rows := _uncommented(rows)):
        if not _PATH.fullmatch(rows[0][1][-1]) and column_key(rows[0][1][0]) in ID_COLUMNS:
            del rows[0]
        table = make_table(name, (rows[0][0], ["cell", "path"][-usual_width(rows) :]), rows)
    else:
        raise InputError(f"{name}: has no column named path. Start it with a header: cell, path")
    called, flag = called_rows(table, name)
    if left_out := len(table.lines) - len(called.lines):
        notes.append(f"{name}: {counted(left_out, 'row')} left out, as '{flag}' says no cell.")
    table = called
    path_column, id_column = table.first_of(_PATH_COLUMNS), table.first_of(ID_COLUMNS)
    if not table.lines or path_column is None:
        raise InputError(f"{name}: lists no files. Add a row for each cell below the header.")
    columns = dict(table.columns)
    paths = columns.pop(path_column)
    ids = columns[id_column] if id_column else [""] * len(paths)
    if id_column and not column_key(id_column).startswith("sample"):
        del columns[id_column]
    elif id_column and len(set(ids)) < len(ids):
        # A sample that several files share is a group of cells, not a cell.
        notes.append(f"{name}: '{id_column}' repeats, so cells are named after their files.")
        ids = [""] * len(paths)
    return Samplesheet(list(map(plain_text, ids)), paths, table.lines, columns, notes)
