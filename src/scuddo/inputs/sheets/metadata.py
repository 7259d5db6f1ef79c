"""Joins a table of metadata to cells on their ids, never by position."""

from collections.abc import Sequence
from pathlib import Path

from scuddo._errors import InputError, Problems
from scuddo._wording import counted, some
from scuddo.inputs.file_names import stem
from scuddo.inputs.sheets.tables import (
    ID_COLUMNS,
    Row,
    Table,
    column_key,
    find_column,
    find_header,
    make_table,
    no_such_column,
    plain_text,
    read_rows,
    usual_width,
)


class _Matcher:
    """Finds the cell that a value names: by its id, or else by a file name less its extensions."""

    def __init__(self, cells: Sequence[str], files: Sequence[str | None]) -> None:
        self.exact = {plain_text(cell): c for c, cell in enumerate(cells)}
        self._stems: dict[str, int | None] = {}
        for c, names in enumerate(zip(cells, files, strict=True)):
            for name in {stem(plain_text(name)) for name in names if name}:
                self._stems[name] = None if name in self._stems else c

    def find(self, value: str) -> int | None:
        value = plain_text(value)
        return self.exact[value] if value in self.exact else self._stems.get(stem(value))

    def count(self, values: list[str]) -> int:
        return len({self.find(value) for value in set(values)} - {None})


def join_metadata(
    path: Path,
    name: str,
    cells: Sequence[str],
    files: Sequence[str | None],
    id_column: str | None,
    wanted: Sequence[str],
) -> tuple[dict[str, list[str]], list[str]]:
    """The table's columns aligned with `cells`, and warnings.

    `files` names each cell's own file, if it has one. `wanted` are columns that the user named.
    """
    keys = {*ID_COLUMNS, "label", *map(column_key, [*wanted, id_column or "cell"])}
    rows, notes = read_rows(path, name, keys)
    matcher = _Matcher(cells, files)
    table = _as_table(name, rows, keys, matcher, notes)
    key = _id_column(name, table, id_column, matcher, cells, notes)
    row_of = _rows_of_cells(name, table, key, matcher, cells, notes)
    if missing := [cell for c, cell in enumerate(cells) if c not in row_of]:
        notes.append(
            f"{name}: no row for {counted(len(missing), 'cell')} ({some(missing, 3)}). "
            "They are clustered without metadata."
        )
    return {
        title: [values[row_of[c]] if c in row_of else "" for c in range(len(cells))]
        for title, values in table.columns.items()
        if title != key or find_column([title], "label") or title in wanted
    }, notes


def _as_table(
    name: str, rows: list[Row], keys: set[str], matcher: _Matcher, notes: list[str]
) -> Table:
    def names_a_cell(row: list[str]) -> bool:
        return any(matcher.find(value) is not None for value in row)

    first = next((r for r, (_, row) in enumerate(rows[:50]) if names_a_cell(row)), len(rows))
    header = find_header(rows, keys)
    if header is None or header > first:
        least = max(usual_width(rows) - 1, min(usual_width(rows), 2))
        header = next((r for r, (_, row) in enumerate(rows) if len(row) >= least), 0)
        if rows and names_a_cell(rows[header][1]):
            if usual_width(rows) != 2:
                raise InputError(
                    f"{name}, line {rows[header][0]}: no header. Add a first line that names "
                    "the columns, such as: cell, label."
                )
            notes.append(f"{name}: no header, so its two columns are read as cell and label.")
            return make_table(name, (rows[header][0], ["cell", "label"]), rows[header:])
    if len(rows) < header + 2:
        raise InputError(f"{name}: has no rows. It needs a header, and a row for each cell.")
    return make_table(name, rows[header], rows[header + 1 :])


def _id_column(
    name: str,
    table: Table,
    given: str | None,
    matcher: _Matcher,
    cells: Sequence[str],
    notes: list[str],
) -> str:
    """The column that names most cells. On a tie, one that is named as a column of ids."""
    if given and not find_column(table.columns, given):
        raise InputError(f"{name}: {no_such_column(table.columns, given)} Correct --id-column.")
    named = find_column(table.columns, given) if given else table.first_of(ID_COLUMNS)
    matches = {named: matcher.count(table.columns[named])} if named else {}
    # Small numbers in any column would match cells that are named 0, 1, 2 by chance.
    trusted = named and matches[named] and (given or column_key(named) in ID_COLUMNS[:3])
    if not (given or trusted):
        matches |= {title: matcher.count(values) for title, values in table.columns.items()}
    best = max(matches, key=matches.__getitem__)
    if not matches[best]:
        raise InputError(
            f"{name}: matches no cell. The cells are named {some(cells, 3)}, but column "
            f"'{best}' holds {some(table.columns[best], 3)}. Make the ids agree, or name their "
            "column with --id-column."
        )
    if named and best != named:
        notes.append(f"{name}: joined on '{best}', which names more cells than '{named}' does.")
    return best


def _rows_of_cells(
    name: str, table: Table, key: str, matcher: _Matcher, cells: Sequence[str], notes: list[str]
) -> dict[int, int]:
    problems = Problems()
    ids = table.columns[key]
    # A row for `plate2/a` is no second row for the cell `a` if that has a row of its own.
    own = {matcher.exact.get(plain_text(value)) for value in ids}
    row_of: dict[int, int] = {}
    unused = []
    for r, value in enumerate(ids):
        cell = matcher.find(value)
        if cell is None or (cell in own and "/" in value and value != cells[cell]):
            unused.append(value or f"line {table.lines[r]}")
        elif (earlier := row_of.setdefault(cell, r)) != r and any(
            values[r] != values[earlier] for title, values in table.columns.items() if title != key
        ):
            problems.add(
                f"{name}, line {table.lines[r]}: duplicate id. Cell '{cells[cell]}' has other "
                f"values on line {table.lines[earlier]}. Keep one of the rows."
            )
    problems.raise_any()
    if unused:
        notes.append(
            f"{name}: {counted(len(unused), 'row')} without a cell in the input "
            f"({some(unused, 3)}) left out."
        )
    return row_of
