"""k-means++, and what is done with its labels."""

import numpy as np

from scuddo._compute.parallel import one_openmp_thread
from scuddo._genome.maps import Array


def by_size(labels: Array) -> Array:
    """Number clusters from 0, largest first; ties go by first appearance."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    numbered: Array = np.lexsort((first, -sizes)).argsort()[inverse]
    return numbered


def kmeans(points: Array, k: int, seed: int, restarts: int = 20) -> Array:
    """Labels (n,) of points (n, dimensions): the best of `restarts` runs."""
    from sklearn.cluster import KMeans

    if len(np.unique(points[:, -1])) <= k:
        distinct, labels = np.unique(points, axis=0, return_inverse=True)
        if len(distinct) <= k:
            return by_size(labels.ravel())
    with one_openmp_thread():
        model = KMeans(k, n_init=restarts, random_state=seed % 2**32)
        return by_size(model.fit(points.astype(np.float64)).labels_)


def centroids(points: Array, labels: Array) -> Array:
    """The mean point (clusters, dimensions) of each label from 0 up."""
    sums = np.column_stack([np.bincount(labels, axis) for axis in points.T])
    means: Array = sums / np.bincount(labels)[:, None]
    return means


def merge_groups(points: Array, groups: Array, k: int, seed: int) -> Array:
    """Join whole `groups` of points into k clusters, by k-means on where each group lies."""
    return kmeans(centroids(points, groups)[groups], k, seed)
