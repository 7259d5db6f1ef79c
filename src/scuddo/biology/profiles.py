"""Each cell's contacts by distance, and in tiles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array, Layout
from scuddo.biology.counting import count_cells, count_distances
from scuddo.biology.cycle import cycle_edges
from scuddo.biology.markers import Tiles


def distance_edges(layout: Layout) -> Array:
    """(bands + 1,) diagonals, from 1 on, that cut distance at ... 1, 1.5, 2, 3, 4, 6, 8 ... Mb."""
    marks = np.outer(2.0 ** np.arange(-10, 12), [1e6, 1.5e6]).ravel()
    end = max(*layout.bins, 2)
    return np.unique(
        np.ceil(np.r_[1, marks / layout.resolution, end]).clip(1, end).astype(np.int64)
    )


def fine_edges(stored: Layout) -> Array:
    """(bands + 1,) diagonals from 0 on: four bands to a doubling, cut at the cell cycle's too."""
    marks = np.r_[0, np.round(2 ** np.arange(0, 16.5, 0.25)), cycle_edges(stored.resolution)]
    return np.unique(marks.clip(0, max(stored.bins)).astype(np.int64))


def pixels_per_band(bins: Sequence[int], edges: Array) -> Array:
    """(bands,): how many pixels of the genome lie in each band."""
    beyond = (np.array(bins)[:, None] - edges).clip(0)
    pixels: Array = -np.diff((beyond * (beyond + 1) // 2).sum(axis=0))
    return pixels


def contact_probability(
    by_distance: Array, group: Array, edges: Array, stored: Layout
) -> tuple[Array, Array]:
    """Each band's distance, and the chance that a contact falls on one given pixel of it.

    The second is (groups, bands), from `by_distance` (cells, bands). The main diagonal is left out.
    """
    sums = np.array([by_distance[group == n, 1:].sum(axis=0) for n in range(group.max() + 1)])
    shares = sums / sums.sum(axis=1, keepdims=True).clip(1e-9)
    middles = np.sqrt(edges[1:-1] * (edges[2:] - 1.0)) * stored.resolution
    return middles, shares / pixels_per_band(stored.bins, edges[1:]).clip(1)


@dataclass(frozen=True)
class ContactCounts:
    """Each has a row per cell. `by_band` is (cells, folds, bands), and a stratum sums all folds."""

    by_distance: Array
    by_band: Array
    by_stratum: Array
    by_tile: csr_matrix


def count_contacts(
    stored: Layout, layout: Layout, lengths: Array, pixels: Array, tiles: Tiles
) -> ContactCounts:
    """Count the maps `pixels`, which are on `stored` and cut by `lengths` (cells, chromosomes)."""
    cells, edges = len(lengths), distance_edges(layout)
    coarse = np.arange(max(stored.bins)) // (layout.resolution // stored.resolution)
    by_band, by_stratum = np.zeros((cells, FOLDS, len(edges) - 1)), np.zeros((cells, tiles.strata))
    values, touched = np.empty(len(pixels)), np.empty(len(pixels) + 1, np.int32)
    stops = np.zeros(cells + 1, np.int32)
    given = (coarse, _band_of(edges), tiles.origins, tiles.finest, tiles.fold, tiles.stratum)
    count_cells(pixels, lengths, *given, by_band, by_stratum, values, touched, stops)
    by_tile = csr_matrix((values[: stops[-1]], touched[: stops[-1]], stops), (cells, len(tiles)))
    # Within one fold of a small genome, a gain in one tile would show as a loss in its few fellows.
    everywhere = np.tile(by_stratum.reshape(cells, FOLDS, -1).sum(axis=1), FOLDS)
    return ContactCounts(distance_profiles(stored, lengths, pixels), by_band, everywhere, by_tile)


def distance_profiles(stored: Layout, lengths: Array, pixels: Array) -> Array:
    """(cells, bands): the contacts between the `fine_edges`."""
    edges = fine_edges(stored)
    found = np.zeros((len(lengths), len(edges) - 1))
    count_distances(pixels, lengths.sum(axis=1).cumsum(), _band_of(edges), found)
    return found


def _band_of(edges: Array) -> Array:
    return np.searchsorted(edges, np.arange(edges[-1]), "right") - 1
