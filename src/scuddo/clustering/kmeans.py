"""k-means++.

scikit-learn's is the reference in the tests. It is not used here because importing it takes a
third as long as a whole run, and resampling calls this hundreds of times on small arrays.
"""

import numpy as np

from scuddo._maps import Array
from scuddo.clustering.lloyd import lloyd


def by_size(labels: Array) -> Array:
    """Number clusters from 0, largest first; ties go by first appearance."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    numbered: Array = np.lexsort((first, -sizes)).argsort()[inverse]
    return numbered


def kmeans(points: Array, k: int, seed: int, restarts: int = 20) -> Array:
    """Labels (n,) of points (n, dimensions): the best of `restarts` runs."""
    axes = np.ascontiguousarray(points.T, np.float64)
    draws = np.random.default_rng(seed).random((restarts, k, 2 + int(np.log(k))))
    runs = np.empty((restarts, len(points)), np.int64)
    inertias = [lloyd(axes, draw, run) for draw, run in zip(draws, runs, strict=True)]
    return by_size(runs[np.argmin(inertias)])


def centroids(points: Array, labels: Array) -> Array:
    """The mean point (clusters, dimensions) of each label from 0 up."""
    sums = np.column_stack([np.bincount(labels, axis) for axis in points.T])
    means: Array = sums / np.bincount(labels)[:, None]
    return means


def merge_groups(points: Array, groups: Array, k: int, seed: int) -> Array:
    """Join whole `groups` of points into k clusters, by k-means on where each group lies."""
    return kmeans(centroids(points, groups)[groups], k, seed)
