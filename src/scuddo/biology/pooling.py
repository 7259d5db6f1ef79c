"""One pass over the pixels of many cells, for pooled maps, distance profiles and markers."""

import numpy as np

from scuddo._jit import compiled
from scuddo._maps import Array

# A tile's two sides lie from REACH to 2 REACH - 1 tiles apart; the smallest tiles, also closer.
REACH = 4
STEPS = 2 * REACH


@compiled
def tally_cells(
    pixels: Array,
    lengths: Array,
    scales: Array,
    bins: Array,
    band_of: Array,
    origins: Array,
    finest: int,
    stratum_of: Array,
    keys: Array,
    by_band: Array,
    by_stratum: Array,
    sums: Array,
) -> None:
    """Fill the last four arrays, of which all but `keys` start as zeros.

    `keys` (pixels,) number each pixel in the chromosomes' square maps laid end to end. `by_band`
    (cells, bands) and `by_stratum` (cells, strata) count off-diagonal contacts. `sums` (tiles, 4)
    gets each tile's `Moments.tested`. `origins` (chromosomes, levels) and `finest` are `Tiles`'.
    """
    own, touched = np.zeros(len(sums)), np.empty(len(sums) + 1, np.int64)
    start = 0
    for cell in range(len(lengths)):
        corner, seen = 0, 0
        for chromosome in range(len(bins)):
            stop = start + lengths[cell, chromosome]
            for p in range(start, stop):
                i, j, count = np.int64(pixels[p].row), np.int64(pixels[p].col), pixels[p].count
                keys[p] = corner + i * bins[chromosome] + j
                if i == j or count <= 0:
                    continue
                by_band[cell, band_of[j - i]] += count
                i, j, level = i >> finest, j >> finest, 0
                while (j >> 1) - (i >> 1) >= REACH:
                    i, j, level = i >> 1, j >> 1, level + 1
                tile = origins[chromosome, level] + i * STEPS + j - i
                touched[seen] = tile
                seen += own[tile] == 0
                own[tile] += count
                by_stratum[cell, level * STEPS + j - i] += count
            start = stop
            corner += bins[chromosome] * bins[chromosome]
        for tile in touched[:seen]:
            scaled = own[tile] * scales[cell]
            sums[tile, 0] += scaled
            sums[tile, 1] += scaled * scaled
            sums[tile, 2] += scaled * scales[cell] * by_stratum[cell, stratum_of[tile]]
            sums[tile, 3] += 1
            own[tile] = 0
