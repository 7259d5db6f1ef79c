"""How much each band and the distance profile weigh, judged on a sample of cells without labels.

Folds of the genome have independent noise, so what their kernels have in common is signal. Depth
is common to them too, and is taken out first.
"""

from dataclasses import dataclass

import numpy as np

from scuddo._maps import Array
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.scales import Scales

# With fewer cells, no kernel's noise can be told from its signal.
_FEWEST = 8
_TINY = 1e-12
# How much of the tracks' variance along an axis of the profile that axis gets.
SHARED = 0.5


@dataclass(frozen=True)
class Weights:
    """A factor for each band's kernel, and the `metric` (steps, axes) of `decay_of`.

    `shares` and `reliability` have an entry for each band and then one for the profile: its share
    of the kernels' summed sizes, and the share of its own variance that the folds agree on.
    `noise` is the highest eigenvalue that the tracks' noise alone would give.
    """

    bands: Array
    metric: Array
    shares: Array
    reliability: Array
    noise: float


def decay_of(profile: Array) -> Array:
    """A centred row (cells, steps) for each profile.

    It has the log of the share of contacts that are off the diagonal, and then the square root of
    each step's share of those.
    """
    away, every = profile[:, 1:].sum(axis=1, dtype=float), profile.sum(axis=1, dtype=float)
    share = np.log((away / every.clip(_TINY)).clip(1e-3))
    own = np.column_stack([share, unit_rows(np.sqrt(profile[:, 1:], dtype=float))])
    own -= own[away > 0].sum(axis=0) / max((away > 0).sum(), 1)
    own[away == 0] = 0
    return own


def weigh(kernels: Array, scales: Scales, profile: Array, depth: Array, cells: int) -> Weights:
    """From a sample's `kernels` (bands, folds, m, m), `profile` and `depth`, for all `cells`.

    A band weighs its signal over its variance, which is the best linear weight. Its signal is its
    correlation with all bands on other folds. That estimate is noisy, so it is averaged with the
    bands' mean. The kernels are scaled by their folds' shares of the genome.
    """
    (bands, _, m, _), folds = kernels.shape, scales.fold_shares
    if m < _FEWEST:
        even = np.full(bands + 1, 1 / (bands + 1))
        plain = np.diag(np.arange(profile.shape[2]) > 0).astype(float)
        return Weights(np.ones(bands), plain, even, np.zeros(bands + 1), 0.0)
    trend = np.log1p(depth) - np.log1p(depth).mean()
    trend = unit_rows(trend[None] * (trend.std() > 1e-9))[0].astype(np.float32)
    total, signal = _covariances(kernels, folds, trend)
    unit = np.diag(total).clip(_TINY) ** -0.5 * (np.diag(total) > _TINY)
    agreement = (signal @ unit * unit).clip(_TINY)
    weights = unit * (agreement + agreement.mean())
    weights = weights / weights.mean() if weights.any() else np.ones(bands)

    away = [band.peak is not None for band in scales.bands]
    whole, apart = map(_without_means, np.tensordot([weights, weights * away], kernels.sum(1), 1))
    # The noise's eigenvalues are symmetric about zero, and grow with the root of the cells.
    noise = max(-float(np.linalg.eigvalsh(whole)[0]), 1e-6)
    metric = _profile_metric(profile, whole, apart, noise, cells / m)
    parts = [decay_of(profile[:, fold]) @ metric for fold in range(len(folds))]
    decay = np.array([[share * part @ part.T for share, part in zip(folds, parts, strict=True)]])
    variance, repeated = _covariances(decay, folds, trend)
    variances = np.append(np.diag(total), variance)
    sizes = np.append(weights, 1) * np.sqrt(variances) + _TINY
    reliability = np.append(np.diag(signal), repeated) / variances.clip(_TINY)
    return Weights(
        weights, metric, sizes / sizes.sum(), reliability.clip(0, 1), noise * np.sqrt(cells / m)
    )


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


def _profile_metric(
    profile: Array, kernel: Array, away: Array, noise: float, times: float
) -> Array:
    """The profile's axes (steps, axes), scaled for `times` as many cells as these.

    A principal axis gets a share of the variance that the tracks' `kernel` has along it, as it
    measures the same thing with less noise. It gets enough on top to stand clear of their noise,
    in case it alone tells the cells apart. So the cell cycle, which moves the profile within every
    type, cannot outweigh types that the tracks show clearly.

    The diagonal's share follows the library as much as the cell. It gets only what the kernel of
    the bands `away` from the diagonal confirms.
    """
    whole = decay_of(profile.sum(axis=1))
    scores, sizes, axes = np.linalg.svd(whole * (np.arange(whole.shape[1]) > 0), False)
    kept = sizes > max(1e-4 * sizes.max(), 1e-6)
    scores, sizes, axes = scores[:, kept], sizes[kept], axes[kept].T
    one, two = (decay_of(profile[:, half::2].sum(axis=1)) @ axes for half in (0, 1))
    repeats = 4 * (one * two).sum(axis=0) / np.square(one + two).sum(axis=0).clip(_TINY)
    shared = (scores * (kernel @ scores)).sum(axis=0).clip(0)
    own = noise / np.sqrt(times) * repeats.clip(0, 1) * np.square(sizes / sizes.max(initial=0))
    metric = axes * np.sqrt(SHARED * shared + own) / sizes

    beyond = np.eye(len(axes))[0] - (axes / sizes)[:, :3] @ (whole[:, 0] @ scores[:, :3])
    beyond /= max(np.linalg.norm(whole @ beyond), 1e-6)
    confirmed = max(whole @ beyond @ away @ whole @ beyond - noise, 0)
    return np.column_stack([metric, beyond * np.sqrt(confirmed)])
