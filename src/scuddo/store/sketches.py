"""The cells' sketches in `counts_*.npz`. `screening/sketch.py` says what they are."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array
from scuddo.store.counts import Counts

PROJECTED_WIDTH = 256
_BLOCK_CELLS = 1024


class Samples(NamedTuple):
    """The samples of some cells. Tiles are numbered in the order in which they are sampled.

    Attributes
    ----------
    by_stratum
        (cells, strata): the contacts in all tiles of one size and distance.
    counts
        (cells, tiles): the counts in each cell's first `covered` tiles.
    covered
        (cells,): how many tiles the sample covers, with or without a contact.
    """

    by_stratum: Array
    counts: csr_matrix
    covered: Array


class StoredSketches:
    """The sketches of some cells, which are read a chunk at a time.

    Parameters
    ----------
    counts
        The counts of all chunks.
    candidates
        (cells,): the cells, as positions in `counts.candidates`.

    Attributes
    ----------
    stratum, pooled
        (tiles,): a number for each tile's size and distance, and the contacts of all candidates.
    """

    def __init__(self, counts: Counts, candidates: Array) -> None:
        self._files, self._candidates = counts.files, candidates
        self.stratum = self._files[0]["sketch_stratum"].astype(int)
        self.pooled = np.asarray(sum(file["sketch_pooled"] for file in self._files))

    def __len__(self) -> int:
        return len(self._candidates)

    def samples(self) -> Iterator[tuple[Array, Samples]]:
        """For each block of cells, their positions among all, and their samples."""
        for number, positions, rows in self._by_file():
            file = self._files[number]
            stops = np.cumsum([0, *file["sketch_sizes"]])
            entries = file["sketch_counts"], file["sketch_tiles"], stops
            counts = csr_matrix(entries, (len(stops) - 1, len(self.pooled)))
            by_stratum, covered = file["sketch_by_stratum"], file["sketch_covered"]
            for start in range(0, len(rows), _BLOCK_CELLS):
                block = rows[start : start + _BLOCK_CELLS]
                samples = Samples(by_stratum[block].astype(float), counts[block], covered[block])
                yield positions[start : start + _BLOCK_CELLS], samples

    def projections(self) -> Iterator[tuple[Array, Array]]:
        """For each chunk, the positions of its cells among all, and their projections."""
        for number, positions, rows in self._by_file():
            yield positions, self._files[number]["sketch_projection"][rows]

    def _by_file(self) -> Iterator[tuple[int, Array, Array]]:
        order = np.argsort(self._candidates)
        firsts = np.cumsum([0, *(len(file["candidates"]) for file in self._files)])
        cuts = np.searchsorted(self._candidates[order], firsts)
        for number in np.flatnonzero(np.diff(cuts)).tolist():
            positions = order[cuts[number] : cuts[number + 1]]
            yield number, positions, self._candidates[positions] - firsts[number]
