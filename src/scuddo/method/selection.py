"""The choice of k."""

from dataclasses import dataclass

from scuddo.method.clustering import Clusterer
from scuddo.method.maps import Array
from scuddo.method.scores import silhouette

_SILHOUETTE_CELLS = 2000


@dataclass(frozen=True)
class Evidence:
    """What speaks for one k."""

    k: int
    stability: float
    eigengap: float
    silhouette: float
    score: float


def weigh(clusterer: Clusterer, k: int, labels: Array, stability: float) -> Evidence:
    """The evidence for the clustering `labels` of the clusterer's points."""
    values = clusterer.spectrum.values
    gap = float(values[k] - values[k - 1]) if k < len(values) else 0.0
    step = -(-len(labels) // _SILHOUETTE_CELLS)
    width = silhouette(clusterer.points[::step], labels[::step])
    return Evidence(k, stability, gap, width, stability * width)


def choose_k(candidates: list[Evidence]) -> int:
    """The best k, or 1 if the cells form no clear clusters."""
    return max(candidates, key=lambda each: each.score).k if candidates else 1
