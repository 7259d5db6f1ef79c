"""Joins a table of metadata to cells on their ids, never by position."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import counted, some
from scuddo.inputs.cell_ids import Way
from scuddo.inputs.joins.joiner import IdOption, Join, Joiner
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.cell_flag import called_rows
from scuddo.inputs.sheets.rows import read_rows
from scuddo.inputs.sheets.tables import (
    FIRST_ROWS,
    ID_COLUMNS,
    Row,
    Table,
    column_key,
    find_column,
    find_header,
    make_table,
    usual_width,
)

# Of the rows that name a cell, only those of the lowest rank count.
_RANK = {Way.EXACT: 0, Way.FILE: 0, Way.SPELLING: 2, Way.BARCODE: 3, Way.PART: 4}


class Metadata(NamedTuple):
    """`columns` align with the cells. `notes` are warnings."""

    columns: dict[str, list[str]]
    notes: list[str]
    reading: str


def join_metadata(
    file: Named, joiner: Joiner, id_column: str | None, wanted: Sequence[str]
) -> Metadata:
    """`wanted` are columns that the user named."""
    name, notes, cells = file.name, list[str](), joiner.ids
    keys = {*ID_COLUMNS, "label", *map(column_key, [*wanted, id_column or "cell"])}

    def fit(rows: list[Row]) -> int:
        has_wanted = find_header(rows, set(map(column_key, wanted or ["label"]))) is not None
        return joiner.names_a_cell(rows) * (1 + has_wanted)

    table = _as_table(name, read_rows(file, keys, notes, fit), keys, joiner, notes)
    join = joiner.join(name, table.columns, IdOption("--id-column", id_column), by_row=True)
    named = table.first_of(ID_COLUMNS)
    if named and named != join.column and not id_column:
        notes.append(f"{name}: joined on '{join.column}', which names more cells than '{named}'.")
    row_of = _rows_of_cells(name, table, join, cells, notes)
    if missing := [cell for c, cell in enumerate(cells) if c not in row_of]:
        notes.append(
            f"{name}: no row for {counted(len(missing), 'cell')} ({some(missing, 3)}). "
            "They are clustered without metadata."
        )
    with suppress(InputError):
        called, flag = called_rows(table, name)
        if others := len({table.lines[r] for r in row_of.values()}.difference(called.lines)):
            notes.append(
                f"{name}: '{flag}' says that {others:,} of the barcodes are no cells. Metadata "
                "drops none: to leave them out, give this file as --cells too."
            )
    columns = {
        title: [values[row_of[c]] if c in row_of else "" for c in range(len(cells))]
        for title, values in table.columns.items()
        if title != join.column or find_column([title], "label") or title in wanted
    }
    reading = f"{join.reading(name, 'metadata')}; {counted(len(missing), 'cell')} without a row"
    return Metadata(columns, notes + join.notes(name), reading)


def _as_table(
    name: str, rows: list[Row], keys: set[str], joiner: Joiner, notes: list[str]
) -> Table:
    sample = enumerate(rows[:FIRST_ROWS])
    first = next((r for r, row in sample if joiner.names_a_cell([row])), len(rows))
    header = find_header(rows, keys)
    # In a row of a cell, or below one, a word such as `sample` is a value.
    if header is None or header >= max(first, 1):
        least = max(usual_width(rows) - 1, min(usual_width(rows), 2))
        header = next((r for r, (_, row) in enumerate(rows) if len(row) >= least), 0)
        if rows and joiner.names_a_cell([rows[header]]):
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


def _rows_of_cells(
    name: str, table: Table, join: Join, cells: Sequence[str], notes: list[str]
) -> dict[int, int]:
    """A cell gets no row where it would be a guess which one, or whose, it is."""
    claims: dict[int, list[tuple[int, int]]] = {}
    doubtful = set()
    for r, id in enumerate(join.ids):
        if hit := join.hits.get(id):
            # A row for `plate2/a` is no second row for the cell `a` if that has a row of its own.
            rank = _RANK[hit.way] + (hit.way == Way.FILE and "/" in id)
            if len(hit.cells) == 1:
                claims.setdefault(hit.cells[0], []).append((rank, r))
            else:
                doubtful.add(r)
    others = [values for title, values in table.columns.items() if title != join.column]
    problems, row_of, used = Problems(), {}, set[int]()
    for cell, ranked in claims.items():
        best, first = min(ranked)
        rows = [r for rank, r in ranked if rank == best]
        differing = [r for r in rows[1:] if any(other[r] != other[first] for other in others)]
        if not differing:
            row_of[cell] = first
            used.update(rows)
        elif best > 1 and join.ids[first] != join.ids[differing[0]]:
            doubtful.update(rows)
        else:
            problems.add(
                f"{name}, line {table.lines[differing[0]]}: duplicate id. Cell '{cells[cell]}' has "
                f"other values on line {table.lines[first]}. Keep one of the rows."
            )
    if doubtful:
        shown = some((join.ids[r] for r in sorted(doubtful)), 3)
        example = cells[join.hits[join.ids[min(doubtful)]].cells[0]]
        (notes.append if row_of else problems.add)(
            f"{name}: {counted(len(doubtful), 'row')} left out, whose ids do not settle the cell "
            f"({shown}). Write them as the cell is named, such as '{example}', or add a column "
            "with each row's library."
        )
    problems.raise_any()
    if unused := sorted(set(range(len(join.ids))) - used - doubtful):
        shown = some((join.ids[r] or f"line {table.lines[r]}" for r in unused), 3)
        notes.append(
            f"{name}: {counted(len(unused), 'row')} without a cell in the input ({shown}) left out."
        )
    return row_of
