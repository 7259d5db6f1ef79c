"""Each channel's weight, by cross-validation over folds of the genome, without labels.

Folds have independent noise, so what their kernels have in common is signal. Depth is common to
them too, and is projected out first.
"""

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.embedding.refined.axes import SIGNAL_AXES, depth_basis, leading_axes
from scuddo.embedding.refined.kernels import ChannelKernels, projected

# With fewer cells, a kernel's signal cannot be distinguished from its noise.
MIN_CELLS = 8
TINY = 1e-12
# This share of the channels' mean signal is added to each one's (benchmarks.left_out).
SHRINKAGE = 0.5


def channel_weights(kernels: ChannelKernels, depth: Array) -> tuple[Array, Array | None]:
    """The weights (channels,), of mean 1, and the axes (cells, few) that were last trained.

    A channel's weight is its signal over its variance, which is the optimal linear weight. The
    signal is its variance in a held-out fold, along the leading axes of all channels in the other
    folds. Shrinkage towards the mean protects channels that matter to only a few cells.
    """
    even = np.ones(len(kernels.band))
    if kernels.cells < MIN_CELLS:
        return even, None
    sample = kernels.sample.sum(axis=1)
    variance = np.square(residual_entries(sample, depth[: sample.shape[1]])).sum(axis=1)
    unit, signal = (variance > TINY) / np.sqrt(variance.clip(TINY)), np.zeros(len(even))
    if not unit.any():
        return even, None
    unit, nuisance = unit / unit.mean(), depth_basis(depth)
    for test in range(FOLDS):
        train = kernels.weighted_sum(unit, np.delete(np.arange(FOLDS), test))
        axes = leading_axes(projected(train, nuisance), kernels.cells, SIGNAL_AXES)
        signal += kernels.quadratic_forms(axes, [test]).sum(axis=1)
    signal = (signal * unit).clip(TINY)
    weights = unit * (signal + SHRINKAGE * signal.mean())
    return weights / weights.mean(), axes


def size_and_reliability(kernels: Array, shares: Array, depth: Array) -> tuple[float, float]:
    """The size and the reliability of the sum of `kernels` (folds, m, m).

    The size is the standard deviation of its entries, and the reliability is the share of their
    variance that repeats between folds. `shares` are the folds' shares of the genome.
    """
    if len(depth) < MIN_CELLS:
        return 1.0, 0.0
    entries = residual_entries(kernels, depth)
    total = float(np.square(entries.sum(axis=0)).sum())
    repeated = (total - np.square(entries).sum()) / max(1 - shares @ shares, 0.1)
    return np.sqrt(total), float(np.clip(repeated / max(total, TINY), 0, 1))


def residual_entries(kernels: Array, depth: Array) -> Array:
    """The entries (any, m * m) of `kernels` (any, m, m): centred, without depth, divided by m."""
    trend, rows = depth_basis(depth)[:, 1], []
    for kernel in map(u_centred, kernels):
        kernel -= np.outer(trend, trend @ kernel)
        rows.append(u_centred(kernel - np.outer(kernel @ trend, trend)).ravel() / len(depth))
    return np.array(rows)


def u_centred(kernel: Array) -> Array:
    """The U-centred kernel (Szekely and Rizzo), which does not depend on the diagonal at all."""
    m = len(kernel)
    means = (kernel.sum(axis=0) - kernel.diagonal()) / (m - 2)
    out: Array = kernel - means - means[:, None] + means.sum() / (m - 1)
    np.fill_diagonal(out, 0)
    return out
