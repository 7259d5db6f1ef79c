"""Batch correction, and how far batches mix."""

from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.kmeans import centroids
from scuddo.clustering.partition import neighbour_graph

# The widths of Harmony's soft clusters that are tried in turn. The first is its default.
_WIDTHS = (0.1, 0.2, 0.3)
# Values of `mixing` at which batches count as mixed, and under which they count as separate.
_MIXED, APART = 0.5, 0.1


def harmonise(points: Array, batches: Array, settings: Settings) -> Array:
    """The points (n, dimensions) after Harmony has removed the shifts between `batches` (n,).

    Harmony moves cells only within soft clusters that hold several batches, so it leaves batches
    that lie far apart as they are. Its clusters are widened until the batches mix. If they stay
    apart even then, each batch is first centred. The correction is finally shrunk by the share of
    the differences between the batches' means that chance explains.
    """
    means = centroids(points, batches)
    share = james_stein_share(means - points.mean(axis=0), points - means[batches], batches)
    if not share:
        return points
    moved: Array = points + share * (_best_attempt(points, batches, settings) - points)
    return moved


def james_stein_share(shifts: Array, residuals: Array, batches: Array) -> float:
    """The share of the `shifts` (batches, axes) that the `residuals` (cells, axes) do not explain.

    It is 1 - 1 / F and at least 0, where F is the mean of the axes' F statistics. To correct for
    batches that do not differ would only add noise, and much of it in a small study.
    """
    sizes = np.bincount(batches)
    between = sizes @ np.square(shifts) / max(len(sizes) - 1, 1)
    within = np.square(residuals).sum(axis=0) / max(len(batches) - len(sizes), 1)
    ratios = (between / within.clip(1e-30))[between + within > 0]
    return 1 - 1 / max(float(ratios.mean()) if len(ratios) else 1, 1)


def _best_attempt(points: Array, batches: Array, settings: Settings) -> Array:
    """The correction, among Harmony's at several widths, that mixes the batches best."""
    best_mixing, best = -np.inf, points
    for width in _WIDTHS:
        corrected = _harmony(points, batches, width, settings.seed)
        mixed = mixing(neighbour_graph(corrected, settings, settings.workers), batches)
        if mixed > best_mixing:
            best_mixing, best = mixed, corrected
        if mixed >= _MIXED:
            break
    if best_mixing >= APART:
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
