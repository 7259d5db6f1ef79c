"""The `.tsv` files of a run. Rows are in the order of the input."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

from scuddo._maps import Array
from scuddo.clustering.selection import Evidence
from scuddo.outputs.outcome import Outcome
from scuddo.outputs.tsv import write_coordinates, write_table
from scuddo.store.quality import COUNTS

Kind = Literal["int", "float", "bool", "text"]
# `columns` in `metrics.json`: for each of our names, the `name` as written and the `type`.
Added = dict[str, dict[str, str]]


def add_columns(table: dict[str, list[Any]], ours: Mapping[str, tuple[Kind, list[Any]]]) -> Added:
    """Append `ours` to the table of `cells.tsv`, which has the user's columns already.

    A user's column keeps its name, and ours then takes the prefix `scuddo_`.
    """
    added = {}
    for name, (kind, values) in ours.items():
        free = name
        while free in table:
            free = f"scuddo_{free}"
        table[free] = values
        added[name] = {"name": free, "type": str(kind)}
    return added


def write_tables(outcome: Outcome, out: Path) -> Added:
    clusters = outcome.clusters
    table, added = _cell_columns(outcome)
    write_table(out / "cells.tsv", table)

    position = {cell: row for row, cell in enumerate(clusters.cells)}
    kept = [cell for cell in outcome.manifest.cells if cell in position]
    rows = [position[cell] for cell in kept]
    write_coordinates(out / "embedding.tsv", kept, clusters.embedding[rows], "V")
    write_coordinates(out / "spectral.tsv", kept, clusters.spectral[rows], "C")
    if outcome.uncorrected is not None:
        write_coordinates(out / "embedding_uncorrected.tsv", kept, outcome.uncorrected[rows], "V")

    evidence = {
        f.name: [getattr(each, f.name) for each in outcome.evidence] for f in fields(Evidence)
    }
    for values in evidence.values():
        values[:] = [round(value, 4) if isinstance(value, float) else value for value in values]
    evidence["chosen"] = [each.k == next(iter(outcome.by_k)) for each in outcome.evidence]
    write_table(out / "k_selection.tsv", evidence)
    return added


def _cell_columns(outcome: Outcome) -> tuple[dict[str, list[Any]], Added]:
    quality, cells = outcome.quality, outcome.manifest.cells
    row_of = {cell: row for row, cell in enumerate(quality.cells)}
    rows = [row_of[cell] for cell in cells]

    def of_kept(values: Array) -> list[Any]:
        by_cell = dict(zip(outcome.clusters.cells, values.tolist(), strict=True))
        return [by_cell.get(cell) for cell in cells]

    columns: dict[str, list[Any]] = {"cell": cells}
    for name in COUNTS:
        counts = getattr(quality, name)[rows].tolist()
        columns[name] = [int(x) if x.is_integer() else float(f"{x:.7g}") for x in counts]
    columns["qc_pass"] = [not quality.reasons[row] for row in rows]
    columns["qc_reason"] = [quality.reasons[row] for row in rows]
    columns["cluster"] = of_kept(outcome.clusters.cluster)
    columns["stability"] = of_kept(outcome.clusters.stability.round(3))
    if len(outcome.by_k) > 1:
        for k, (numbers, stable) in outcome.by_k.items():
            columns[f"cluster_k{k}"] = of_kept(numbers)
            columns[f"stability_k{k}"] = of_kept(stable.cells[quality.twins].round(3))
    for name, values in outcome.manifest.columns.items():
        free = name
        while free in columns or (free != name and free in outcome.manifest.columns):
            free = f"input_{free}"
        columns[free] = values
    ours: dict[str, tuple[Kind, list[Any]]] = {
        "subcluster": ("int", of_kept(outcome.clusters.subcluster)),
        "doublet": ("bool", of_kept(outcome.clusters.doublet)),
    }
    return columns, add_columns(columns, ours)
