"""Exact nearest neighbours, and the graphs that link them."""

from typing import Any

import numpy as np
from scipy import sparse

from scuddo._jit import compiled
from scuddo._maps import Array
from scuddo._parallel import thread_map
from scuddo._simd import LANES, below, lowest_bit

# A link never weighs less, so that no cell is cut off by underflow.
_WEAKEST = 1e-6
_TILE_ROWS, _TILE_COLUMNS = 64, 1024
_JOB_ROWS = 4096


def nearest(points: Array, among: Array, count: int, threads: int = 1) -> Array:
    """For each point, the `count` nearest of the points numbered `among`, itself left out.

    Returns positions in `among`: (n, count). Products are made in tiles that fit the processor's
    cache, which beats a tree in twenty dimensions.
    """
    left = np.column_stack([-2 * points, np.ones(len(points))])
    right = np.column_stack([points[among], np.square(points[among]).sum(axis=1)])
    best = np.full((len(points), count + 1), np.finfo(float).max)
    found = np.zeros(best.shape, np.int64)

    def search(job: int) -> None:
        for top in range(job, min(job + _JOB_ROWS, len(points)), _TILE_ROWS):
            rows = slice(top, top + _TILE_ROWS)
            for first in range(0, len(among), _TILE_COLUMNS):
                scores = left[rows] @ right[first : first + _TILE_COLUMNS].T
                keep_nearest(scores, first, best[rows], found[rows])

    jobs = range(0, len(points), _JOB_ROWS)
    list(map(search, jobs) if threads == 1 else thread_map(search, jobs, threads))
    # Among equal points, a point need not come first in its own list.
    own = among[found] == np.arange(len(points))[:, None]
    own[~own.any(axis=1), -1] = True
    others: Array = found[~own].reshape(-1, count)
    return others


def nearest_of(points: Array, ranked: Array, among: Array, count: int) -> Array:
    """As `nearest`, read off each point's `ranked` neighbours among all, if those reach so far."""
    places = np.full(len(points), -1)
    places[among] = np.arange(len(among))
    own = places[ranked]
    met = (own >= 0).cumsum(axis=1)
    if not ranked.size or met[:, -1].min() < count:
        return nearest(points, among, count)
    found: Array = own[(own >= 0) & (met <= count)].reshape(-1, count)
    return found


def _either_way(neighbours: Array, weights: Array) -> Any:
    n, count = neighbours.shape
    parts = (weights.clip(_WEAKEST).ravel(), neighbours.flatten(), np.arange(n + 1) * count)
    links = sparse.csr_array(parts, (n, n))
    links.sort_indices()
    return links.maximum(links.T).tocsr()


def gaussian_graph(points: Array, neighbours: Array) -> Any:
    """The paper's weights exp(-d^2) (n, n), linking two points if either lists the other."""
    squares = [np.square(points - points[column]).sum(axis=1) for column in neighbours.T]
    return _either_way(neighbours, np.exp(-np.column_stack(squares)))


def shared_neighbour_graph(neighbours: Array) -> Any:
    """The same links, weighted by the cubed Jaccard index of the two neighbourhoods.

    Links across a gap then weigh next to nothing, so that a small distinct group is cut off
    before a large elongated one is cut in half.
    """
    hoods = np.column_stack([np.arange(len(neighbours)), neighbours])
    shared = np.empty(neighbours.shape)
    count_shared(hoods, shared)
    return _either_way(neighbours, (shared / (2 * hoods.shape[1] - shared)) ** 3)


@compiled
def keep_nearest(scores: Array, first: int, best: Array, found: Array) -> None:
    """Merge `scores` (rows, tile), whose columns count from `first`, into sorted lists.

    `best` and `found` (rows, count) hold the lowest scores and their columns. Ties keep the
    earlier column.
    """
    last = best.shape[1] - 1
    for i in range(len(scores)):
        row, low, where = scores[i], best[i], found[i]
        worst = low[last]
        for start in range(0, len(row), LANES):
            is_whole = start + LANES <= len(row)
            lower = below(row, start, worst) if is_whole else np.uint64((1 << len(row) - start) - 1)
            while lower:
                j, lower = start + lowest_bit(lower), lower & lower - np.uint64(1)
                if row[j] < worst:
                    place = last
                    while place and low[place - 1] > row[j]:
                        low[place], where[place] = low[place - 1], where[place - 1]
                        place -= 1
                    low[place], where[place] = row[j], first + j
                    worst = low[last]


@compiled
def count_shared(hoods: Array, out: Array) -> None:
    """out[i, k] = how many points hoods[i] shares with the hood of its member k + 1."""
    marked = np.full(len(hoods), -1)
    for i in range(len(hoods)):
        for member in hoods[i]:
            marked[member] = i
        for k in range(out.shape[1]):
            shared = 0
            for member in hoods[hoods[i, k + 1]]:
                shared += marked[member] == i
            out[i, k] = shared
