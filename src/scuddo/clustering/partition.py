"""From the embedding V to clusters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.graph import gaussian_graph, nearest, shared_neighbour_graph
from scuddo.clustering.kmeans import by_size, centroids, kmeans
from scuddo.clustering.spectral import spectral_embedding, spectrum
from scuddo.embedding.linear import unit_rows

# Added to the scatter of points that lie on the unit sphere.
_RIDGE = 1e-3


@dataclass(frozen=True)
class Clustering:
    """Labels (n,) from 0, largest cluster first, and the spectral embedding C (n, k)."""

    labels: Array
    spectral: Array


def uses_default_clusterer(settings: Settings) -> bool:
    """True if the user kept k-means on the spectral embedding."""
    return settings.clusterer == "kmeans" and settings.cluster_on == "spectral"


def neighbour_count(cells: int, settings: Settings) -> int:
    """The number of neighbours of each cell in the graph.

    It is `--neighbors`, or else the paper's ceil(ln cells). A number above the paper's is limited
    to a third of the cells.
    """
    paper = int(np.ceil(np.log(cells)))
    return min(settings.neighbors or paper, max(paper, cells // 3), cells - 1)


def neighbour_graph(points: Array, settings: Settings, threads: int = 1) -> Any:
    """The method's sparse, symmetric graph (n, n) of the points."""
    count = neighbour_count(len(points), settings)
    return graph_of(points, nearest(points, np.arange(len(points)), count, threads), settings)


def graph_of(points: Array, neighbours: Array, settings: Settings) -> Any:
    """The method's graph (n, n), from each point's `neighbours` (n, count)."""
    if settings.method == "refined":
        return shared_neighbour_graph(neighbours)
    return gaussian_graph(points, neighbours)


def reassign(points: Array, labels: Array) -> Array:
    """The labels after one pass of linear discriminant analysis on the clusters themselves.

    A noisy cell has unreliable neighbours, but whole clusters still show where it belongs. The
    labels stay as they are if a cluster would vanish.
    """
    means = centroids(points, labels)
    within = points - means[labels]
    scatter = within.T @ within / len(points) + _RIDGE * np.eye(points.shape[1])
    coefficients = np.linalg.solve(scatter, means.T)
    bias = np.log(np.bincount(labels)) - np.einsum("ij,ji->i", means, coefficients) / 2
    moved = (points @ coefficients + bias).argmax(axis=1)
    return by_size(moved) if np.bincount(moved, minlength=len(means)).all() else labels


class Clusterer:
    """Clusters one set of points for several k, from one graph and one eigenproblem.

    Parameters
    ----------
    points
        (n, dimensions): the embedding V.
    max_k
        The largest k that will be asked for.
    settings
        The method, the clusterer, the number of neighbours and the seed.
    graph
        The neighbour graph of the points, if it is already known.
    eigengap
        Also compute eigenvalue `max_k` + 1, which is often the slowest to converge.
    """

    def __init__(
        self,
        points: Array,
        max_k: int,
        settings: Settings,
        graph: Any = None,
        *,
        eigengap: bool = True,
    ) -> None:
        self.points, self.settings = points, settings
        self.neighbours = neighbour_count(len(points), settings)
        self.graph = neighbour_graph(points, settings) if graph is None else graph
        self.spectrum = spectrum(self.graph, min(max_k + eigengap, len(points)))

    def spectral(self, k: int) -> Array:
        """The spectral embedding C (n, k)."""
        spectral = spectral_embedding(self.points, self.spectrum, k, self.settings.seed)
        return unit_rows(spectral) if self.settings.method == "refined" else spectral

    def __call__(self, k: int, restarts: int = 20) -> Clustering:
        settings, spectral = self.settings, self.spectral(k)
        if settings.clusterer == "leiden":
            from scuddo.clustering.leiden import leiden

            return Clustering(leiden(self.points, self.graph, k, settings.seed), spectral)
        if settings.cluster_on == "embedding":
            return Clustering(kmeans(self.points, k, settings.seed, restarts), spectral)
        labels = kmeans(spectral, k, settings.seed, restarts)
        if settings.method == "refined":
            labels = reassign(self.points, labels)
        return Clustering(labels, spectral)
