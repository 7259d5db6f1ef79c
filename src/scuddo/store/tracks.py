"""The refined method's tracks, as sparse matrices: in memory, and in `tracks_*.npz`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.compact_csr import CompactCsr, assemble
from scuddo._compute.scratch import large_zeros
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo._system.limits import HELD_TRACK_BYTES
from scuddo.store.records import Stored, save


@dataclass(frozen=True)
class Tracks:
    """Some cells' tracks on some chromosomes.

    `matrix(band, fold)` is (cells, bins * sides): the square root, which evens out Poisson noise,
    of each bin's contacts downstream and then upstream. Its bins are those of the whole fold. It is
    None if none of the chromosomes is in that fold. `profile()` is (cells, folds, steps): the
    contacts at each step of distance.
    """

    matrix: Callable[[int, int], CompactCsr | None]
    profile: Callable[[], Array]


def join_tracks(
    parts: Sequence[tuple[Array, Tracks]], cells: int, allocate: Any = np.empty
) -> Tracks:
    """The tracks of `cells` cells, from `parts`: pairs of some cells' rows and their tracks.

    A matrix is assembled only when it is asked for, in memory from `allocate(shape, dtype)`.
    """

    def matrix(band: int, fold: int) -> CompactCsr | None:
        pieces = [
            (places.astype(np.int64), piece)
            for places, part in parts
            if (piece := part.matrix(band, fold)) is not None
        ]
        if not pieces:
            return None
        _, first_piece = pieces[0]
        return assemble(pieces, cells, first_piece.width, allocate)

    def profile() -> Array:
        _, first_part = parts[0]
        total = np.zeros((cells, *first_part.profile().shape[1:]))
        for places, part in parts:
            total[places] += part.profile()
        return total

    return Tracks(matrix, profile)


def save_tracks(
    path: Path, tracks: Tracks, places: Array, bands: int, meta: Mapping[str, Any]
) -> None:
    """`places` are the cells' positions in QC's order. `meta` has at least the `chromosomes`."""
    profile, widths = tracks.profile(), {}
    folds = np.flatnonzero(profile.any(axis=(0, 2)))
    arrays = {"places": places, "folds": folds, "profile": profile[:, folds]}
    for band, fold in np.ndindex(bands, FOLDS):
        if (matrix := tracks.matrix(band, fold)) is not None:
            name = f"{band}_{fold}"
            widths[name] = matrix.width
            arrays[f"{name}.lengths"] = np.diff(matrix.indptr).astype(np.uint32)
            arrays |= {f"{name}.indices": matrix.indices, f"{name}.data": matrix.data}
    save(path, "tracks", {**meta, "band_count": bands, "widths": widths}, arrays)


def load_tracks(paths: Sequence[Path], cells: int, scratch: Path) -> tuple[Tracks, dict[str, Any]]:
    """The tracks of all cells on all chromosomes, in QC's order, and the first file's `meta`.

    Large matrices are put together in nameless files in `scratch`, which the system pages.
    """
    files = sorted((Stored(path, "tracks") for path in paths), key=lambda f: f.meta["chromosomes"])
    max_bytes = HELD_TRACK_BYTES // (2 * files[0].meta["band_count"] * FOLDS)
    parts = [(file["places"], _opened(file)) for file in files]
    return join_tracks(parts, cells, partial(large_zeros, folder=scratch, most=max_bytes)), files[
        0
    ].meta


def _opened(file: Stored) -> Tracks:
    def matrix(band: int, fold: int) -> CompactCsr | None:
        if (name := f"{band}_{fold}") not in file.meta["widths"]:
            return None
        indptr = np.append(0, np.cumsum(file[f"{name}.lengths"], dtype=np.int64))
        indices, data = file[f"{name}.indices"], file[f"{name}.data"]
        return CompactCsr(indptr, indices, data, file.meta["widths"][name])

    def profile() -> Array:
        stored = file["profile"]
        all_folds = np.zeros((len(stored), FOLDS, stored.shape[2]))
        all_folds[:, file["folds"]] = stored
        return all_folds

    return Tracks(matrix, profile)
