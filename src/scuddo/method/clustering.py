"""From the embedding V to clusters."""

from dataclasses import dataclass

import numpy as np

from scuddo._settings import Settings
from scuddo.method.kmeans import kmeans
from scuddo.method.linear import unit_rows
from scuddo.method.maps import Array
from scuddo.method.spectral import neighbour_graph, spectral_embedding, spectrum


@dataclass(frozen=True)
class Clustering:
    """Labels (n,) from 0, largest cluster first, and the spectral embedding C (n, k)."""

    labels: Array
    spectral: Array


def neighbour_count(cells: int, settings: Settings) -> int:
    """The setting, or else ceil(ln a). Unless few are asked for, at most a third of the cells."""
    paper = int(np.ceil(np.log(cells)))
    return min(settings.neighbors or paper, max(paper, cells // 3), cells - 1)


class Clusterer:
    """Clusters one set of points for any k up to `most`, from one graph and one eigenproblem."""

    def __init__(self, points: Array, most: int, settings: Settings, threads: int = 1) -> None:
        self.points, self.settings = points, settings
        self.neighbours = neighbour_count(len(points), settings)
        self.graph = neighbour_graph(points, self.neighbours, threads)
        self.spectrum = spectrum(self.graph, min(most + 1, len(points)))

    def __call__(self, k: int, restarts: int = 20) -> Clustering:
        settings = self.settings
        spectral = spectral_embedding(self.points, self.spectrum, k, settings.seed)
        if settings.method == "refined":
            unit_rows(spectral)
        if settings.clusterer == "leiden":
            from scuddo.method.leiden import leiden

            return Clustering(leiden(self.points, self.graph, k, settings.seed), spectral)
        space = spectral if settings.cluster_on == "spectral" else self.points
        return Clustering(kmeans(space, k, settings.seed, restarts), spectral)
