"""A summary of each cell's map whose size does not grow with the cell's depth.

Both parts start from the cell's contacts in tiles that grow with distance from the diagonal.

- The *projection* is a CountSketch of the cell's shares of the tiles. It keeps the distances
  between cells.
- The *sample* has the exact counts in a random part of the genome. All cells take the tiles in one
  fixed order, and each stops after `_SAMPLED_TILES` that hold a contact. A shallow cell is thus
  kept whole, and a deep one at full depth in fewer tiles.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.jit import compiled
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array, Layout
from scuddo.biology.tiles import count_tiles, tile_genome
from scuddo.store.counts import Counts

PROJECTED_WIDTH = 256
_SAMPLED_TILES = 1024
# `tile_genome` then makes at most 2 ** 16 tiles, which a mammalian genome fills at 1 Mb.
_NOMINAL_CONTACTS = 10 * 2**16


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


class Sketcher:
    """Sketches maps on the bins of `layout`.

    Attributes
    ----------
    stratum
        (tiles,): each tile's size and distance, as a number.
    pooled
        (tiles,): the contacts of all cells that were added.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._tiles = tile_genome(layout, _NOMINAL_CONTACTS, 1, lambda index, _: index * 0)
        # The seed is fixed, as all chunks must agree, and a cell's score does not follow --seed.
        random = np.random.default_rng(0)
        self._order = random.permutation(len(self._tiles))
        self._sign = random.choice([-1.0, 1.0], len(self._tiles))
        self._rank, self.strata = np.argsort(self._order), self._tiles.strata // FOLDS
        self.stratum, self.pooled = self._tiles.stratum[self._order], np.zeros(len(self._tiles))
        self._blocks: list[dict[str, Array]] = []

    def add(self, lengths: Array, pixels: Array, wanted: Array) -> None:
        """Sketch the cells `wanted` among the maps `pixels`, which `lengths` cuts."""
        counted = count_tiles(self._layout, lengths, pixels, self._tiles)
        by_tile = counted.by_tile[wanted]
        sizes = np.minimum(np.diff(by_tile.indptr), _SAMPLED_TILES)
        block = {
            "projection": np.zeros((len(wanted), PROJECTED_WIDTH), np.float32),
            "tiles": np.empty(sizes.sum(), np.min_scalar_type(len(self.pooled) - 1)),
            "counts": np.empty(sizes.sum(), np.float32),
            "covered": np.full(len(wanted), len(self.pooled)),
        }
        matrix = by_tile.indptr.astype(np.int64), self._rank[by_tile.indices], by_tile.data
        _sketch_cells(*matrix, self._sign, self.pooled, *block.values())
        by_stratum = counted.by_stratum[wanted, : self.strata].astype(np.float32)
        self._blocks.append(block | {"sizes": sizes, "by_stratum": by_stratum})

    def arrays(self) -> dict[str, Array]:
        """The sketches of all cells that were added, as `StoredSketches` expects them."""
        names = self._blocks[0]
        arrays = {name: np.concatenate([block[name] for block in self._blocks]) for name in names}
        if (arrays["counts"] % 1 == 0).all():
            largest = int(arrays["counts"].max(initial=0))
            arrays["counts"] = arrays["counts"].astype(np.min_scalar_type(largest))
        return {f"sketch_{key}": value for key, value in (arrays | {"pooled": self.pooled}).items()}


@compiled
def _sketch_cells(
    stops: Array,
    ranks: Array,
    values: Array,
    sign: Array,
    pooled: Array,
    projection: Array,
    tiles: Array,
    counts: Array,
    covered: Array,
) -> None:
    """Fill the last five arrays from the first three, which are (cells, tiles) in CSR form."""
    written = 0
    for cell in range(len(covered)):
        first, last = stops[cell], stops[cell + 1]
        if last - first > _SAMPLED_TILES:
            covered[cell] = np.partition(ranks[first:last], _SAMPLED_TILES)[_SAMPLED_TILES]
        projected = np.zeros(PROJECTED_WIDTH)
        for entry in range(first, last):
            tile, count = ranks[entry], values[entry]
            pooled[tile] += count
            projected[tile % PROJECTED_WIDTH] += sign[tile] * count
            if tile < covered[cell]:
                tiles[written], counts[written] = tile, count
                written += 1
        if last > first:
            projection[cell] = projected / values[first:last].sum()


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
        As for `Sketcher`. The pooled map is that of all candidates.
    """

    def __init__(self, counts: Counts, candidates: Array) -> None:
        self._files, self._candidates = counts.files, candidates
        self.stratum = Sketcher(counts.stored.at(counts.files[0].meta["resolution"])).stratum
        self.pooled = np.asarray(sum(file["sketch_pooled"] for file in self._files))

    def __len__(self) -> int:
        return len(self._candidates)

    def samples(self) -> Iterator[tuple[Array, Samples]]:
        """For each chunk, the positions of its cells among all, and their samples."""
        for number, positions, rows in self._by_file():
            file = self._files[number]
            stops = np.cumsum([0, *file["sketch_sizes"]])
            entries = file["sketch_counts"].astype(np.float32), file["sketch_tiles"], stops
            sample = csr_matrix(entries, (len(stops) - 1, len(self.pooled)))[rows]
            by_stratum = file["sketch_by_stratum"][rows].astype(float)
            yield positions, Samples(by_stratum, sample, file["sketch_covered"][rows])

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
