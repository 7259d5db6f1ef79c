"""Take in maps that are in memory, where `inputs` and `ingest` take in files."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._settings import Settings
from scuddo._system.limits import MAX_BINS
from scuddo.inputs.genome.names import natural_order
from scuddo.store.contacts import CellContacts, aggregate, from_maps, save_chunk
from scuddo.store.manifest import Manifest

_CELLS_PER_CHUNK = 500


def describe(
    maps: Mapping[str, Any],
    cells: Sequence[Any] | None,
    columns: Mapping[str, Sequence[Any] | None],
    settings: Settings,
) -> tuple[Layout, Manifest]:
    """Check the shape of the arguments. `columns` are `label` and `batch`."""
    if not isinstance(maps, Mapping) or not maps:
        raise InputError("'maps' must be a dict from chromosome name to the cells' maps.")
    counts = {len(stack) for stack in maps.values()}
    if len(counts) > 1 or 0 in counts:
        sizes = ", ".join(f"{name} {len(stack)}" for name, stack in maps.items())
        raise InputError(f"Every chromosome needs one map for each cell. Found: {sizes}.")
    count = counts.pop()
    ids = [str(cell) for cell in (range(count) if cells is None else cells)]
    text = {name: _as_text(values) for name, values in columns.items() if values is not None}
    for name, values in {"cell": ids, **text}.items():
        if len(values) != count:
            raise InputError(f"There are maps of {count} cells, but {len(values)} {name} values.")
    if len(set(ids)) < count:
        raise InputError(f"The cell id '{Counter(ids).most_common(1)[0][0]}' is used twice.")

    if wrong := [name for name in maps if not isinstance(name, str)]:
        raise InputError(f"Chromosome names must be text, not {wrong[0]!r}.")
    names = natural_order(maps)
    bins = [(np.shape(maps[name][0]) or (0,))[0] for name in names]
    if not 0 < min(bins) <= max(bins) <= MAX_BINS:
        raise InputError(f"Each map must be a square matrix of 1 to {MAX_BINS:,} bins.")
    layout = Layout(tuple(names), tuple(n * settings.bin_size for n in bins), settings.bin_size)
    label, batch = (name if name in text else None for name in ("label", "batch"))
    return layout, Manifest(ids, text, label, batch, [], None)


def _as_text(values: Sequence[Any]) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def ingest_arrays(maps: Mapping[str, Any], layout: Layout, cells: list[str], out: Path) -> None:
    """Write the chunks that `ingest` would."""
    for number, start in enumerate(range(0, len(cells), _CELLS_PER_CHUNK)):
        rows = range(len(cells))[start : start + _CELLS_PER_CHUNK]
        contacts = (_cell(maps, layout, row, cells[row]) for row in rows)
        save_chunk(out, f"{number:04d}", layout, from_maps(layout, contacts, rows), {})


def _cell(maps: Mapping[str, Any], layout: Layout, row: int, cell: str) -> CellContacts:
    pixels = [
        _triangle(maps[name][row], bins, f"Cell '{cell}', {name}")
        for name, bins in zip(layout.names, layout.bins, strict=True)
    ]
    chromosome = np.repeat(np.arange(len(pixels)), [len(part[0]) for part in pixels])
    first, second, count = (np.concatenate(column) for column in zip(*pixels, strict=True))
    return aggregate(layout, chromosome, first, second, count)


def _triangle(matrix: Any, bins: int, where: str) -> tuple[Array, Array, Array]:
    """Rows, columns and counts of a map that is symmetric or has one triangle filled."""
    if np.shape(matrix) != (bins, bins):
        raise InputError(f"{where}: the map has shape {np.shape(matrix)}, not ({bins}, {bins}).")
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, float))
    rows, columns, counts = entries.row, entries.col, entries.data.astype(float)
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError(f"{where}: a count is negative or not a number. Give raw counts.")
    if not (counts[rows < columns].any() and counts[rows > columns].any()):
        return rows, columns, counts
    square = sparse.csr_array((counts, (rows, columns)), (bins, bins))
    if abs(square - square.T).max() > 1e-6 * counts.max():
        raise InputError(f"{where}: the map is not symmetric. Give it whole, or one triangle.")
    upper = rows <= columns
    return rows[upper], columns[upper], counts[upper]
