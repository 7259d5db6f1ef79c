"""Refit the refined method's clusters as a Gaussian mixture."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.special import softmax

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.batches import james_stein_share
from scuddo.clustering.kmeans import by_size, kmeans, renumbered
from scuddo.clustering.partition import uses_default_clusterer
from scuddo.embedding.refined.axes import SIGNAL_AXES, regress_depth
from scuddo.embedding.refined.features import Features

# Steps of expectation-maximisation. They are damped, as left-out cells can swap back and forth.
_ROUNDS, _STEP = 20, 0.7
# Added to the covariance, as a share of an average axis's scatter; tuned by benchmarks.left_out.
# It fades with many cells, or it would swamp the profile's axes, whose scatter grows more slowly.
RIDGE, _FADES_FROM = 0.3, 500
# The default number of neighbours in the graph of V. A smaller cluster is only a few odd cells.
_MIN_TESTED_SIZE = 15


class MixtureFit(NamedTuple):
    """The `labels` (cells,), and the Mahalanobis distance between the closest two components."""

    labels: Array
    closest_distance: float


def is_refitted(settings: Settings) -> bool:
    """True if the clusters of a run with k are refitted after the spectral clustering."""
    return settings.method == "refined" and uses_default_clusterer(settings)


def refit_columns(features: Features, depth: Array, settings: Settings) -> Array:
    """The coordinates (cells, axes) of the mixture: the tracks' leading axes and the profile's."""
    axes = features.axes if settings.keep_depth else regress_depth(features.axes, depth)
    return np.hstack([axes, features.decay], dtype=float)


def refined_clusters(
    labels: Array,
    tested: Array,
    points: Array,
    features: Features,
    depth: Array,
    batches: Array | None,
    settings: Settings,
    rows: Array | None = None,
) -> Array:
    """The clusters (cells,) of a run with k, numbered from 0 with the largest first.

    If the tree has exactly k clusters and none is tiny, they are returned, because spectral
    clustering tends to halve a large type before it separates a small one.

    Parameters
    ----------
    labels
        (cells,): the spectral clusters of V.
    tested
        (cells,): the clusters that the tree's gaps separate.
    points
        (cells, dimensions): the embedding V.
    features
        The refined method's features of the cells.
    depth
        (cells,): each cell's number of contacts.
    batches
        (cells,): batch numbers, if differences between batches are to be ignored.
    settings
        With the published method, or with another clusterer, `labels` are returned as they are.
    rows
        The cells to cluster, if not all. `labels`, `tested` and the result are for these alone.
    """
    if not is_refitted(settings):
        return labels
    if tested.max() == labels.max() and np.bincount(tested).min() >= _MIN_TESTED_SIZE:
        return tested
    columns = refit_columns(features, depth, settings)
    if rows is not None:
        points, columns = points[rows], columns[rows]
        batches = None if batches is None else renumbered(batches[rows])
    return refit_clusters(labels, points, columns, batches, settings.seed)


def refit_clusters(
    labels: Array, points: Array, columns: Array, batches: Array | None, seed: int
) -> Array:
    """As many clusters (cells,) as `labels` has, refitted as a mixture on `columns` (cells, axes).

    An embedding has to weight its axes before the groups are known. In the mixture, the scatter
    within the groups decides what each axis is worth. The fit starts once from `labels` and once
    from k-means on `points`. The one whose closest two groups lie farther apart is kept, because
    the likelihood would favour halving a large type.
    """
    k = int(labels.max()) + 1
    if k < 2 or len(labels) < 4 * k or not columns.any():
        return labels
    starts = labels, kmeans(points, k, seed, restarts=5)
    fits = [fit_mixture(columns, np.eye(k)[start], batches) for start in starts]
    complete = [fit for fit in fits if len(np.unique(fit.labels)) == k]
    if not complete:
        return labels
    return by_size(max(complete, key=lambda fit: fit.closest_distance).labels)


def fit_mixture(points: Array, members: Array, batches: Array | None) -> MixtureFit:
    """Gaussians with one shared covariance, fitted to `points` starting from `members` (cells, k).

    Each of the `batches` (cells,) shifts all components by the same amount.
    """
    (cells, k), corrected, floor = members.shape, points, 1e-9 * np.square(points).mean()
    for _ in range(_ROUNDS):
        sizes = members.sum(axis=0) + 1e-6
        if batches is not None:
            corrected = points - _batch_shifts(points, members, batches)[batches]
        means = members.T @ corrected / sizes[:, None]
        scatter = (corrected.T @ corrected - means.T * sizes @ means) / (cells - k)
        ridge = RIDGE * min(_FADES_FROM / cells, 1) * max(np.trace(scatter) / SIGNAL_AXES, floor)
        whiten = np.linalg.inv(np.linalg.cholesky(scatter + ridge * np.eye(len(scatter)))).T
        means = means @ whiten
        log_odds = np.log(sizes) - _left_out_squares(corrected @ whiten, means, members) / 2
        members = members + _STEP * (softmax(log_odds, axis=1) - members)
    return MixtureFit(members.argmax(axis=1), float(pdist(means).min()))


def _left_out_squares(points: Array, means: Array, members: Array) -> Array:
    """Leave-one-out squared Mahalanobis distances (cells, k) of whitened `points` to the `means`.

    A cell's own noise would otherwise hold it in its group. The cell is removed from the means,
    and from the covariance by the Sherman-Morrison formula.
    """
    (cells, k), sizes = members.shape, members.sum(axis=0) + 1e-6
    stretch = sizes / np.maximum(sizes - members, 0.5)
    squares = np.vecdot(points, points)[:, None] - 2 * points @ means.T + np.vecdot(means, means)
    residuals, share = points - members @ means, np.vecdot(members, stretch) / (cells - k)
    along = np.vecdot(points, residuals)[:, None] - residuals @ means.T
    gain = share / np.maximum(1 - share * np.vecdot(residuals, residuals), 0.05)
    left_out: Array = (squares + gain[:, None] * along**2) * stretch**2
    return left_out


def _batch_shifts(points: Array, members: Array, batches: Array) -> Array:
    """Each batch's shift (batches, axes), fitted together with the groups' means.

    A ridge with the weight of one cell gives to the groups whatever either could explain.
    """
    in_batch = sparse.csr_array((np.ones(len(batches)), (batches, np.arange(len(batches)))))
    counts, sizes, sums = in_batch @ members, in_batch.sum(axis=1)[:, None] + 1, in_batch @ points
    normal = np.diag(members.sum(axis=0) + 1e-6) - counts.T @ (counts / sizes)
    means = np.linalg.solve(normal, members.T @ points - counts.T @ (sums / sizes))
    shifts: Array = (sums - counts @ means) / sizes
    return shifts * james_stein_share(shifts, points - members @ means - shifts[batches], batches)
