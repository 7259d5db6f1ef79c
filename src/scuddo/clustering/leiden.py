"""Leiden communities of the neighbour graph."""

import random
import threading
from typing import Any

import numpy as np
from scipy import sparse

from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import by_size, merge_groups

_SEARCH_STEPS = 24
# igraph has one random generator for the whole process.
_GENERATOR = threading.Lock()


def communities(graph: Any, seed: int, resolution: float = 1) -> Array:
    """Labels (n,) of the communities that maximise modularity, from 0 with the largest first."""
    import igraph

    edges = sparse.triu(graph).tocoo()
    network = igraph.Graph(graph.shape[0], np.column_stack([edges.row, edges.col]))
    with _GENERATOR:
        try:
            igraph.set_random_number_generator(random.Random(seed))
            partition = network.community_leiden(
                "modularity", edges.data.tolist(), resolution=resolution
            )
        finally:
            igraph.set_random_number_generator(random)
    return by_size(np.array(partition.membership))


def leiden(points: Array, graph: Any, k: int, seed: int) -> Array:
    """Labels (n,) of k communities, by bisection on the modularity's resolution.

    Where no resolution gives exactly k, the nearest larger set of communities is merged to k.
    """
    finest = np.arange(len(points))
    low, high = np.log(1e-6), np.log(1e3)
    for _ in range(_SEARCH_STEPS):
        middle = (low + high) / 2
        labels = communities(graph, seed, np.exp(middle))
        if labels.max() + 1 == k:
            return labels
        if labels.max() + 1 < k:
            low = middle
        else:
            high, finest = middle, labels
    return merge_groups(points, finest, k, seed)
