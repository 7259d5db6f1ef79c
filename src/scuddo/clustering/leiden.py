"""Leiden communities of the neighbour graph."""

import random
import threading
from typing import Any

import igraph
import numpy as np
from scipy import sparse

from scuddo._maps import Array
from scuddo.clustering.kmeans import by_size, merge_groups

_SEARCH_STEPS = 24
# igraph has one random generator for the whole process.
_GENERATOR = threading.Lock()


def leiden(points: Array, graph: Any, k: int, seed: int) -> Array:
    """Labels (n,) of k communities, by bisection on the modularity's resolution.

    Where no resolution gives exactly k, the nearest larger set of communities is merged to k.
    """
    edges = sparse.triu(graph).tocoo()
    network = igraph.Graph(len(points), np.column_stack([edges.row, edges.col]))
    weights = edges.data.tolist()
    finest = np.arange(len(points))
    low, high = np.log(1e-6), np.log(1e3)
    with _GENERATOR:
        try:
            for _ in range(_SEARCH_STEPS):
                igraph.set_random_number_generator(random.Random(seed))
                middle = (low + high) / 2
                found = network.community_leiden("modularity", weights, resolution=np.exp(middle))
                if len(found) < k:
                    low = middle
                else:
                    high, finest = middle, by_size(np.array(found.membership))
                if len(found) == k:
                    return finest
        finally:
            igraph.set_random_number_generator(random)
    return merge_groups(points, finest, k, seed)
