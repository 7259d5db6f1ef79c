"""Cross-validated principal components: the axes on which cells differ by more than noise.

The axes are computed from all folds but one, and the held-out fold is then projected on them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, held_out_z
from scuddo.embedding.linear import leading_eigenpairs, orthonormal_basis, regress_out

# A group with more axes than this is split on these first. Its parts then reveal the others.
_MAX_AXES = 32
# The z-score at which held-out folds reproduce an axis: p = 0.05, corrected for `_MAX_AXES` tests.
REPRODUCED_Z = 3.0
# A rare type's axis may be too weak to be reproduced, so this many further axes are kept.
_SPARE_AXES = 2
# These three affect only the speed.
_DENSE_CELLS, _KRYLOV_DEPTH, _CELLS_FOR_THREADS = 250, 4, 5000


@dataclass(frozen=True)
class Components:
    """The cells' coordinates on the principal axes, in the units of the features.

    Attributes
    ----------
    test
        (folds, cells, axes): each fold's projection on axes that were computed without it.
    train
        (folds, cells, axes): the coordinates according to the other folds alone.
    reproduced
        The number of leading axes that the held-out folds reproduce.
    """

    test: Array
    train: Array
    reproduced: int


def _training_axes(
    kernels: list[FoldKernel], covariates: Array, threads: int = 1
) -> tuple[Array, Array]:
    """For each fold, the other folds' leading eigenvectors, and its own kernel times those.

    Both are (folds, cells, axes).
    """
    cells = len(covariates)
    if (count := min(_MAX_AXES, (cells - covariates.shape[1]) // 4)) < 1:
        return np.zeros((FOLDS, cells, 0)), np.zeros((FOLDS, cells, 0))
    covariates = covariates.astype(np.float32)

    def eigenvectors_without(fold: int) -> Array:
        def multiply(columns: Array) -> Array:
            first, *rest = (kernel @ columns for kernel in kernels if kernel is not kernels[fold])
            return regress_out(sum(rest, first), covariates)

        start = np.random.default_rng(0).standard_normal((cells, count), np.float32)
        return leading_eigenpairs(multiply, cells, count, _KRYLOV_DEPTH, multiply(start))[1]

    if cells <= _DENSE_CELLS:
        matrices = [regress_out(regress_out(k.dense(), covariates).T, covariates) for k in kernels]
        total, largest = np.sum(matrices, axis=0), (cells - count, cells - 1)
        by_fold = [eigh(total - own, subset_by_index=largest)[1][:, ::-1] for own in matrices]
    else:
        threads = threads if cells >= _CELLS_FOR_THREADS else 1
        by_fold = list(thread_map(eigenvectors_without, range(FOLDS), threads))
    width = min(vectors.shape[1] for vectors in by_fold)
    axes = np.array([vectors[:, :width] for vectors in by_fold], np.float32)
    return axes, np.array([kernel @ vectors for kernel, vectors in zip(kernels, axes, strict=True)])


def principal_components(
    cells: FoldFeatures, threads: int = 1, *, remove_depth: bool = False
) -> Components:
    """The components that held-out folds reproduce, followed by a few spare ones.

    Batches and the user's covariates are always regressed out, and depth with `remove_depth`.
    """
    covariates = cells.covariates() if remove_depth else cells.nuisance_basis()
    axes, projections = _training_axes(cells.kernels(), covariates, threads)
    z = held_out_z(list(axes), list(regress_out(projections, covariates)))
    reproduced = int(np.flatnonzero(z > REPRODUCED_Z).max(initial=-1)) + 1
    if not (count := min(reproduced + _SPARE_AXES, axes.shape[2])):
        return Components(projections, axes, 0)
    # Each fold has its own order and signs of the axes, so all are rotated onto a common set.
    stacked = np.hstack(list(axes[:, :, :count])).astype(np.float64)
    common = orthonormal_basis(stacked @ np.linalg.eigh(stacked.T @ stacked)[1][:, -count:])
    axes, projections = axes[:, :, : count + _SPARE_AXES], projections[:, :, : count + _SPARE_AXES]
    rotations = axes.transpose(0, 2, 1) @ common
    test, train = projections @ rotations, axes @ rotations
    product = common.T @ test.sum(axis=0)
    values, vectors = np.linalg.eigh(product + product.T)
    kept = np.flatnonzero(values > 1e-6 * max(values[-1], 1e-6))[::-1]
    scale = np.sqrt(values[kept] / 2)
    return Components(
        test @ (vectors[:, kept] / scale), train @ (vectors[:, kept] * scale), reproduced
    )


def with_strength(cells: FoldFeatures, components: Components) -> FoldFeatures:
    """The cells with their `strength` fitted to the size of their signal.

    The model is sqrt(depth / (depth + half)), where `half` is the depth at which noise and signal
    have the same variance.
    """
    if not components.test.size:
        return cells
    best_misfit, best_strength = np.inf, cells.strength
    for half in [0, *np.median(cells.depth) * np.geomspace(0.01, 30, 15)]:
        strength = np.sqrt((cells.depth + 1) / (cells.depth + 1 + half))
        parts = regress_out(components.test, replace(cells, strength=strength).covariates())
        signal = np.square(parts.sum(axis=0)).sum(axis=1) - np.square(parts).sum(axis=(0, 2))
        size = np.sqrt(np.maximum(signal, 0))
        misfit = np.abs(size - strength * np.median(size / strength)).sum()
        if misfit < best_misfit:
            best_misfit, best_strength = misfit, strength / strength.max()
    return replace(cells, strength=best_strength)
