"""With k given: the refined method's clusters, refitted as a Gaussian mixture."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.special import softmax

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.batches import james_stein_share
from scuddo.clustering.kmeans import by_size, kmeans
from scuddo.clustering.partition import is_plain
from scuddo.embedding.refined.axes import SIGNAL_AXES, regress_depth
from scuddo.embedding.refined.features import Features

# Steps of expectation-maximisation. They are damped, as left-out cells can swap back and forth.
_ROUNDS, _STEP = 20, 0.7
# Added to the covariance, as a share of an average axis's scatter (benchmarks.left_out). Like any
# prior it fades with many cells, or it would swamp the profile's axes, which grow more slowly.
RIDGE, _FADES_FROM = 0.3, 500
# Fewer cells than a neighbourhood of V's graph.
_HANDFUL = 15


def is_refitted(settings: Settings) -> bool:
    return settings.method == "refined" and is_plain(settings)


def refined_clusters(
    labels: Array,
    tested: Array,
    points: Array,
    features: Features,
    depth: Array,
    batches: Array | None,
    settings: Settings,
) -> Array:
    """The clusters (cells,) of a run with k, from 0 and largest first.

    `labels` are the spectral clusters of V's `points`, and `tested` the clusters of the tree. If
    those are k too, they are taken: V would rather halve a large type than part a small one from
    it. A handful of odd cells does not use up one of the k in that way.

    V has to fix each axis's weight before it knows the groups. Their scatter now says what an axis
    is worth. The mixture starts from the labels and from k-means on V. The fit whose closest two
    groups lie farther apart wins, as the likelihood too would rather halve a large type.
    """
    if not is_refitted(settings):
        return labels
    k = int(labels.max()) + 1
    if tested.max() == labels.max() and np.bincount(tested).min() >= _HANDFUL:
        return tested
    axes = features.axes if settings.keep_depth else regress_depth(features.axes, depth)
    columns = np.hstack([axes, features.decay], dtype=float)
    if k < 2 or len(labels) < 4 * k or not columns.any():
        return labels
    starts = labels, kmeans(points, k, settings.seed, 5)
    fits = [fit_mixture(columns, np.eye(k)[start], batches) for start in starts]
    whole = [fit for fit in fits if len(np.unique(fit[1])) == k]
    return by_size(max(whole, key=lambda fit: fit[0])[1]) if whole else labels


def fit_mixture(points: Array, members: Array, batches: Array | None) -> tuple[float, Array]:
    """Gaussians that share one covariance, fitted to `points` from `members` (cells, k).

    Returns the Mahalanobis distance of the closest two, and the labels (cells,). Each of the
    `batches` (cells,) shifts all groups alike.
    """
    (cells, k), moved, floor = members.shape, points, 1e-9 * np.square(points).mean()
    for _ in range(_ROUNDS):
        sizes = members.sum(axis=0) + 1e-6
        if batches is not None:
            moved = points - _batch_shifts(points, members, batches)[batches]
        means = members.T @ moved / sizes[:, None]
        scatter = (moved.T @ moved - means.T * sizes @ means) / (cells - k)
        ridge = RIDGE * min(_FADES_FROM / cells, 1) * max(np.trace(scatter) / SIGNAL_AXES, floor)
        whiten = np.linalg.inv(np.linalg.cholesky(scatter + ridge * np.eye(len(scatter)))).T
        means = means @ whiten
        logs = np.log(sizes) - _left_out_squares(moved @ whiten, means, members) / 2
        members = members + _STEP * (softmax(logs, axis=1) - members)
    return float(pdist(means).min()), members.argmax(axis=1)


def _left_out_squares(points: Array, means: Array, members: Array) -> Array:
    """Squared Mahalanobis distances (cells, k) of whitened `points`, leave-one-out.

    Its own noise would hold a cell in its group. So it is taken out of the means, and out of the
    covariance by the Sherman-Morrison formula.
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
    """Each batch's shift (batches, width), fitted together with the groups' means.

    The ridge of one cell leaves to the groups whatever either could explain.
    """
    in_batch = sparse.csr_array((np.ones(len(batches)), (batches, np.arange(len(batches)))))
    counts, sizes, sums = in_batch @ members, in_batch.sum(axis=1)[:, None] + 1, in_batch @ points
    normal = np.diag(members.sum(axis=0) + 1e-6) - counts.T @ (counts / sizes)
    means = np.linalg.solve(normal, members.T @ points - counts.T @ (sums / sizes))
    shifts: Array = (sums - counts @ means) / sizes
    return shifts * james_stein_share(shifts, points - members @ means - shifts[batches], batches)
