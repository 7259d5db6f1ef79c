"""With k given: each cell refitted against the groups that were found."""

import numpy as np

from scuddo._maps import Array
from scuddo._settings import Settings
from scuddo.clustering.kmeans import by_size, kmeans
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.features import Features
from scuddo.embedding.refined.kernels import factor_product
from scuddo.embedding.refined.method import Product, leading_axes, without_depth

_ROUNDS = 8
_STEP = 0.7
_DECAY_AXES = 2
# Added to the scatter within groups, of features that have unit variance.
_RIDGE = 0.05


def refits(settings: Settings) -> bool:
    """Not where the user chose how to cluster, nor after a batch correction, which only V has."""
    usual = settings.clusterer != "leiden" and settings.cluster_on == "spectral"
    return settings.method == "refined" and usual and not settings.batch_column


def refit(features: Features, labels: Array, depth: Array, seed: int) -> Array:
    """As many groups as `labels` has, from 0 and largest first.

    V has to fix the distance profile's weight before it knows the groups. Their scatter now says
    what it is worth. The fit starts from `labels`, from the tracks alone and from the profile
    alone, and the likeliest is kept.
    """
    k, cells = int(labels.max()) + 1, len(labels)
    if k < 2 or cells < 4 * k:
        return labels
    multiply = factor_product(np.hstack(features.tracks))
    decay = _whitened(features.decay, _DECAY_AXES)
    axes = unit_rows(without_depth(leading_axes(multiply, cells, max(k, 20)), depth))
    starts = [labels, *(kmeans(own.astype(float), k, seed, 5) for own in (axes, features.decay))]
    fits = [_fit(multiply, decay, np.eye(k)[start]) for start in starts]
    whole = [fit for fit in fits if len(np.unique(fit[1])) == k]
    return by_size(max(whole, key=lambda fit: fit[0])[1]) if whole else labels


def _whitened(columns: Array, most: int) -> Array:
    """The first principal components, of unit variance."""
    scores, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    kept: Array = scores[:, sizes > 1e-5 * sizes.max(initial=0)][:, :most] * np.sqrt(len(scores))
    return kept


def _fit(multiply: Product, decay: Array, members: Array) -> tuple[float, Array]:
    """A mixture of Gaussians with one covariance: its gain in log likelihood, and its labels.

    Its features are each cell's mean kernel with each group's other cells, and `decay`. A cell
    never counts towards the group that it is compared with, or its noise would hold it there.
    """
    cells, k = members.shape
    for _ in range(_ROUNDS):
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
        logs = np.log(sizes) - squares * (sizes / others) ** 2 / 2
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        members = members + _STEP * (chances / chances.sum(axis=1, keepdims=True) - members)
    gain = (np.linalg.slogdet(total / cells + ridge)[1] - np.linalg.slogdet(within)[1]) / 2
    gain += (sizes @ np.log(sizes / cells) - (members * np.log(members + 1e-12)).sum()) / cells
    return float(gain), members.argmax(axis=1)
