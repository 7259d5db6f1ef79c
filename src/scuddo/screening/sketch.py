"""A summary of each cell's map whose size does not grow with the cell's depth.

Both parts start from the cell's contacts in tiles that grow with distance from the diagonal.

- The *projection* is a CountSketch of the cell's shares of the tiles. It keeps the distances
  between cells.
- The *sample* has the exact counts in a random part of the genome. All cells take the tiles in one
  fixed order, and each stops after `_SAMPLED_TILES` that hold a contact. A shallow cell is thus
  kept whole, and a deep one at full depth in fewer tiles.
"""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array, Layout
from scuddo.biology.tiles import count_tiles, tile_genome
from scuddo.store.sketches import PROJECTED_WIDTH

_SAMPLED_TILES = 1024
# `tile_genome` then makes at most 2 ** 16 tiles, which a mammalian genome fills at 1 Mb.
_NOMINAL_CONTACTS = 10 * 2**16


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
        arrays |= {"pooled": self.pooled, "stratum": self.stratum.astype(np.uint16)}
        return {f"sketch_{name}": values for name, values in arrays.items()}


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
