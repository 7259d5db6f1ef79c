"""Exact nearest neighbours, and the graphs that link them."""

from typing import Any

import numpy as np
from scipy import sparse

from scuddo._compute.jit import compiled
from scuddo._compute.parallel import one_openmp_thread, thread_map
from scuddo._genome.maps import Array

# The lowest weight of a link, so that underflow cannot disconnect a cell.
_WEAKEST = 1e-6
_JOB_ROWS = 2048


def nearest(points: Array, among: Array, count: int, threads: int = 1) -> Array:
    """Each point's `count` nearest neighbours among the points `among`, excluding itself.

    Returns positions in `among`, as (n, count). All pairs are compared, which in twenty dimensions
    is faster than a search tree.
    """
    from sklearn.neighbors import NearestNeighbors

    if len(points) == 1:
        # A single cell is its own neighbour, so that it has a graph.
        return np.zeros((1, 1), int)
    points = (points - points.mean(axis=0)).astype(np.float64)
    index = NearestNeighbors(n_neighbors=count + 1, algorithm="brute").fit(points[among])

    def search(start: int) -> Array:
        with one_openmp_thread():
            return np.asarray(index.kneighbors(points[start : start + _JOB_ROWS])[1])

    neighbours = np.vstack(list(thread_map(search, range(0, len(points), _JOB_ROWS), threads)))
    # Among equal points, a point need not come first in its own list.
    is_self = among[neighbours] == np.arange(len(points))[:, None]
    is_self[~is_self.any(axis=1), -1] = True
    others: Array = neighbours[~is_self].reshape(-1, count)
    return others


def nearest_of(points: Array, ranked: Array, among: Array, count: int) -> Array:
    """The same as `nearest`, but looked up in each point's `ranked` neighbours if possible."""
    position_of = np.full(len(points), -1)
    position_of[among] = np.arange(len(among))
    positions = position_of[ranked]
    seen = (positions >= 0).cumsum(axis=1)
    if not ranked.size or seen[:, -1].min() < count:
        return nearest(points, among, count)
    neighbours: Array = positions[(positions >= 0) & (seen <= count)].reshape(-1, count)
    return neighbours


def _symmetric_graph(neighbours: Array, weights: Array) -> Any:
    n, count = neighbours.shape
    parts = (weights.clip(_WEAKEST).ravel(), neighbours.flatten(), np.arange(n + 1) * count)
    links = sparse.csr_array(parts, (n, n))
    links.sort_indices()
    return links.maximum(links.T).tocsr()


def gaussian_graph(points: Array, neighbours: Array) -> Any:
    """The paper's weights exp(-d^2) (n, n), linking two points if either lists the other."""
    squares = [np.square(points - points[column]).sum(axis=1) for column in neighbours.T]
    return _symmetric_graph(neighbours, np.exp(-np.column_stack(squares)))


def jaccard_graph(neighbours: Array) -> Any:
    """The same links, weighted by the Jaccard index of the two neighbourhoods."""
    return _symmetric_graph(neighbours, _jaccard(neighbours))


def shared_neighbour_graph(neighbours: Array) -> Any:
    """The same links, weighted by the cubed Jaccard index.

    Links across a gap then weigh next to nothing, so that a small distinct group is cut off
    before a large elongated one is cut in half.
    """
    return _symmetric_graph(neighbours, _jaccard(neighbours) ** 3)


def _jaccard(neighbours: Array) -> Array:
    neighbourhoods = np.column_stack([np.arange(len(neighbours)), neighbours])
    shared = np.empty(neighbours.shape)
    count_shared(neighbourhoods, shared)
    indices: Array = shared / (2 * neighbourhoods.shape[1] - shared)
    return indices


@compiled
def count_shared(neighbourhoods: Array, out: Array) -> None:
    """out[i, k] = how many points point i's neighbourhood shares with its k-th neighbour's."""
    marked = np.full(len(neighbourhoods), -1)
    for i in range(len(neighbourhoods)):
        for member in neighbourhoods[i]:
            marked[member] = i
        for k in range(out.shape[1]):
            shared = 0
            for member in neighbourhoods[neighbourhoods[i, k + 1]]:
                shared += marked[member] == i
            out[i, k] = shared
