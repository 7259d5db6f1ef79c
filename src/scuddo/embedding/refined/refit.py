"""With k given: each cell refitted against the groups that were found."""

import numpy as np
from scipy.special import logsumexp

from scuddo._maps import Array
from scuddo._settings import Settings
from scuddo.clustering.kmeans import by_size, kmeans
from scuddo.clustering.partition import is_plain
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.features import Features
from scuddo.embedding.refined.kernels import factor_product
from scuddo.embedding.refined.method import Product, leading_axes, without_depth

_ROUNDS = 8
_STEP = 0.7
DECAY_AXES = 2
# A fit is judged by its likelihood, plus this many times that of the tracks alone: a cut through
# a gradient of the profile, such as the cell cycle within a type, has little support in them.
SUPPORT = 1.0
# An eigenvector this many times as high as the noise is 97% signal.
CLEAR = 3
_HANDFUL = 15
# Added to the scatter within groups, of features that have unit variance.
_RIDGE = 0.05


def improves(settings: Settings) -> bool:
    return settings.method == "refined" and is_plain(settings)


def improved(
    labels: Array, tested: Array, features: Features, depth: Array, settings: Settings
) -> Array:
    """The clusters of a run with k, from V's `labels` and the clusters that splits have `tested`.

    If the tested ones are k too, they are taken: V would rather halve a large type than part a
    small one from it. A handful of odd cells does not use up one of the k in that way.
    """
    if not improves(settings):
        return labels
    if tested.max() == labels.max() and np.bincount(tested).min() >= _HANDFUL:
        labels = tested
    # The features still hold the batches.
    return labels if settings.batch_column else refit(features, labels, depth, settings.seed)


def refit(features: Features, labels: Array, depth: Array, seed: int) -> Array:
    """As many groups as `labels` has, from 0 and largest first.

    V has to fix the distance profile's weight before it knows the groups. Their scatter now says
    what it is worth. That is for noisy cells: with k - 1 clear axes in the tracks, `labels` stand.
    The fit starts from them, from the tracks alone and from the profile alone.
    """
    k, cells = int(labels.max()) + 1, len(labels)
    if k < 2 or cells < 4 * k:
        return labels
    multiply = factor_product(np.hstack(features.tracks))
    axes = leading_axes(multiply, cells, max(k, 20))
    last = unit_rows(axes.T[[k - 2]]).T
    if (last * multiply(last)).sum() >= CLEAR * features.noise[0]:
        return labels
    others = (unit_rows(without_depth(axes, depth)), features.decay)
    starts = [labels, *(kmeans(own.astype(float), k, seed, 5) for own in others)]
    decay, best = _whitened(features.decay, DECAY_AXES), -np.inf
    for start in starts:
        gain, fitted = _fit(multiply, decay, np.eye(k)[start], _ROUNDS)
        gain += SUPPORT * _fit(multiply, decay[:, :0], np.eye(k)[fitted], 1)[0]
        if gain > best and len(np.unique(fitted)) == k:
            best, labels = gain, by_size(fitted)
    return labels


def _whitened(columns: Array, most: int) -> Array:
    """The first principal components, of unit variance."""
    scores, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    kept: Array = scores[:, sizes > 1e-5 * sizes.max(initial=0)][:, :most] * np.sqrt(len(scores))
    return kept


def _fit(multiply: Product, decay: Array, members: Array, rounds: int) -> tuple[float, Array]:
    """A mixture of Gaussians with one covariance: its gain in log likelihood, and its labels.

    Its features are each cell's mean kernel with each group's other cells, and `decay`. A cell
    never counts towards the group that it is compared with, or its noise would hold it there.
    """
    cells, k = members.shape
    for _ in range(rounds):
        sizes = members.sum(axis=0) + 1e-6
        others = np.maximum(sizes - members, 0.5)
        likeness = multiply(members.astype(np.float32)) / others
        points = np.hstack([_whitened(likeness, k - 1), decay])
        means = members.T @ points / sizes[:, None]
        total, ridge = points.T @ points, _RIDGE * np.eye(points.shape[1])
        within = (total - means.T * sizes @ means) / (cells - k) + ridge
        whiten = np.linalg.inv(np.linalg.cholesky(within)).T
        points, means = points @ whiten, means @ whiten
        squares = (
            np.vecdot(points, points)[:, None] - 2 * points @ means.T + np.vecdot(means, means)
        )
        logs = np.log(sizes / cells) - squares * (sizes / others) ** 2 / 2
        each = logsumexp(logs, axis=1, keepdims=True)
        members = members + _STEP * (np.exp(logs - each) - members)
    gain = np.linalg.slogdet(total / cells + ridge)[1] - np.linalg.slogdet(within)[1]
    return float(each.mean() + (gain + points.shape[1]) / 2), members.argmax(axis=1)
