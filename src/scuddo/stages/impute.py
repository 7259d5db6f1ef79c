"""Impute the landmarks of one chunk, and write one file for each band."""

from pathlib import Path

import numpy as np

from scuddo._maps import Array, Layout
from scuddo._parallel import thread_map
from scuddo._settings import Settings
from scuddo.embedding.interface import load_method
from scuddo.store.contacts import Chunk
from scuddo.store.quality import load_quality
from scuddo.store.records import save


def impute(contacts: Path, qc: Path, out: Path, settings: Settings) -> None:
    """Turn a `contacts_*.npz` into `band_WW.*.npz` for each band WW, if it has landmarks."""
    chunk, quality = Chunk(contacts), load_quality(qc)
    places, rows = quality.in_chunk(chunk)
    places, rows = places[places < quality.landmarks], rows[places < quality.landmarks]
    if not len(rows):
        return
    blocks = [features_of(chunk, rows[own], quality.layout, settings) for own in chunk.blocks(rows)]
    starts = load_method(settings.method).band_starts(quality.layout.bins, settings)
    notes = []
    if settings.method == "scuddo" and starts[-1] < (settings.diagonals or 0):
        notes.append(
            f"The maps have no diagonal past {starts[-1]}, so 'diagonals' was lowered from "
            f"{settings.diagonals} to that."
        )
    for band, diagonal in enumerate(starts):
        widths = [own.shape[1] for own in blocks[0][band]]
        meta = {"band": band, "diagonal": diagonal, "widths": widths, "notes": notes}
        features = np.vstack([np.hstack(block[band]) for block in blocks])
        path = out / f"band_{band:02d}.{chunk.name}.npz"
        save(path, "band", meta, {"features": features, "places": places})


def features_of(
    chunk: Chunk, rows: Array, layout: Layout, settings: Settings
) -> list[tuple[Array, ...]]:
    """For each band, the features (cells, width) of each chromosome."""
    method, cells = load_method(settings.method), chunk.read(rows, layout)

    def chromosome(number: int) -> list[Array]:
        return method.impute(cells.maps(number), layout.bins, settings)

    return list(
        zip(*thread_map(chromosome, range(len(layout.bins)), settings.workers), strict=True)
    )
