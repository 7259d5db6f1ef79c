"""Join the chromosomes' imputed maps into `imputed.scool`, and their checks into one table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array, Layout
from scuddo.analyses.imputed_maps.held_out import (
    HeldOutRow,
    held_out_metrics,
    held_out_rows,
    held_out_warnings,
)
from scuddo.imputation.band import PixelBand
from scuddo.inputs.genome.assemblies import genome_with
from scuddo.inputs.genome.names import parse_name
from scuddo.outputs.formats.imputed_scool import CompressedCell, compress, write_imputed_scool
from scuddo.outputs.formats.rows import write_rows
from scuddo.store.imputed import ImputedChromosome
from scuddo.store.quality import Quality
from scuddo.store.records import save


def write_maps(imputed: Sequence[Path], quality: Quality, out: Path, threads: int) -> None:
    """Write `imputed.scool` and `imputed_held_out.tsv`, from every `imputed_CCC.*`.

    `imputation.npz` has what goes into `metrics.json`.
    """
    paths = sorted((path for path in imputed if path.suffix == ".npz"), key=lambda path: path.name)
    parts = [ImputedChromosome(path) for path in paths]
    names, sizes = zip(
        *((part.layout.names[0], part.layout.sizes[0]) for part in parts), strict=True
    )
    layout = Layout(names, sizes, parts[0].layout.resolution)
    pixels, kept = sum(part.pixels for part in parts), quality.kept

    def coordinates(side: int) -> Iterator[Array]:
        for part, origin in zip(parts, np.cumsum((0, *layout.bins)).tolist(), strict=False):
            band = PixelBand(*part.stored.meta["band"])
            yield band.coordinates()[side][band.between(part.stored["covered"])] + origin

    def of_cell(cell: int) -> CompressedCell:
        totals = []

        def values() -> Iterator[Array]:
            for part in parts:
                totals.append((imputed := part.imputed(cell)).sum(dtype=float))
                yield imputed

        columns = {"count": values(), "raw": (part.raw(cell) for part in parts)}
        compressed = {
            name: list(compress(parts_of_column, pixels))
            for name, parts_of_column in columns.items()
        }
        return CompressedCell(kept[parts[0].places[cell]], compressed, sum(totals))

    row_lengths = np.zeros(sum(layout.bins), np.int64)
    for row in coordinates(0):
        row_lengths += np.bincount(row, minlength=len(row_lengths))
    standard = (parse_name(name).standard for name in quality.stored.names)
    assembly = genome_with(dict(zip(standard, quality.stored.sizes, strict=True)))
    cells = thread_map(of_cell, range(len(parts[0].places)), threads)
    write_imputed_scool(
        out / "imputed.scool", layout, row_lengths, coordinates(0), coordinates(1), cells, assembly
    )
    checks = {name: part.stored["correlations"] for name, part in zip(names, parts, strict=True)}
    rows = held_out_rows(checks, layout.resolution)
    write_rows(out / "imputed_held_out.tsv", HeldOutRow, rows)
    settings = parts[0].stored.meta
    metrics = {"method": settings["method"], "resolution": layout.resolution}
    metrics |= {"cells": len(parts[0].places), "pixels": pixels} | held_out_metrics(rows)
    warnings = settings["notes"] + held_out_warnings(metrics)
    save(out / "imputation.npz", "imputation", {"metrics": metrics, "warnings": warnings}, {})
