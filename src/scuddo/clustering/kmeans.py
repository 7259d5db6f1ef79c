"""k-means++, and helpers for arrays of cluster labels."""

import numpy as np

from scuddo._compute.parallel import one_openmp_thread
from scuddo._genome.maps import Array


def by_size(labels: Array) -> Array:
    """The labels renumbered from 0, largest cluster first. Ties go by first appearance."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    numbered: Array = np.lexsort((first, -sizes)).argsort()[inverse]
    return numbered


def nested_by_size(outer: Array, inner: Array) -> Array:
    """A number for each combination of two labels (n,): by `outer` group, then largest first."""
    return renumbered(outer * len(outer) + by_size(outer * (inner.max() + 1) + inner))


def renumbered(labels: Array) -> Array:
    """The labels renumbered from 0 in the same order, without unused numbers. -1 is kept."""
    return np.where(labels < 0, -1, np.searchsorted(np.unique(labels[labels >= 0]), labels))


def members_of(labels: Array) -> list[Array]:
    """The rows that have each label, from 0 up."""
    return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]


def parents_of(finer: Array, coarser: Array) -> Array:
    """For each of the `finer` labels (n,), from 0 up, the `coarser` label that contains it."""
    parents: Array = coarser[np.unique(finer, return_index=True)[1]]
    return parents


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
    """Labels (n,) that join whole `groups` into k clusters, by k-means on their centroids."""
    return kmeans(centroids(points, groups)[groups], k, seed)
