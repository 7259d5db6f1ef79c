"""Cross-validated principal components: the axes on which a group's cells differ beyond noise.

Axes are found on all folds but one, and the test fold is then projected on them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.folds import (
    FoldFeatures,
    FoldKernel,
    held_out_z,
    orthonormal_basis,
    regress_out,
)
from scuddo.embedding.linear import leading_eigenpairs

# A group with more axes is split by these, and its parts then show the others.
_MOST_AXES = 32
# Standard errors by which test folds must reproduce an axis: 0.05 over `_MOST_AXES` tries.
REPRODUCED = 3.0
# A rare type's axis may be too weak to be reproduced, so a few more are kept.
_SPARE = 2
# These three bear on speed alone.
_DENSE_CELLS, _KRYLOV_DEPTH, _CELLS_FOR_THREADS = 250, 4, 5000


@dataclass(frozen=True)
class Components:
    """Cells on some axes, in the units of the features. Both are (folds, cells, axes).

    `test` has each fold's projection on axes that it did not shape, and `train` the cells' places
    as the other folds alone give them. The first `reproduced` axes hold on the test folds.
    """

    test: Array
    train: Array
    reproduced: int


def _training_axes(
    kernels: list[FoldKernel], covariates: Array, threads: int = 1
) -> tuple[Array, Array]:
    """For each fold, the other folds' leading eigenvectors, and its kernel times those.

    Both are (folds, cells, axes).
    """
    n = len(covariates)
    if (count := min(_MOST_AXES, (n - covariates.shape[1]) // 4)) < 1:
        return np.zeros((FOLDS, n, 0)), np.zeros((FOLDS, n, 0))
    covariates = covariates.astype(np.float32)

    def without_fold(fold: int) -> Array:
        def multiply(columns: Array) -> Array:
            first, *rest = (each @ columns for each in kernels if each is not kernels[fold])
            return regress_out(sum(rest, first), covariates)

        start = np.random.default_rng(0).standard_normal((n, count), np.float32)
        return leading_eigenpairs(multiply, n, count, _KRYLOV_DEPTH, multiply(start))[1]

    if n <= _DENSE_CELLS:
        squares = [regress_out(regress_out(k.dense(), covariates).T, covariates) for k in kernels]
        total, last = np.sum(squares, axis=0), (n - count, n - 1)
        found = [eigh(total - each, subset_by_index=last)[1][:, ::-1] for each in squares]
    else:
        threads = threads if n >= _CELLS_FOR_THREADS else 1
        found = list(thread_map(without_fold, range(FOLDS), threads))
    axes = np.array([each[:, : min(each.shape[1] for each in found)] for each in found], np.float32)
    return axes, np.array([kernel @ each for kernel, each in zip(kernels, axes, strict=True)])


def principal_components(
    cells: FoldFeatures, threads: int = 1, *, depth: bool = True
) -> Components:
    """The axes that test folds reproduce, and the spare ones.

    Batches are regressed out, and unless `depth` may shape the axes, so is that.
    """
    covariates = cells.batch_basis() if depth else cells.covariates()
    axes, images = _training_axes(cells.kernels(), covariates, threads)
    z = held_out_z(list(axes), list(regress_out(images, covariates)))
    reproduced = int(np.flatnonzero(z > REPRODUCED).max(initial=-1)) + 1
    if not (count := min(reproduced + _SPARE, axes.shape[2])):
        return Components(images, axes, 0)
    # The folds' axes come in their own order, so each set is rotated onto a common one.
    stacked = np.hstack(list(axes[:, :, :count])).astype(np.float64)
    common = orthonormal_basis(stacked @ np.linalg.eigh(stacked.T @ stacked)[1][:, -count:])
    axes, images = axes[:, :, : count + _SPARE], images[:, :, : count + _SPARE]
    rotations = axes.transpose(0, 2, 1) @ common
    test, train = images @ rotations, axes @ rotations
    product = common.T @ test.sum(axis=0)
    values, vectors = np.linalg.eigh(product + product.T)
    kept = np.flatnonzero(values > 1e-6 * max(values[-1], 1e-6))[::-1]
    scale = np.sqrt(values[kept] / 2)
    return Components(
        test @ (vectors[:, kept] / scale), train @ (vectors[:, kept] * scale), reproduced
    )


def with_strength(cells: FoldFeatures, components: Components) -> FoldFeatures:
    """Fit each cell's strength, sqrt(depth / (depth + half)), to the size of its signal."""
    if not components.test.size:
        return cells
    best, found = np.inf, cells.strength
    for half in [0, *np.median(cells.depth) * np.geomspace(0.01, 30, 15)]:
        strength = np.sqrt((cells.depth + 1) / (cells.depth + 1 + half))
        parts = regress_out(components.test, replace(cells, strength=strength).covariates())
        signal = np.square(parts.sum(axis=0)).sum(axis=1) - np.square(parts).sum(axis=(0, 2))
        size = np.sqrt(np.maximum(signal, 0))
        misfit = np.abs(size - strength * np.median(size / strength)).sum()
        if misfit < best:
            best, found = misfit, strength / strength.max()
    return replace(cells, strength=found)
