"""Exact nearest neighbours, and the graphs that link them."""

from typing import Any

import numpy as np
from scipy import sparse

from scuddo._compute.jit import compiled
from scuddo._compute.parallel import one_openmp_thread, thread_map
from scuddo._genome.maps import Array

# A link never weighs less, so that no cell is cut off by underflow.
_WEAKEST = 1e-6
_JOB_ROWS = 2048


def nearest(points: Array, among: Array, count: int, threads: int = 1) -> Array:
    """For each point, the `count` nearest of the points numbered `among`, itself left out.

    Returns positions in `among`: (n, count). Every pair is compared, which beats a tree in twenty
    dimensions.
    """
    from sklearn.neighbors import NearestNeighbors

    points = (points - points.mean(axis=0)).astype(np.float64)
    index = NearestNeighbors(n_neighbors=count + 1, algorithm="brute").fit(points[among])

    def search(start: int) -> Array:
        with one_openmp_thread():
            return np.asarray(index.kneighbors(points[start : start + _JOB_ROWS])[1])

    found = np.vstack(list(thread_map(search, range(0, len(points), _JOB_ROWS), threads)))
    # Among equal points, a point need not come first in its own list.
    is_self = among[found] == np.arange(len(points))[:, None]
    is_self[~is_self.any(axis=1), -1] = True
    others: Array = found[~is_self].reshape(-1, count)
    return others


def nearest_of(points: Array, ranked: Array, among: Array, count: int) -> Array:
    """As `nearest`, read off each point's `ranked` neighbours among all, if those reach so far."""
    places = np.full(len(points), -1)
    places[among] = np.arange(len(among))
    positions = places[ranked]
    met = (positions >= 0).cumsum(axis=1)
    if not ranked.size or met[:, -1].min() < count:
        return nearest(points, among, count)
    found: Array = positions[(positions >= 0) & (met <= count)].reshape(-1, count)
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


def jaccard_graph(neighbours: Array) -> Any:
    """The same links, weighted by the Jaccard index of the two neighbourhoods."""
    return _either_way(neighbours, _jaccard(neighbours))


def shared_neighbour_graph(neighbours: Array) -> Any:
    """The same links, weighted by the cubed Jaccard index.

    Links across a gap then weigh next to nothing, so that a small distinct group is cut off
    before a large elongated one is cut in half.
    """
    return _either_way(neighbours, _jaccard(neighbours) ** 3)


def _jaccard(neighbours: Array) -> Array:
    hoods = np.column_stack([np.arange(len(neighbours)), neighbours])
    shared = np.empty(neighbours.shape)
    count_shared(hoods, shared)
    indices: Array = shared / (2 * hoods.shape[1] - shared)
    return indices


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
