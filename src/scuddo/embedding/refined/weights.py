"""How much each band and the distance profile weigh, judged on a sample of cells without labels.

Folds of the genome have independent noise, so what their kernels have in common is signal. Depth
is common to them too, and is taken out first.
"""

from dataclasses import dataclass

import numpy as np

from scuddo._maps import Array
from scuddo.embedding.linear import unit_rows

# With fewer cells, no kernel's noise can be told from its signal.
_FEWEST = 8
_TINY = 1e-12
# The profile's first axis stands this many times as high as the tracks' noise, on its own merit.
_ABOVE_NOISE = 1.0
_SHARED = 1.0


@dataclass(frozen=True)
class Weights:
    """A factor for each band's kernel, and the `metric` (steps, axes) of the profile's roots.

    `shares` and `reliability` have an entry for each band and then one for the profile: its share
    of the kernels' summed sizes, and the share of its own variance that the folds agree on.
    """

    bands: Array
    metric: Array
    shares: Array
    reliability: Array


def roots(profile: Array) -> Array:
    """The square roots of each step's share of a cell's contacts, centred: (cells, steps)."""
    own = unit_rows(np.sqrt(profile, dtype=float))
    filled = own.any(axis=1)
    own[filled] -= own[filled].sum(axis=0) / max(filled.sum(), 1)
    return own


def weigh(kernels: Array, folds: Array, profile: Array, depth: Array, cells: int) -> Weights:
    """From a sample's `kernels` (bands, folds, m, m), `profile` and `depth`, for all `cells`.

    A band weighs its signal over its variance, which is the best linear weight. Its signal is its
    correlation with all bands on other folds. That estimate is noisy, so it is averaged with the
    bands' mean. `folds` are the folds' shares of the genome, which the kernels are scaled by.
    """
    bands, _, m, _ = kernels.shape
    if m < _FEWEST:
        even = np.full(bands + 1, 1 / (bands + 1))
        return Weights(np.ones(bands), np.eye(profile.shape[2]), even, np.zeros(bands + 1))
    trend = np.log1p(depth) - np.log1p(depth).mean()
    trend = unit_rows(trend[None] * (trend.std() > 1e-9))[0].astype(np.float32)
    total, signal = _covariances(kernels, folds, trend)
    unit = np.diag(total).clip(_TINY) ** -0.5 * (np.diag(total) > _TINY)
    agreement = (signal @ unit * unit).clip(_TINY)
    weights = unit * (agreement + agreement.mean())
    weights = weights / weights.mean() if weights.any() else np.ones(bands)

    summed = _without_means(np.tensordot(weights, kernels.sum(axis=1), 1))
    metric = _profile_metric(profile, summed, cells / m)
    parts = [roots(profile[:, fold]) @ metric for fold in range(len(folds))]
    decay = np.array([[share * part @ part.T for share, part in zip(folds, parts, strict=True)]])
    variance, repeated = _covariances(decay, folds, trend)
    variances = np.append(np.diag(total), variance)
    sizes = np.append(weights, 1) * np.sqrt(variances) + _TINY
    reliability = np.append(np.diag(signal), repeated) / variances.clip(_TINY)
    return Weights(weights, metric, sizes / sizes.sum(), reliability.clip(0, 1))


def _without_means(kernel: Array) -> Array:
    """U-centring (Szekely and Rizzo): no trace of the diagonal is left to pass for signal."""
    m = len(kernel)
    means = (kernel.sum(axis=0) - kernel.diagonal()) / (m - 2)
    out: Array = kernel - means - means[:, None] + means.sum() / (m - 1)
    np.fill_diagonal(out, 0)
    return out


def _covariances(kernels: Array, folds: Array, trend: Array) -> tuple[Array, Array]:
    """The covariance (bands, bands) of the kernels' entries, and its part that is signal."""

    def entries(kernel: Array) -> Array:
        kernel = _without_means(kernel)
        kernel -= np.outer(trend, trend @ kernel)
        kernel -= np.outer(kernel @ trend, trend)
        return _without_means(kernel).ravel() / len(kernel)

    whole, within = np.zeros((len(kernels), kernels[0, 0].size)), np.zeros((len(kernels),) * 2)
    for fold in range(len(folds)):
        own = np.array([entries(kernel) for kernel in kernels[:, fold]])
        whole += own
        within += own @ own.T
    total = whole @ whole.T
    return total, (total - within) / max(1 - folds @ folds, 0.1)


def _profile_metric(profile: Array, kernel: Array, times: float) -> Array:
    """The profile's principal axes (steps, axes), scaled for `times` as many cells as these.

    An axis gets the variance that the tracks' `kernel` has along it, as it measures the same thing
    with less noise. It gets enough on top to stand clear of their noise, in case it alone tells
    the cells apart. The cell cycle moves the profile within every type, and so cannot outweigh
    types that the tracks show clearly.
    """
    whole = roots(profile.sum(axis=1))
    scores, sizes, axes = np.linalg.svd(whole, full_matrices=False)
    kept = sizes > max(1e-4 * sizes.max(initial=0), 1e-6)
    scores, sizes, axes = scores[:, kept], sizes[kept], axes[kept].T
    one, two = (roots(profile[:, half::2].sum(axis=1)) @ axes for half in (0, 1))
    repeats = 4 * (one * two).sum(axis=0) / np.square(one + two).sum(axis=0).clip(_TINY)
    # Noise is symmetric about zero, and its eigenvalues grow with the root of the cells.
    noise = max(-np.linalg.eigvalsh(kernel)[0], 1e-6) / np.sqrt(times)
    shared = (scores * (kernel @ scores)).sum(axis=0).clip(0)
    own = noise * repeats.clip(0, 1) * np.square(sizes / sizes.max(initial=0))
    metric: Array = axes * np.sqrt(_SHARED * shared + _ABOVE_NOISE * own) / sizes
    return metric
