"""Exact nearest neighbours, and the graphs that link them."""

from typing import Any

import numpy as np
from scipy import sparse

from scuddo._compute.jit import compiled
from scuddo._compute.parallel import thread_map
from scuddo._compute.simd import LANES, add_scaled, below, load, lowest_bit
from scuddo._maps import Array

# A link never weighs less, so that no cell is cut off by underflow.
_WEAKEST = 1e-6
_TILE_GROUPS, _JOB_ROWS = 8, 1024


def nearest(points: Array, among: Array, count: int, threads: int = 1) -> Array:
    """For each point, the `count` nearest of the points numbered `among`, itself left out.

    Returns positions in `among`: (n, count). Every pair is compared, which beats a tree in twenty
    dimensions: first in single precision, and those that may count again in double.
    """
    points = np.ascontiguousarray(points - points.mean(axis=0), np.float64)
    points /= np.abs(points).max() or 1
    targets, groups = points[among], -(-len(among) // (2 * LANES)) * 2
    # Each target as its coordinates and its square. Those that fill the last lanes are far off.
    lanes = np.zeros((groups * LANES, points.shape[1] + 1), np.float32)
    lanes[:, -1] = np.finfo(np.float32).max
    lanes[: len(among)] = np.column_stack([-2 * targets, np.vecdot(targets, targets)])
    lanes = lanes.reshape(groups, LANES, -1).transpose(0, 2, 1).copy()
    error = (points.shape[1] + 4) * 2**-21 * np.vecdot(points, points).max() + 1e-30
    best = np.full((len(points), count + 1), 1e30)
    found = np.zeros(best.shape, np.int64)

    def search(job: int) -> None:
        rows = slice(job, job + _JOB_ROWS)
        _search(points[rows], targets, lanes, error, best[rows], found[rows])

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
def _search(
    points: Array, targets: Array, lanes: Array, error: float, best: Array, found: Array
) -> None:
    """`best` and `found` (points, count) get the lowest squared distances, and their targets.

    Ties keep the earlier target. `error` bounds that of a distance in single precision.
    """
    axes, last, rough = points.shape[1], best.shape[1] - 1, points.astype(np.float32)
    size = (axes + 1) * LANES
    for first in range(0, len(lanes), _TILE_GROUPS):
        for i in range(len(points)):
            low, where, margin = best[i], found[i], error
            for axis in range(axes):
                margin -= points[i, axis] ** 2
            for group in range(first, min(first + _TILE_GROUPS, len(lanes)), 2):
                at = group * size
                one, two = load(lanes, at + size - LANES), load(lanes, at + 2 * size - LANES)
                for axis in range(axes):
                    one = add_scaled(one, rough[i, axis], load(lanes, at + axis * LANES))
                    two = add_scaled(two, rough[i, axis], load(lanes, at + size + axis * LANES))
                limit = np.float32(low[last] + margin)
                lower = below(one, limit) | below(two, limit) << np.uint64(LANES)
                while lower:
                    j, lower = group * LANES + lowest_bit(lower), lower & lower - np.uint64(1)
                    square, place = 0.0, last
                    for axis in range(axes):
                        square += (points[i, axis] - targets[j, axis]) ** 2
                    if square < low[last]:
                        while place and low[place - 1] > square:
                            low[place], where[place] = low[place - 1], where[place - 1]
                            place -= 1
                        low[place], where[place] = square, j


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
