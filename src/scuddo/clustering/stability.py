"""How well clusters, and each cell's membership, survive resampling."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.graph import nearest, nearest_of
from scuddo.clustering.partition import Clusterer, graph_of, neighbour_count
from scuddo.clustering.scores import adjusted_rand_index

# Each resample has this share of the cells, up to a maximum.
_SHARE = 0.8
_MOST_CELLS = 3000
# The number of a cell's nearest resampled cells that decide its score.
_VOTERS = 5
# These affect only the speed.
_REACH, _MOST_RANKED = 3, 100
RESTARTS = 3


@dataclass(frozen=True)
class Stability:
    """The mean ARI of the resamples to a clustering, and a score from 0 to 1 for each cell."""

    overall: float
    cells: Array


def stability(
    points: Array, clusterings: Mapping[int, Array], settings: Settings, most_repeats: int = 1000
) -> dict[int, Stability]:
    """The stability of each of `clusterings`, which has labels (n,) for each k.

    Random subsets of the points are clustered again, and each new cluster is named after the
    original cluster from which most of its cells came. A cell's score is the share of its nearest
    resampled cells that then carry the name of its own cluster.
    """
    n, max_k = len(points), max(clusterings)
    size = min(n, max(min(round(_SHARE * n), _MOST_CELLS), max_k, 3))
    voters, linked = min(_VOTERS, size - 1), neighbour_count(size, settings)
    # If the resamples overlap enough, one search for neighbours serves them all.
    ranked = np.zeros((n, 0), int)
    if (reach := _REACH * max(voters, linked) * n // size) <= _MOST_RANKED:
        ranked = nearest(points, np.arange(n), min(reach, n - 1), settings.workers)

    def resample(number: int) -> dict[int, tuple[float, Array]]:
        rows = np.sort(np.random.default_rng([settings.seed, number]).choice(n, size, False))
        near = nearest_of(points, ranked, rows, max(voters, linked))
        graph = graph_of(points[rows], near[rows, :linked], settings)
        clusterer = Clusterer(points[rows], max_k, settings, graph, eigengap=False)
        near = near[:, :voters]
        results = {}
        for k, labels in clusterings.items():
            again = clusterer(k, RESTARTS).labels
            names = np.bincount(again * k + labels[rows], minlength=k * k).reshape(k, k).argmax(1)
            votes = (names[again][near] == labels[:, None]).mean(axis=1)
            results[k] = adjusted_rand_index(labels[rows], again), votes
        return results

    count = min(settings.resamples, most_repeats)
    overall = dict.fromkeys(clusterings, 0.0)
    cells = {k: np.zeros(n) for k in clusterings}
    for results in thread_map(resample, range(count), settings.workers):
        for k, (agreement, votes) in results.items():
            overall[k] += agreement
            cells[k] += votes
    return {k: Stability(overall[k] / count, cells[k] / count) for k in clusterings}
