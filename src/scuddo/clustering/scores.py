"""Agreement between two clusterings, and how well a clustering fits its points."""

import numpy as np

from scuddo._genome.maps import Array


def contingency(first: Array, second: Array) -> Array:
    """The contingency table, with the sorted values of `first` as rows and `second` as columns."""
    from sklearn.metrics import cluster

    return np.asarray(cluster.contingency_matrix(first, second), np.float64)


def adjusted_rand_index(first: Array, second: Array) -> float:
    """The adjusted Rand index (equation 11 of the paper)."""
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score(first, second))


def normalised_mutual_information(first: Array, second: Array) -> float:
    """The mutual information over the geometric mean of the entropies (equation 12)."""
    from sklearn.metrics import normalized_mutual_info_score

    return float(normalized_mutual_info_score(first, second, average_method="geometric"))


def silhouettes(points: Array, clusterings: list[Array]) -> list[float]:
    """The mean silhouette width of each clustering, in time quadratic in the number of points.

    It is 0 if there is one cluster, or if every point is a cluster of its own.
    """
    from sklearn.metrics import euclidean_distances, silhouette_score

    distances = euclidean_distances(points)
    return [
        float(silhouette_score(distances, labels, metric="precomputed"))
        if 1 < len(np.unique(labels)) < len(labels)
        else 0.0
        for labels in clusterings
    ]
