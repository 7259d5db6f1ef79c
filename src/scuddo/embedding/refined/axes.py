"""A kernel's leading eigenvectors, shrunk towards the noise, and the regression on depth."""

import numpy as np

from scuddo._compute.simd import LANES
from scuddo._genome.maps import Array
from scuddo.embedding.linear import leading_eigenpairs, signs, unit_rows
from scuddo.embedding.refined.kernels import Product

# The eigenvalue that follows this many axes is taken as the noise level.
SIGNAL_AXES = 20
# The number of Krylov blocks from a random start, and from the axes of a similar kernel. Each block
# amplifies an axis by its signal over the detection threshold, so a weak axis needs several.
_DEPTH, _DEPTH_FROM_GUESS = 6, 4


def leading_axes(multiply: Product, cells: int, count: int, guess: Array | None = None) -> Array:
    """A kernel's leading eigenvectors (cells, count), scaled by sqrt(eigenvalue - noise level).

    Axes without signal therefore get little weight. The columns of `guess` (cells, any) should
    nearly span the leading eigenvectors, and speed up the solver.
    """
    solved, start = max(count, SIGNAL_AXES) + 1, None
    # The solver needs two spare columns. A full SIMD block costs no more than a partial one.
    width = -(-(solved + 2) // LANES) * LANES
    if guess is not None:
        start = np.random.default_rng(0).standard_normal((cells, width), np.float32)
        strongest = np.argsort(-np.vecdot(guess.T, guess.T), kind="stable")[: width - 2]
        strongest = strongest[guess[:, strongest].any(axis=0)]
        start[:, : len(strongest)] = guess[:, strongest]
        start = unit_rows(start.T).T
    depth = _DEPTH if guess is None else _DEPTH_FROM_GUESS
    values, vectors = leading_eigenpairs(multiply, cells, width - 2, depth, start)
    values, vectors = values[:solved], vectors[:, :solved]
    excess = np.maximum(values - max(values[-1], 1e-6), 0)
    axes: Array = (vectors * signs(vectors) * np.sqrt(excess))[:, :count]
    return axes


def depth_basis(depth: Array) -> Array:
    """An orthonormal basis (cells, 2) of the constant and log depth, or zeros for even depth."""
    trend = np.log1p(depth) - np.log1p(depth).mean()
    rows = np.array([np.ones(len(depth)), trend * (trend.std() > 1e-9)])
    return unit_rows(rows).T.astype(np.float32)


def regress_depth(points: Array, depth: Array) -> Array:
    """The points less their regression on log depth, scaled by the square of its adjusted R^2.

    Where depth has an axis of its own, R^2 is near 1 and that axis is removed. Where types merely
    differ in depth, R^2 is low, and a full regression would blur them.
    """
    trend, free = depth_basis(depth)[:, 1], len(depth) - 1
    unexplained = 1 - np.square(unit_rows(points.T.copy()) @ trend).sum()
    explained = max(1 - unexplained * free / max(free - points.any(axis=0).sum(), 1), 0)
    residuals: Array = points - np.outer(trend, trend @ points * explained**2)
    return residuals
