"""Tiles that cover a chromosome's map, and each cell's contacts in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.jit import compiled
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array, Layout
from scuddo.biology.distances import band_of_diagonal, distance_edges
from scuddo.biology.intervals import Loci

# A tile's two sides lie from _REACH to 2 _REACH - 1 tiles apart; the smallest tiles, also closer.
_REACH = 4
_STEPS = 2 * _REACH
# Tiles are made larger until an average group has this many contacts in an average tile.
_CONTACTS_PER_TILE = 10
# A bound on groups times tiles, and so on memory.
_MOST_TILES = 4_000_000


@dataclass(frozen=True)
class Tiles:
    """Squares that cover each map once, and double in size as they leave the diagonal.

    The side of a tile of level l is 2 ** (finest + l) bins of `layout`. `origins` (chromosomes,
    levels) has each level's first tile. The other arrays have an entry per tile, `first` and
    `second` being the bins at which its sides start. Some entries are spare, and never get a
    contact. A `stratum` holds the tiles of one fold, level and distance.
    """

    layout: Layout
    finest: int
    origins: Array
    chromosome: Array
    first: Array
    second: Array
    side: Array
    fold: Array
    stratum: Array

    def __len__(self) -> int:
        return len(self.stratum)

    @property
    def strata(self) -> int:
        return FOLDS * int(self.origins.shape[1]) * _STEPS

    @cached_property
    def loci(self) -> Loci:
        """The two sides in base pairs. A spare tile lies past the end, and its sides are empty."""
        size = np.array(self.layout.sizes)[self.chromosome]
        corners = self.first, self.first + self.side, self.second, self.second + self.side
        ends = (np.minimum(bins * self.layout.resolution, size) for bins in corners)
        return Loci(self.chromosome, *ends)


def _tiles_per_level(bins: Sequence[int], finest: int) -> Array:
    """The number of tiles (chromosomes, levels)."""
    levels = np.arange(finest, max(finest + 1, max(bins).bit_length()))
    counts: Array = (((np.array(bins)[:, None] - 1) >> levels) + 1) * _STEPS
    return counts


def tile_genome(
    layout: Layout, contacts: float, groups: int, fold_of: Callable[[Array, Array], Array]
) -> Tiles:
    """The finest tiles that the data can fill and the memory can hold.

    Parameters
    ----------
    layout
        The chromosomes, and the smallest side of a tile.
    contacts
        The off-diagonal contacts of an average group.
    groups
        How many groups will each have a sum for every tile.
    fold_of
        A function such as `Study.fold_of`.
    """
    bins, most = layout.bins, min(contacts / _CONTACTS_PER_TILE, _MOST_TILES / groups)
    finest = 0
    while _tiles_per_level(bins, finest).sum() > most and max(bins) >> finest > 2 * _STEPS:
        finest += 1
    counts = _tiles_per_level(bins, finest)
    origins = counts.cumsum().reshape(counts.shape) - counts
    block = np.repeat(np.arange(counts.size), counts.ravel())
    chromosome, level = np.divmod(block, counts.shape[1])
    row, step = np.divmod(np.arange(len(block)) - origins.ravel()[block], _STEPS)
    side = 1 << (level + finest)
    fold = fold_of(chromosome, (2 * row + 1) * side * layout.resolution // 2)
    stratum = (fold * counts.shape[1] + level) * _STEPS + step
    first, second = row * side, (row + step) * side
    return Tiles(layout, finest, origins, chromosome, first, second, side, fold, stratum)


class TileCounts(NamedTuple):
    """Contacts off the diagonal of the tiles' layout.

    Attributes
    ----------
    by_tile
        (cells, tiles).
    by_stratum
        (cells, strata): the contacts in all tiles of that size and distance, in any fold.
    by_band
        (cells, folds, bands): the contacts between the `distance_edges`.
    """

    by_tile: csr_matrix
    by_stratum: Array
    by_band: Array


def count_tiles(stored: Layout, lengths: Array, pixels: Array, tiles: Tiles) -> TileCounts:
    """Count the maps `pixels`, which are on `stored` and cut by `lengths` (cells, chromosomes)."""
    cells, edges = len(lengths), distance_edges(tiles.layout)
    coarse = np.arange(max(stored.bins)) // (tiles.layout.resolution // stored.resolution)
    by_band, by_stratum = np.zeros((cells, FOLDS, len(edges) - 1)), np.zeros((cells, tiles.strata))
    values, touched = np.empty(len(pixels)), np.empty(len(pixels) + 1, np.int32)
    stops = np.zeros(cells + 1, np.int32)
    geometry = tiles.origins, tiles.finest, tiles.fold, tiles.stratum
    outputs = by_band, by_stratum, values, touched, stops
    _count_cells(pixels, lengths, coarse, band_of_diagonal(edges), *geometry, *outputs)
    by_tile = csr_matrix((values[: stops[-1]], touched[: stops[-1]], stops), (cells, len(tiles)))
    # Within one fold of a small genome, a gain in one tile would show as a loss in the few others.
    in_all_folds = np.tile(by_stratum.reshape(cells, FOLDS, -1).sum(axis=1), FOLDS)
    return TileCounts(by_tile, in_all_folds, by_band)


@compiled
def _count_cells(
    pixels: Array,
    lengths: Array,
    coarse: Array,
    band_of: Array,
    origins: Array,
    finest: int,
    fold_of: Array,
    stratum_of: Array,
    by_band: Array,
    by_stratum: Array,
    values: Array,
    tiles: Array,
    stops: Array,
) -> None:
    """Fill the last five arrays, of which the last three are (cells, tiles) in CSR form.

    `pixels` are on the stored bins, and `coarse` gives the tiles' bin for each of those.
    """
    in_cell = np.zeros(len(stratum_of))
    start = entries = 0
    for cell in range(len(lengths)):
        for chromosome in range(lengths.shape[1]):
            for p in range(start, start + lengths[cell, chromosome]):
                row, column, count = pixels[p].row, pixels[p].col, pixels[p].count
                i, j = coarse[row], coarse[column]
                if i == j or count <= 0:
                    continue
                band = band_of[j - i]
                i, j, level = i >> finest, j >> finest, 0
                while (j >> 1) - (i >> 1) >= _REACH:
                    i, j, level = i >> 1, j >> 1, level + 1
                tile = origins[chromosome, level] + i * _STEPS + j - i
                tiles[entries] = tile
                entries += in_cell[tile] == 0
                in_cell[tile] += count
                by_band[cell, fold_of[tile], band] += count
            start += lengths[cell, chromosome]
        for n in range(stops[cell], entries):
            values[n], in_cell[tiles[n]] = in_cell[tiles[n]], 0
            by_stratum[cell, stratum_of[tiles[n]]] += values[n]
        stops[cell + 1] = entries
