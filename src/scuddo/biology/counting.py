"""One pass over the pixels of many cells, for distance profiles and markers."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

# A tile's two sides lie from REACH to 2 REACH - 1 tiles apart; the smallest tiles, also closer.
REACH = 4
STEPS = 2 * REACH


@compiled
def count_distances(pixels: Array, stops: Array, band_of: Array, by_distance: Array) -> None:
    start = 0
    for cell in range(len(stops)):
        for p in range(start, stops[cell]):
            by_distance[cell, band_of[pixels[p].col - pixels[p].row]] += pixels[p].count
        start = stops[cell]


@compiled
def count_cells(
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
    """Fill the last five arrays, of which those with a row per cell start as zeros.

    `pixels` are on the stored bins, and `coarse` gives the run's bin for each of those.
    `by_band` (cells, folds, bands), `by_stratum` (cells, strata) and the last three, which are
    (cells, tiles) in CSR form, count the contacts off the run's diagonal. `origins` (chromosomes,
    levels) and `finest` are `Tiles`'.
    """
    in_cell = np.zeros(len(stratum_of))
    start = seen = 0
    for cell in range(len(lengths)):
        for chromosome in range(lengths.shape[1]):
            for p in range(start, start + lengths[cell, chromosome]):
                row, column, count = pixels[p].row, pixels[p].col, pixels[p].count
                i, j = coarse[row], coarse[column]
                if i == j or count <= 0:
                    continue
                band = band_of[j - i]
                i, j, level = i >> finest, j >> finest, 0
                while (j >> 1) - (i >> 1) >= REACH:
                    i, j, level = i >> 1, j >> 1, level + 1
                tile = origins[chromosome, level] + i * STEPS + j - i
                tiles[seen] = tile
                seen += in_cell[tile] == 0
                in_cell[tile] += count
                by_band[cell, fold_of[tile], band] += count
            start += lengths[cell, chromosome]
        for n in range(stops[cell], seen):
            values[n], in_cell[tiles[n]] = in_cell[tiles[n]], 0
            by_stratum[cell, stratum_of[tiles[n]]] += values[n]
        stops[cell + 1] = seen


@compiled
def add_moments(
    values: Array,
    features: Array,
    stops: Array,
    n: Array,
    scales: Array,
    group: Array,
    stratum_of: Array,
    tested: Array,
    totals: Array,
) -> None:
    """Add cells to the last two arrays. `group` (cells, strata) is -1 where a cell is in none."""
    for cell in range(len(n)):
        s = scales[cell]
        for at in range(stops[cell], stops[cell + 1]):
            feature, u = features[at], s * values[at]
            g = group[cell, stratum_of[feature]]
            if g >= 0:
                tested[g, feature, 0] += u
                tested[g, feature, 1] += u * u
                tested[g, feature, 2] += u * s * n[cell, stratum_of[feature]]
                tested[g, feature, 3] += 1
        for stratum in range(n.shape[1]):
            g = group[cell, stratum]
            if g >= 0:
                w = s * n[cell, stratum]
                totals[g, stratum, 0] += w
                totals[g, stratum, 1] += w * w
                totals[g, stratum, 2] += s * w
                totals[g, stratum, 3] += 1
