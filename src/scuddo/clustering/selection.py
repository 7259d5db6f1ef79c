"""How well V falls into each number of clusters, for whoever wants to give k.

Stability and the silhouette prefer the coarsest split, and the eigengap drifts to the finest.
Their product ranks the candidates. The separation compares them with a cloud that has no clusters.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo.clustering.partition import Clusterer
from scuddo.clustering.scores import silhouettes
from scuddo.clustering.stability import RESTARTS, Stability, stability
from scuddo.embedding.linear import unit_rows

STABLE = 0.7
# The least separation of clear clusters. The refined graph cubes its weights, and 1 - 0.7^3
# is its counterpart of 1 - 0.7.
_SEPARATED = {"scuddo": 0.3, "refined": 0.66}
_CLOUDS = 7
_CLOUD_CELLS = 3000
_SILHOUETTE_CELLS = 2000
# Without a k, those up to this are surveyed that leave so many cells per cluster on average.
_SURVEYED, _CELLS_PER_CLUSTER = 15, 8
_SURVEY_CELLS, _SURVEY_REPEATS = 1500, 3


@dataclass(frozen=True)
class KSelection:
    """What speaks for one k. Higher is better for each."""

    k: int
    stability: float
    eigengap: float
    silhouette: float
    separation: float
    score: float
    clear: bool


def separations(clusterer: Clusterer, most: int) -> Array:
    """1 - lambda_k / (lambda_k of a Gaussian cloud with the points' covariance), for k from 1.

    The k-th eigenvalue of the Laplacian bounds what it costs to cut the graph into k parts. A
    single population, however stretched, costs about as much as the cloud and scores near 0.
    """
    settings, points = clusterer.settings, clusterer.points
    if len(points) > _CLOUD_CELLS and most < _CLOUD_CELLS:
        points = points[np.linspace(0, len(points) - 1, _CLOUD_CELLS).astype(int)]
        clusterer = Clusterer(points, most, settings, gap=False)
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False) / np.sqrt(len(points))

    def cloud(number: int) -> Array:
        rng = np.random.default_rng([settings.seed, number, 1])
        drawn = rng.normal(size=(len(points), len(spread))) * spread
        shaped = unit_rows(drawn) if settings.method == "refined" else drawn
        return Clusterer(shaped, most, settings, gap=False).spectrum.values

    typical = np.median(list(thread_map(cloud, range(_CLOUDS), settings.workers)), axis=0)
    apart: Array = np.maximum(1 - (clusterer.spectrum.values[:most] + 1e-9) / (typical + 1e-9), 0)
    return apart


def weigh(
    clusterer: Clusterer, labels: Mapping[int, Array], stable: Mapping[int, Stability]
) -> list[KSelection]:
    """The evidence for each k, from its clustering of the points and that one's stability."""
    if not labels:
        return []
    gaps = np.append(np.diff(np.sqrt(clusterer.spectrum.values)), 0)
    separated = separations(clusterer, max(labels))
    step = -(-len(clusterer.points) // _SILHOUETTE_CELLS)
    widths = silhouettes(clusterer.points[::step], [each_k[::step] for each_k in labels.values()])
    found = []
    for k, width in zip(labels, widths, strict=True):
        steady, gap, apart = stable[k].overall, float(gaps[k - 1]), float(separated[k - 1])
        score = max(steady, 0) ** 2 * width * gap**0.5
        clear = steady >= STABLE and apart >= _SEPARATED[clusterer.settings.method]
        found.append(KSelection(k, steady, gap, width, apart, score, clear))
    return found


def survey(
    clusterer: Clusterer, labels: Mapping[int, Array], stable: Mapping[int, Stability]
) -> list[KSelection]:
    """The evidence for the clusters that were found, and more roughly for other values of k."""
    # Its steps are so short that threads would only fight over Python's lock.
    settings, step = clusterer.settings.with_threads(1), -(-len(clusterer.points) // _SURVEY_CELLS)
    points = clusterer.points[::step]
    most = min(settings.max_k or _SURVEYED, len(points) // _CELLS_PER_CLUSTER)
    labels = {k: each_k[::step] for k, each_k in labels.items() if 1 < k < len(points)}
    sample = Clusterer(points, max(most, 1, *labels), settings)
    others = {k: sample(k, RESTARTS).labels for k in range(2, most + 1) if k not in labels}
    rough = stability(points, others, settings, _SURVEY_REPEATS) if others else {}
    return weigh(sample, dict(sorted((labels | others).items())), {**stable, **rough})
