"""Impute the cells of one chunk that are not landmarks, and place them against the landmarks.

Both happen in one task, so these cells' imputed maps, some 300 kB each, never reach the disk.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._maps import Array
from scuddo._parallel import thread_map
from scuddo._settings import Settings
from scuddo.embedding.interface import load_method
from scuddo.stages.impute import features_of
from scuddo.store.contacts import Chunk
from scuddo.store.quality import load_quality
from scuddo.store.records import Stored, save

# BLAS rounds the rows at a product's ragged edge in another way. Every product has this many, a
# multiple of any kernel's height, so a cell's place does not depend on the cells beside it.
_ROWS_AT_ONCE = 192


def place(contacts: Path, qc: Path, models: Sequence[Path], out: Path, settings: Settings) -> None:
    """Turn a `contacts_*.npz` into `placed_*.npz`, if it has such cells, given every model."""
    method, chunk, quality = load_method(settings.method), Chunk(contacts), load_quality(qc)
    places, rows = quality.in_chunk(chunk)
    places, rows = places[places >= quality.landmarks], rows[places >= quality.landmarks]
    if not len(rows):
        return
    size = max(6_000_000 // sum(quality.layout.bins) // _ROWS_AT_ONCE, 1) * _ROWS_AT_ONCE
    files = sorted((Stored(path, "model") for path in models), key=lambda f: f.meta["band"])

    def place_cells(own: Array) -> list[Array]:
        blocks = [features_of(chunk, own[b], quality.layout, settings) for b in chunk.blocks(own)]

        def place_band(file: Stored) -> Array:
            features = np.vstack([np.hstack(block[file.meta["band"]]) for block in blocks])
            model, steps = file.arrays(), np.arange(_ROWS_AT_ONCE)
            placed = [
                method.place(features.take(steps + first, axis=0, mode="clip"), model)
                for first in range(0, len(own), _ROWS_AT_ONCE)
            ]
            return np.concatenate(placed)[: len(own)]

        return list(thread_map(place_band, files, settings.workers))

    done = [place_cells(rows[first : first + size]) for first in range(0, len(rows), size)]
    bands = {f"band_{n}": np.concatenate(own) for n, own in enumerate(zip(*done, strict=True))}
    save(out / f"placed_{chunk.name}.npz", "placed", {}, bands | {"places": places})
