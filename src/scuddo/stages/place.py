"""Impute the cells of one chunk that are not landmarks, and place them against the landmarks.

Both happen in one task, so these cells' imputed maps, some 300 kB each, never reach the disk.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.embedding.published import method
from scuddo.stages.impute import features_of
from scuddo.store.contacts import Chunk
from scuddo.store.kept import load_kept
from scuddo.store.records import Stored, save

# BLAS rounds a row differently depending on its position in a tile, whose height divides this.
_LANES = 24
_ROWS_AT_ONCE = 8 * _LANES
# Cells times bins whose features are held at once, which then take about 600 MB.
_HELD_BINS = 6_000_000


def place(
    contacts: Path, kept: Path, models: Sequence[Path], out: Path, settings: Settings
) -> None:
    """Turn a `contacts_*.npz` into `placed_*.npz`, if it has cells that are no landmarks."""
    chunk, cells = Chunk(contacts), load_kept(kept)
    places, rows = cells.in_chunk(chunk)
    places, rows = places[places >= cells.landmarks], rows[places >= cells.landmarks]
    if not len(rows):
        return
    seats = _seats(places)
    size = max(_HELD_BINS // sum(cells.layout.bins) // _ROWS_AT_ONCE, 1) * _ROWS_AT_ONCE
    files = sorted((Stored(path, "model") for path in models), key=lambda f: f.meta["band"])

    chromosomes = list(range(len(cells.layout.bins)))

    def place_cells(rows: Array, seats: Array) -> list[Array]:
        blocks = [
            features_of(chunk, rows[block], cells.layout, chromosomes, settings)
            for block in chunk.blocks(rows)
        ]
        seated = np.zeros((seats.max() // _ROWS_AT_ONCE + 1, _ROWS_AT_ONCE), np.int64)
        seated.flat[seats] = np.arange(len(rows))

        def place_band(file: Stored) -> Array:
            features = np.vstack([np.hstack(block[file.meta["band"]]) for block in blocks])
            model = file.arrays()
            return np.concatenate([method.place(features[batch], model) for batch in seated])[seats]

        return list(thread_map(place_band, files, settings.workers))

    turns = [np.flatnonzero(seats // size == turn) for turn in range(seats.max() // size + 1)]
    done = [place_cells(rows[turn], seats[turn] % size) for turn in turns]
    bands = {f"band_{n}": np.concatenate(parts) for n, parts in enumerate(zip(*done, strict=True))}
    arrays = bands | {"places": places[np.concatenate(turns)]}
    save(out / f"placed_{chunk.name}.npz", "placed", {}, arrays)


def _seats(places: Array) -> Array:
    """Each cell's row in matrix products of a fixed shape, in which some rows stay unused.

    A cell's position within a BLAS tile follows from its place in QC's order. Its coordinates
    therefore do not depend on which other cells share its chunk.
    """
    seats = places % _LANES
    for lane in range(_LANES):
        in_lane = np.flatnonzero(places % _LANES == lane)
        seats[in_lane] += _LANES * np.arange(len(in_lane))
    return seats
