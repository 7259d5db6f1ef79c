"""`--cells`: the ids to keep, from a plain list, a 10x `barcodes.tsv.gz` or a table."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._errors import InputError
from scuddo._maps import Array
from scuddo._wording import counted, some
from scuddo.inputs.file_names import stem
from scuddo.inputs.sheets.tables import (
    ID_COLUMNS,
    column_key,
    find_header,
    plain_text,
    read_rows,
    usual_width,
)

# Cell Ranger appends the number of the GEM well.
_WELL = re.compile(r"(?<=[ACGTN]{8})-\d+$")


def read_cell_list(
    path: Path, name: str, option: str = "--cells"
) -> tuple[list[list[str]], list[str]]:
    """The columns that may hold the ids, the likeliest first, and warnings."""
    rows, notes = read_rows(path, name, ID_COLUMNS)
    if not rows:
        raise InputError(f"{name}: lists no cell. Give {option} a file with an id on each line.")
    header = find_header(rows, ID_COLUMNS)
    body = [row for _, row in rows[0 if header is None else header + 1 :] if row[0][:1] != "#"]
    columns = [[row[c] for row in body if c < len(row)] for c in range(usual_width(rows))]
    if header is not None:
        # R's row names have no title.
        titles = dict(zip(map(column_key, rows[header][1][::-1]), columns[::-1], strict=False))
        columns = [titles[key] for key in ID_COLUMNS[:6] if key in titles] + columns
    # Ids may hold spaces, or all stand on one line.
    columns += [[" ".join(row) for _, row in rows], rows[0][1] * (len(rows) == 1)]
    return [[plain_text(value) for value in column if value] for column in columns], notes


def listed_cells(
    path: Path,
    name: str,
    ids: Sequence[str],
    barcodes: Sequence[str | None],
    option: str = "--cells",
) -> tuple[Array, list[str]]:
    """Which cells the file lists, and warnings. A bare barcode means it in every library."""
    columns, notes = read_cell_list(path, name, option)
    by_id = {plain_text(cell): n for n, cell in enumerate(ids)}
    by_barcode: dict[str, list[int]] = {}

    def find(value: str) -> list[int]:
        for form in (value, _WELL.sub("", value), stem(value)):
            if form in by_id:
                return [by_id[form]]
        if not by_barcode:
            for n, (cell, barcode) in enumerate(zip(ids, barcodes, strict=True)):
                by_barcode.setdefault(_WELL.sub("", barcode or cell), []).append(n)
        same = by_barcode.get(_WELL.sub("", value), [])
        # Two wells of one barcode are two cells.
        exact = [n for n in same if (barcodes[n] or ids[n]) == value]
        return exact or [n for n in same if not (_WELL.search(value) and _WELL.search(ids[n]))]

    matches = [{value: find(value) for value in column} for column in columns]
    best = max(matches, key=lambda found: sum(map(bool, found.values())))
    kept = np.zeros(len(ids), bool)
    kept[[n for own in best.values() for n in own]] = True
    if not kept.any():
        raise InputError(
            f"{name}: matches no cell. The cells are named {some(ids[:4], 4)}, but it lists "
            f"{some(best, 3) or 'none'}. Make the ids agree, or leave out {option}."
        )
    if absent := [value for value, own in best.items() if not own]:
        notes.append(f"{name}: {counted(len(absent), 'id')} not in the input ({some(absent, 3)}).")
    if shared := [own for own in best.values() if len(own) > 1]:
        notes.append(
            f"{name}: {counted(len(shared), 'barcode')} in several libraries, and kept in each. "
            f"To choose, list them as '{ids[shared[0][0]]}'."
        )
    return kept, notes
