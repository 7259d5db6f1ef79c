"""Contacts by their distance from the diagonal, in bands."""

from collections.abc import Sequence

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array, Layout
from scuddo.biology.levels import Level

# The distances that separate the phases of the cell cycle (Nagano et al., Nature 2017). Contacts
# count from the first on. Near contacts end at the second, and mitotic ones at the third.
_CYCLE_DISTANCES = np.array([25_000, 2_000_000, 12_000_000])


def cycle_edges(resolution: int) -> Array:
    """The first diagonal at or beyond 25 kb, 2 Mb and 12 Mb."""
    edges: Array = -(-_CYCLE_DISTANCES // resolution)
    return edges


def distance_edges(layout: Layout) -> Array:
    """The diagonals (bands + 1,), from 1 on, that cut distance at ... 1, 1.5, 2, 3, 4, 6 ... Mb."""
    marks = np.outer(2.0 ** np.arange(-10, 12), [1e6, 1.5e6]).ravel()
    end = max(*layout.bins, 2)
    return np.unique(
        np.ceil(np.r_[1, marks / layout.resolution, end]).clip(1, end).astype(np.int64)
    )


def fine_edges(stored: Layout) -> Array:
    """The diagonals (bands + 1,), from 0 on, of four bands to a doubling and `cycle_edges`."""
    marks = np.r_[0, np.round(2 ** np.arange(0, 16.5, 0.25)), cycle_edges(stored.resolution)]
    return np.unique(marks.clip(0, max(stored.bins)).astype(np.int64))


def band_of_diagonal(edges: Array) -> Array:
    """The band that each diagonal lies in, or -1 for those before the first edge."""
    return np.searchsorted(edges, np.arange(edges[-1]), "right") - 1


def pixels_per_band(bins: Sequence[int], edges: Array) -> Array:
    """The number of pixels (bands,) in each band, over chromosomes of so many `bins`."""
    beyond = (np.array(bins)[:, None] - edges).clip(0)
    pixels: Array = -np.diff((beyond * (beyond + 1) // 2).sum(axis=0))
    return pixels


def distance_profiles(stored: Layout, lengths: Array, pixels: Array) -> Array:
    """Each cell's contacts (cells, bands) between the `fine_edges`."""
    edges = fine_edges(stored)
    by_distance = np.zeros((len(lengths), len(edges) - 1))
    _count_distances(pixels, lengths.sum(axis=1).cumsum(), band_of_diagonal(edges), by_distance)
    return by_distance


def contact_probability(by_distance: Array, level: Level, stored: Layout) -> tuple[Array, Array]:
    """Each band's distance, and the chance (groups, bands) that a contact is on one given pixel.

    `by_distance` has the cells' `distance_profiles`. The main diagonal is left out.
    """
    edges = fine_edges(stored)
    sums = np.array([by_distance[level.member == n, 1:].sum(axis=0) for n in range(len(level))])
    shares = sums / sums.sum(axis=1, keepdims=True).clip(1e-9)
    middles = np.sqrt(edges[1:-1] * (edges[2:] - 1.0)) * stored.resolution
    return middles, shares / pixels_per_band(stored.bins, edges[1:]).clip(1)


@compiled
def _count_distances(pixels: Array, stops: Array, band_of: Array, by_distance: Array) -> None:
    start = 0
    for cell in range(len(stops)):
        for p in range(start, stops[cell]):
            by_distance[cell, band_of[pixels[p].col - pixels[p].row]] += pixels[p].count
        start = stops[cell]
