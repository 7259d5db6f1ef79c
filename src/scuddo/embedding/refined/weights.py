"""Each channel's weight, by cross-validation over folds of the genome, without labels.

Folds have independent noise, so what their kernels have in common is signal. Depth is common to
them too, and is projected out first.
"""

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.embedding.refined.axes import SIGNAL_AXES, depth_basis, leading_axes
from scuddo.embedding.refined.kernels import ChannelKernels, projected

# With fewer cells, no kernel's noise can be told from its signal.
FEWEST = 8
TINY = 1e-12
# A channel's signal is shrunk towards the channels' mean: it gets this much of that on top.
SHRINKAGE = 0.5


def channel_weights(kernels: ChannelKernels, depth: Array) -> tuple[Array, Array | None]:
    """The weights (channels,), of mean 1, and the axes (cells, few) that were last trained.

    A channel weighs its signal over its variance, which is the best linear weight. Its signal is
    its variance on a test fold, along the leading axes of all channels on the training folds. All
    cells count in that, so weights get better with more of them. The shrinkage keeps channels that
    matter to few cells.
    """
    even = np.ones(len(kernels.band))
    if kernels.cells < FEWEST:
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
    """Of the sum of `kernels` (folds, m, m), whose folds have these `shares` of the genome.

    Its size is the standard deviation of its entries. Its reliability is the share of their
    variance that repeats between folds.
    """
    if len(depth) < FEWEST:
        return 1.0, 0.0
    entries = residual_entries(kernels, depth)
    total = float(np.square(entries.sum(axis=0)).sum())
    repeated = (total - np.square(entries).sum()) / max(1 - shares @ shares, 0.1)
    return np.sqrt(total), float(np.clip(repeated / max(total, TINY), 0, 1))


def residual_entries(kernels: Array, depth: Array) -> Array:
    """Each of `kernels` (any, m, m), centred and without depth, as a row (m * m,) over m."""
    trend, rows = depth_basis(depth)[:, 1], []
    for kernel in map(u_centred, kernels):
        kernel -= np.outer(trend, trend @ kernel)
        rows.append(u_centred(kernel - np.outer(kernel @ trend, trend)).ravel() / len(depth))
    return np.array(rows)


def u_centred(kernel: Array) -> Array:
    """U-centring (Szekely and Rizzo): no trace of the diagonal is left to pass for signal."""
    m = len(kernel)
    means = (kernel.sum(axis=0) - kernel.diagonal()) / (m - 2)
    out: Array = kernel - means - means[:, None] + means.sum() / (m - 1)
    np.fill_diagonal(out, 0)
    return out
