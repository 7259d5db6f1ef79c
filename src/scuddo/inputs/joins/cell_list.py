"""`--cells`: the ids to keep, from a plain list, a 10x `barcodes.tsv.gz` or a table."""

from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo._settings import Settings
from scuddo.inputs.joins.indexing import index_cells
from scuddo.inputs.joins.joiner import IdOption, Joiner
from scuddo.inputs.listing import Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.roster import Identified
from scuddo.inputs.sheets.cell_flag import FLAG_COLUMNS, called_rows
from scuddo.inputs.sheets.rows import read_rows
from scuddo.inputs.sheets.tables import ID_COLUMNS, column_key, find_header, make_table, usual_width
from scuddo.inputs.sheets.workbooks import SheetFit


class Listed(NamedTuple):
    """`kept` (cells,) says which are listed. `notes` are warnings."""

    kept: Array
    notes: list[str]
    reading: str


def read_cell_list(
    file: Named, id_column: str | None, notes: list[str], fit: SheetFit = bool
) -> tuple[dict[str, list[str]], str]:
    """The columns of the rows that are cells, and a phrase on any rows that are not."""
    keys = {*ID_COLUMNS, *FLAG_COLUMNS, column_key(id_column or "cell")}
    if not (rows := read_rows(file, keys, notes, fit)):
        raise InputError(f"{file.name}: lists no cell. Give a file with an id on each line.")
    if (header := find_header(rows, keys)) is not None and len(rows) > header + 1:
        table = make_table(file.name, rows[header], rows[header + 1 :])
        called, flag = called_rows(table, file.name)
        others = counted(len(table.lines) - len(called.lines), "row")
        return called.columns, f"'{flag}' leaves out {others}; " if flag else ""
    body = [row for _, row in rows if row[0][:1] != "#"]
    width = usual_width(rows)
    numbered = range(width if len(body) > 1 else 1)
    columns = {f"column_{c + 1}": [row[c] for row in body if c < len(row)] for c in numbered}
    # Ids may hold spaces, or all stand on one line.
    if width > 1:
        columns["whole lines"] = [" ".join(row) for row in body]
    if width > 1 == len(body):
        columns["one line"] = body[0]
    return columns, ""


def listed_cells(file: Named, joiner: Joiner, choice: IdOption | None = None) -> Listed:
    """Which of the joiner's cells the file lists. A bare barcode means it in every library."""
    notes: list[str] = []
    choice = choice or IdOption("", None)
    columns, flagged = read_cell_list(file, choice.given, notes, joiner.names_a_cell)
    name = file.name
    join = joiner.join(name, columns, choice, by_row=False)
    kept = np.zeros(len(joiner.ids), bool)
    kept[list(join.cells)] = True
    if absent := [id for id in dict.fromkeys(join.ids) if id and id not in join.hits]:
        notes.append(f"{name}: {counted(len(absent), 'id')} not in the input ({some(absent, 3)}).")
    if shared := [hit.cells for hit in join.hits.values() if len(hit.cells) > 1]:
        notes.append(
            f"{name}: {counted(len(shared), 'barcode')} in several libraries, and kept in each. "
            f"To choose, list them as '{joiner.ids[shared[0][0]]}'."
        )
    return Listed(kept, notes + join.notes(name), join.reading(name, "cells to keep", flagged))


def listed_among(
    file: Named, listing: Listing, named: Identified, settings: Settings, barcode_map: Named | None
) -> Listed:
    """`listed_cells` for the cells that were read."""
    cells = list(zip(named.ids, named.entries.tolist(), strict=True))
    joiner = Joiner(index_cells(listing, cells, named.libraries), barcode_map)
    return listed_cells(file, joiner, IdOption("--cells-column", settings.cells_column))
