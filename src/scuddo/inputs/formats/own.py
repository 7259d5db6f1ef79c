"""The files in `contacts/` of an earlier run's results."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scuddo._messages.errors import InputError
from scuddo.inputs.formats.model import Batch, Recipe, Source, Wanted, even_bins
from scuddo.store.contacts import Chunk


def scan_own(path: Path, name: str) -> Source:
    chunk = Chunk(path)
    if "cell_ids" not in chunk.stored.meta:
        raise InputError(f"{name}: is a work file, without cell ids. Give the results' contacts/.")
    layout = chunk.layout
    return Source(
        Recipe("scuddo", layout.resolution),
        tuple(zip(layout.names, layout.sizes, strict=True)),
        resolutions=((layout.resolution, ""),),
        cells=tuple(chunk.stored.meta["cell_ids"]),
        rows=int(chunk.pixels.sum()) // len(chunk),
    )


def read_own(path: Path, name: str, wanted: Wanted) -> Iterator[Batch]:
    chunk = Chunk(path)
    layout, row_of = chunk.layout, {cell: n for n, cell in enumerate(chunk.stored.meta["cell_ids"])}
    bins = even_bins(tuple(zip(layout.names, layout.sizes, strict=True)), layout.resolution)
    for cell in wanted:
        for section in (0, 1):
            _, pixels = chunk.genome_wide(np.array([row_of[cell]]), section, layout)
            bin1, bin2 = (pixels[side].astype(np.int64) for side in ("bin1", "bin2"))
            yield bins.batch(cell, bin1, bin2, pixels["count"].astype(float), lambda _: name)
