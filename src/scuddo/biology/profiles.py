"""Cells added up: pooled maps, and contacts by distance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scuddo._maps import Array, Layout
from scuddo.biology.markers import Moments, Tiles, stratum_totals
from scuddo.biology.pooling import tally_cells

# Pixels as sorted keys into the chromosomes' square maps laid end to end, and their counts.
Pooled = tuple[Array, Array]

_MERGE_FROM_PIXELS = 2_000_000


def distance_edges(layout: Layout) -> Array:
    """(bands + 1,) diagonals, from 1 on, that cut distance at ... 1, 1.5, 2, 3, 4, 6, 8 ... Mb."""
    marks = np.outer(2.0 ** np.arange(-10, 12), [1e6, 1.5e6]).ravel()
    end = max(*layout.bins, 2)
    return np.unique(np.ceil(marks / layout.resolution).clip(1, end).astype(np.int64))


def pixels_per_band(bins: Sequence[int], edges: Array) -> Array:
    """(bands,): how many pixels of the genome lie in each band."""
    beyond = (np.array(bins)[:, None] - edges).clip(0)
    pixels: Array = -np.diff((beyond * (beyond + 1) // 2).sum(axis=0))
    return pixels


@dataclass(frozen=True)
class Tally:
    """Some cells: their pooled map, their contacts (cells, bands), and their tiles' moments."""

    pooled: Pooled
    by_band: Array
    moments: Moments


def tally(
    layout: Layout, lengths: Array, pixels: Array, scales: Array, tiles: Tiles, edges: Array
) -> Tally:
    """Add up the cells whose maps are `pixels`, cut by `lengths` (cells, chromosomes)."""
    cells, bins = len(lengths), np.array(layout.bins)
    keys, sums = np.empty(len(pixels), np.int64), np.zeros((len(tiles), 4))
    by_band, by_stratum = np.zeros((cells, len(edges) - 1)), np.zeros((cells, tiles.strata))
    band_of = np.searchsorted(edges, np.arange(edges[-1]), "right") - 1
    given = (pixels, np.ascontiguousarray(lengths), scales, bins, band_of)
    tally_cells(*given, tiles.origins, tiles.finest, tiles.stratum, keys, by_band, by_stratum, sums)
    moments = Moments(sums, stratum_totals(by_stratum, scales), cells)
    return Tally(_add_up(keys, pixels["count"], layout), by_band, moments)


def _add_up(keys: Array, counts: Array, layout: Layout) -> Pooled:
    """Sum the counts of equal keys: in a dense table if that is small, or else by sorting."""
    if sum(n * n for n in layout.bins) <= 4 * len(keys):
        dense = np.bincount(keys, counts)
        held = np.flatnonzero(dense != 0)
        return held, dense[held]
    held, group = np.unique(keys, return_inverse=True)
    return held, np.bincount(group, counts, len(held))


def merge(parts: Iterable[Pooled], layout: Layout) -> Pooled:
    """The sum of pooled maps. They are merged as they come, so memory follows the result."""
    waiting: list[Pooled] = []

    def together() -> Pooled:
        if len(waiting) == 1:
            return waiting[0]
        keys, counts = (np.concatenate(column) for column in zip(*waiting, strict=True))
        return _add_up(keys, counts, layout)

    for part in parts:
        waiting.append(part)
        if sum(len(keys) for keys, _ in waiting[1:]) > max(len(waiting[0][0]), _MERGE_FROM_PIXELS):
            waiting = [together()]
    return together()


def by_chromosome(pooled: Pooled, layout: Layout) -> list[tuple[Array, Array, Array]]:
    """Rows, columns and counts of each chromosome."""
    keys, counts = pooled
    corners = np.cumsum([0, *(n * n for n in layout.bins)])
    cuts = np.searchsorted(keys, corners)
    found = []
    for c, n in enumerate(layout.bins):
        own = slice(cuts[c], cuts[c + 1])
        row = (keys[own] - corners[c]) // n
        found.append((row, keys[own] - corners[c] - row * n, counts[own]))
    return found


def coarse_map(row: Array, column: Array, count: Array, bins: int, factor: int) -> Array:
    """One chromosome's upper triangle, with `factor` bins joined into one: float32 (side, side)."""
    side = -(-bins // factor)
    flat = np.bincount(row // factor * side + column // factor, count, side * side)
    return flat.reshape(side, side).astype(np.float32)
