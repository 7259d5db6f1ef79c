"""With k given: the refined method's clusters, refitted as a Gaussian mixture."""

import numpy as np
from scipy.special import logsumexp

from scuddo._maps import Array
from scuddo._settings import Settings
from scuddo.clustering.kmeans import by_size, kmeans
from scuddo.clustering.partition import is_plain
from scuddo.embedding.refined.axes import regress_depth
from scuddo.embedding.refined.features import Features

# Steps of expectation-maximisation. They are damped, as left-out cells can swap back and forth.
_ROUNDS, _STEP = 20, 0.7
# The covariance is shrunk this far towards a sphere, which is the metric of V.
SHRINKAGE = 0.4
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
    is worth. The mixture starts from the labels and from k-means on V, and the likelier one wins.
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
    """The mean log likelihood and the labels (cells,) of Gaussians that share one covariance.

    `members` (cells, k) starts it. A cell is scored leave-one-out, or its own noise would hold it
    in its group. Each of the `batches` (cells,) shifts all groups alike.
    """
    (cells, k), width, moved = members.shape, points.shape[1], points
    for _ in range(_ROUNDS):
        sizes = members.sum(axis=0) + 1e-6
        if batches is not None:
            moved = points - _batch_shifts(points, members, batches)[batches]
        means = members.T @ moved / sizes[:, None]
        scatter = (moved.T @ moved - means.T * sizes @ means) / (cells - k)
        sphere = max(np.trace(scatter), 1e-9 * np.square(points).sum() / cells) / width
        covariance = (1 - SHRINKAGE) * scatter + SHRINKAGE * sphere * np.eye(width)
        whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
        white, means = moved @ whiten, means @ whiten
        squares = np.vecdot(white, white)[:, None] - 2 * white @ means.T + np.vecdot(means, means)
        squares *= np.square(sizes / np.maximum(sizes - members, 0.5))
        logs = np.log(sizes / cells) - squares / 2
        each = logsumexp(logs, axis=1, keepdims=True)
        members = members + _STEP * (np.exp(logs - each) - members)
    return float(each.mean() + np.log(whiten.diagonal()).sum()), members.argmax(axis=1)


def _batch_shifts(points: Array, members: Array, batches: Array) -> Array:
    """Each batch's shift (batches, width), fitted together with the groups' means.

    The ridge of one cell leaves to the groups whatever either could explain.
    """
    from scipy import sparse

    in_batch = sparse.csr_array((np.ones(len(batches)), (batches, np.arange(len(batches)))))
    counts, sizes, sums = in_batch @ members, in_batch.sum(axis=1)[:, None] + 1, in_batch @ points
    normal = np.diag(members.sum(axis=0) + 1e-6) - counts.T @ (counts / sizes)
    means = np.linalg.solve(normal, members.T @ points - counts.T @ (sums / sizes))
    shifts: Array = (sums - counts @ means) / sizes
    return shifts
