"""Scores of each number of clusters, as a guide for users who want to give k.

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

# The mean ARI between resamples from which a clustering counts as stable.
STABLE = 0.7
# The separation from which clusters count as clear. The refined graph cubes its weights, so its
# counterpart of 1 - 0.7 is 1 - 0.7^3.
_SEPARATED = {"scuddo": 0.3, "refined": 0.66}
_CLOUDS = 7
_CLOUD_CELLS = 3000
_SILHOUETTE_CELLS = 2000
# Without k, the survey goes up to this k, as long as clusters keep this many cells on average.
_SURVEYED, _CELLS_PER_CLUSTER = 15, 8
_SURVEY_CELLS, _SURVEY_REPEATS = 1500, 3


@dataclass(frozen=True)
class KSelection:
    """The scores of one k, which make a row of `k_selection.tsv`. Higher is better."""

    k: int
    stability: float
    eigengap: float
    silhouette: float
    separation: float
    score: float
    clear: bool


def separations(clusterer: Clusterer, max_k: int) -> Array:
    """How much more easily the graph is cut into k parts than a Gaussian cloud's, for k from 1.

    The k-th eigenvalue of the Laplacian bounds the cost of such a cut. The score is 1 less the
    ratio of that eigenvalue to the one of a cloud with the points' covariance. A single
    population, however stretched, scores near 0.
    """
    settings, points = clusterer.settings, clusterer.points
    if len(points) > _CLOUD_CELLS and max_k < _CLOUD_CELLS:
        points = points[np.linspace(0, len(points) - 1, _CLOUD_CELLS).astype(int)]
        clusterer = Clusterer(points, max_k, settings, eigengap=False)
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False) / np.sqrt(len(points))

    def cloud(number: int) -> Array:
        rng = np.random.default_rng([settings.seed, number, 1])
        drawn = rng.normal(size=(len(points), len(spread))) * spread
        shaped = unit_rows(drawn) if settings.method == "refined" else drawn
        return Clusterer(shaped, max_k, settings, eigengap=False).spectrum.values

    typical = np.median(list(thread_map(cloud, range(_CLOUDS), settings.workers)), axis=0)
    apart: Array = np.maximum(1 - (clusterer.spectrum.values[:max_k] + 1e-9) / (typical + 1e-9), 0)
    return apart


def score_clusterings(
    clusterer: Clusterer, labels: Mapping[int, Array], stable: Mapping[int, Stability]
) -> list[KSelection]:
    """The scores of each k, given its clustering of the points and that clustering's stability."""
    if not labels:
        return []
    gaps = np.append(np.diff(np.sqrt(clusterer.spectrum.values)), 0)
    separated = separations(clusterer, max(labels))
    step = -(-len(clusterer.points) // _SILHOUETTE_CELLS)
    widths = silhouettes(
        clusterer.points[::step], [clusters[::step] for clusters in labels.values()]
    )
    scores = []
    for k, width in zip(labels, widths, strict=True):
        steady, gap, apart = stable[k].overall, float(gaps[k - 1]), float(separated[k - 1])
        score = max(steady, 0) ** 2 * width * gap**0.5
        clear = steady >= STABLE and apart >= _SEPARATED[clusterer.settings.method]
        scores.append(KSelection(k, steady, gap, width, apart, score, clear))
    return scores


def survey(
    clusterer: Clusterer, labels: Mapping[int, Array], stable: Mapping[int, Stability]
) -> list[KSelection]:
    """The scores of the given clustering, and rougher scores of other values of k."""
    # The steps are so short that threads would only compete for Python's global lock.
    settings, step = clusterer.settings.with_threads(1), -(-len(clusterer.points) // _SURVEY_CELLS)
    points = clusterer.points[::step]
    max_k = min(settings.max_k or _SURVEYED, len(points) // _CELLS_PER_CLUSTER)
    labels = {k: clusters[::step] for k, clusters in labels.items() if 1 < k < len(points)}
    sample = Clusterer(points, max(max_k, 1, *labels), settings)
    others = {k: sample(k, RESTARTS).labels for k in range(2, max_k + 1) if k not in labels}
    rough = stability(points, others, settings, _SURVEY_REPEATS) if others else {}
    return score_clusterings(sample, dict(sorted((labels | others).items())), {**stable, **rough})
