"""The `.tsv` files of a run. Rows are in the order of the input."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

import numpy as np

from scuddo._genome.maps import Array
from scuddo.clustering.selection import KSelection
from scuddo.outputs.formats.tsv import write_coordinates, write_table
from scuddo.outputs.outcome import Outcome
from scuddo.outputs.splits import COLUMNS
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


def over_all(kept: Sequence[str], cells: Sequence[str]) -> Callable[[list[Any]], list[Any]]:
    """A function that spreads values of the `kept` cells over all `cells`, with None for others."""
    position = {cell: row for row, cell in enumerate(kept)}
    rows = [position.get(cell) for cell in cells]
    return lambda values: [None if row is None else values[row] for row in rows]


def write_tables(outcome: Outcome, out: Path) -> Added:
    """Write all tables to the folder `out`, and return the columns that scuddo added."""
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
        f.name: [getattr(scores, f.name) for scores in outcome.k_scores] for f in fields(KSelection)
    }
    for values in evidence.values():
        values[:] = [round(value, 4) if isinstance(value, float) else value for value in values]
    evidence["chosen"] = [scores.k == next(iter(outcome.by_k)) for scores in outcome.k_scores]
    write_table(out / "k_selection.tsv", evidence)
    splits = {name: [row[name] for row in outcome.splits] for name in COLUMNS}
    write_table(out / "cluster_tree.tsv", splits)
    return added


def _cell_columns(outcome: Outcome) -> tuple[dict[str, list[Any]], Added]:
    quality, cells = outcome.quality, outcome.manifest.cells
    row_of = {cell: row for row, cell in enumerate(quality.cells)}
    rows = [row_of[cell] for cell in cells]

    spread = over_all(outcome.clusters.cells, cells)

    def of_kept(values: Array) -> list[Any]:
        return spread(values.tolist())

    columns: dict[str, list[Any]] = {"cell": cells}
    for name in COUNTS:
        counts = getattr(quality, name)[rows].tolist()
        columns[name] = [int(x) if x.is_integer() else float(f"{x:.7g}") for x in counts]
    columns["qc_pass"] = [not quality.reasons[row] for row in rows]
    columns["qc_reason"] = [quality.reasons[row] for row in rows]
    columns["cluster"] = of_kept(outcome.clusters.cluster)
    columns["stability"] = of_kept(outcome.clusters.stability.round(3))
    if len(outcome.by_k) > 1:
        for k, partition in outcome.by_k.items():
            columns[f"cluster_k{k}"] = of_kept(partition.groups.cluster + 1)
            columns[f"stability_k{k}"] = of_kept(partition.stability.cells[quality.twins].round(3))
    for name, values in outcome.manifest.columns.items():
        free = name
        while free in columns or (free != name and free in outcome.manifest.columns):
            free = f"input_{free}"
        columns[free] = values
    positions = np.full(len(outcome.clusters.cells), None)
    for continuum in outcome.continua:
        positions[continuum.rows] = continuum.positions.round(4).tolist()
    # Most scores are near 0 and most confidences near 1. The digits keep them in order.
    ours: dict[str, tuple[Kind, list[Any]]] = {
        "subcluster": ("int", of_kept(outcome.clusters.subcluster)),
        "confidence": ("float", of_kept(outcome.confidence.round(7))),
        "doublet_score": ("float", of_kept(_four_digits(outcome.doublet_score))),
        "doublet": ("bool", of_kept(outcome.clusters.doublet)),
        "continuum": ("float", of_kept(positions)),
        "state": ("int", of_kept(outcome.clusters.state)),
        "ambient_score": ("float", of_kept(_four_digits(quality.ambient_score))),
        "ambient": ("bool", of_kept(quality.ambient)),
    }
    return columns, add_columns(columns, ours)


def _four_digits(scores: Array) -> Array:
    return np.array([float(f"{score:.4g}") for score in scores])
