"""Batch correction, and how far batches mix."""

from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.kmeans import centroids
from scuddo.clustering.partition import neighbour_graph

# Harmony's own width of soft clusters, then wider ones.
_WIDTHS = (0.1, 0.2, 0.3)
_MIXED, APART = 0.5, 0.1


def harmonise(points: Array, batches: Array, settings: Settings) -> Array:
    """Points (n, dimensions) with the shifts between `batches` (n,) taken out by Harmony.

    Harmony moves cells only within soft clusters that hold several batches, so it leaves batches
    that lie far apart as they are. Its clusters are widened until the batches mix. If they stay
    apart even then, each batch is first centred. Its moves are then shrunk, as far as the batches'
    means differ by chance.
    """
    means = centroids(points, batches)
    share = james_stein_share(means - points.mean(axis=0), points - means[batches], batches)
    if not share:
        return points
    moved: Array = points + share * (_best_attempt(points, batches, settings) - points)
    return moved


def james_stein_share(shifts: Array, residuals: Array, batches: Array) -> float:
    """How much of the `shifts` (batches, axes) is no noise of the `residuals` (cells, axes).

    It is 1 - 1 / F and at least 0, where F is the mean of the axes' F statistics. To correct for
    batches that do not differ would only add noise, and much of it in a small study.
    """
    sizes = np.bincount(batches)
    between = sizes @ np.square(shifts) / max(len(sizes) - 1, 1)
    within = np.square(residuals).sum(axis=0) / max(len(batches) - len(sizes), 1)
    ratios = (between / within.clip(1e-30))[between + within > 0]
    return 1 - 1 / max(float(ratios.mean()) if len(ratios) else 1, 1)


def _best_attempt(points: Array, batches: Array, settings: Settings) -> Array:
    tried = []
    for width in _WIDTHS:
        corrected = _harmony(points, batches, width, settings.seed)
        tried.append(
            (mixing(neighbour_graph(corrected, settings, settings.workers), batches), corrected)
        )
        if tried[-1][0] >= _MIXED:
            break
    mixed, best = max(tried, key=lambda attempt: attempt[0])
    if mixed >= APART:
        return best
    centred = points - centroids(points, batches)[batches]
    return _harmony(centred, batches, _WIDTHS[0], settings.seed)


def _harmony(points: Array, batches: Array, width: float, seed: int) -> Array:
    import harmonypy

    scale = np.sqrt(np.square(points).sum(axis=1).mean())
    if not scale:
        return points
    result = harmonypy.run_harmony(
        (points / scale).T,
        {"batch": batches},
        ["batch"],
        sigma=width,
        nclust=int(np.clip(round(len(points) / 30), 2, 100)),
        random_state=seed,
        ncores=1,
        verbose=False,
    )
    corrected: Array = np.asarray(result.Z_corr, np.float64) * scale
    return corrected


def mixing(graph: Any, batches: Array) -> float:
    """The share of links that join two batches, over the share if batches were shuffled."""
    links = graph.tocoo()
    sizes, n = np.bincount(batches).astype(float), len(batches)
    by_chance = 1 - np.sum(sizes * (sizes - 1)) / (n * (n - 1))
    return float(np.mean(batches[links.row] != batches[links.col]) / by_chance)
