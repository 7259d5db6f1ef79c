"""Nonmetric multidimensional scaling, and the placing of further points in its solution."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from scuddo._genome.maps import Array
from scuddo.embedding.linear import leading_eigenpairs
from scuddo.embedding.published import ranks
from scuddo.embedding.published.minimise import minimise

# Pairs of neighbouring rank share a disparity. With this many groups, narrowest at both ends,
# the isotonic step runs in the processor's cache and the stress is the same to four decimals.
_GROUPS = 2048
_BLOCK_ROWS = 96
_KRYLOV_DEPTH = 6
# At three times this, the stress would end above that of scikit-learn's SMACOF.
_TOLERANCE = 1e-5
_TABLE_SIZE = 4096
_PLACING_STEPS = 8


@dataclass(frozen=True)
class Solution:
    """Centred `points` (n, dimensions) and Kruskal's stress-1.

    `curve` (2, groups) is the fitted rising map from dissimilarity to distance.
    """

    points: Array
    stress: float
    curve: Array


def nonmetric_mds(
    dissimilarities: Array, dimensions: int, iterations: int, start: Array | None = None
) -> Solution:
    """Points whose distances keep the rank order of `dissimilarities` (n, n; zero diagonal).

    The pairs are sorted once. Stress is then minimised by L-BFGS, whose first step is SMACOF's,
    from `start` or else classical MDS. Stress leaves the scale free, so the distances are given
    the root mean square of the dissimilarities.
    """
    n = len(dissimilarities)
    scale = float(np.sqrt(np.square(dissimilarities, dtype=np.float64).sum() / max(n * n - n, 1)))
    if scale == 0:
        return Solution(np.zeros((n, dimensions), np.float32), 0.0, np.zeros((2, 1)))
    scaled = (dissimilarities / scale).astype(np.float32, copy=False)
    points = classical_mds(scaled, dimensions) if start is None else start.astype(np.float32)
    points -= points.mean(axis=0)
    stress = _Stress(scaled)
    points = minimise(
        stress, points / _root_mean_square(points), (n - 1) / 4, iterations, _TOLERANCE
    )
    points -= points.mean(axis=0)
    points /= _root_mean_square(points)
    squared, _ = stress(points)
    fitted = stress.disparities[: len(stress.means)] / (1 - squared)
    curve = scale * np.array([stress.means, fitted])
    return Solution(points * scale, float(np.sqrt(max(squared, 0))), curve)


def classical_mds(dissimilarities: Array, dimensions: int) -> Array:
    """Torgerson's solution (n, dimensions). Axes without positive variance are zero."""
    inner = np.square(dissimilarities, dtype=np.float32)
    inner -= inner.mean(axis=0)
    inner -= inner.mean(axis=1)[:, None]
    inner *= -0.5
    values, vectors = leading_eigenpairs(inner.__matmul__, len(inner), dimensions, _KRYLOV_DEPTH)
    points = np.zeros((len(inner), dimensions), np.float32)
    points[:, : len(values)] = vectors * np.sqrt(np.maximum(values, 0))
    return points


class _Stress:
    """Squared stress-1 and its gradient, over the upper triangle in blocks of rows."""

    def __init__(self, dissimilarities: Array) -> None:
        n = len(dissimilarities)
        upper = ~np.tri(n, dtype=bool)
        values = dissimilarities[upper]
        edges = len(values) * np.sin(np.linspace(0, np.pi / 2, _GROUPS + 1)[1:]) ** 2
        grouped = np.empty(len(values), np.uint16)
        self.sizes, self.means = ranks.rank_groups(values, values.argsort(), edges, grouped)
        groups = np.full((n, n), _GROUPS, np.uint16)
        groups[upper] = grouped
        self.starts = range(0, n, _BLOCK_ROWS)
        self.groups = [groups[i : i + _BLOCK_ROWS, i:].copy() for i in self.starts]
        self.blocks = [np.empty(block.shape, np.float32) for block in self.groups]
        self.disparities = np.zeros(_GROUPS + 1)

    def __call__(self, points: Array) -> tuple[float, Array]:
        left, right = _distance_factors(points)
        sums, total = np.zeros(_GROUPS + 1), 0.0
        for i, block, groups in zip(self.starts, self.blocks, self.groups, strict=True):
            np.matmul(left[i : i + _BLOCK_ROWS], right[i:].T, out=block)
            total += ranks.sum_distances(block, groups, sums)
        means = sums[: len(self.sizes)] / self.sizes
        self.disparities[: len(means)] = isotonic_regression(means, weights=self.sizes).x
        explained = float(self.disparities @ sums) / total

        # Guttman's B(X) X. The column of ones in `right` gives the row sums in the same product.
        disparities = (self.disparities / explained).astype(np.float32)
        pulls, scratch = np.zeros_like(right), np.empty(len(points), np.float32)
        for i, block, groups in zip(self.starts, self.blocks, self.groups, strict=True):
            ranks.residuals(block, groups, disparities, scratch)
            pulls[i : i + _BLOCK_ROWS] += block @ right[i:]
            pulls[i:] += block.T @ right[i : i + _BLOCK_ROWS]
        gradient = points * pulls[:, -2:-1] - pulls[:, :-2]
        return 1 - explained, gradient * np.float32(2 * explained / total)


def place_points(dissimilarities: Array, landmarks: Array, curve: Array) -> Array:
    """Points (m, dimensions) for rows of dissimilarities (m, n) to the points of a solution.

    Each is triangulated, then moved by Guttman steps on the same stress, landmarks fixed.
    """
    scale = _root_mean_square(landmarks)
    if scale == 0:
        return np.zeros((len(dissimilarities), landmarks.shape[1]), np.float32)
    targets = _disparities(dissimilarities, curve * [[1], [1 / scale]])
    _, right = _distance_factors(landmarks / scale)
    fixed = right[:, :-2]
    inverse = np.linalg.pinv((fixed.T @ fixed).astype(np.float64), rcond=1e-6, hermitian=True)
    points: Array = (right[:, -1] - np.square(targets)) @ fixed @ (inverse / 2).astype(np.float32)
    ratios = np.empty_like(targets)
    for _ in range(_PLACING_STEPS):
        np.matmul(_distance_factors(points)[0], right.T, out=ratios)
        ranks.ratios(ratios, targets)
        pulls = ratios @ right
        points = (points * pulls[:, -2:-1] - pulls[:, :-2]) / len(fixed)
    return points * scale


def _disparities(dissimilarities: Array, curve: Array) -> Array:
    """`curve` at each dissimilarity, through a table on a log scale; flat beyond its ends."""
    known = np.log(np.maximum(curve[0], curve[0, -1] * 1e-9))
    step = max(known[-1] - known[0], 1e-6) / (_TABLE_SIZE - 1)
    table = np.interp(known[0] + step * np.arange(_TABLE_SIZE), known, curve[1])
    position = np.log(np.maximum(dissimilarities, np.float32(1e-30)))
    position -= np.float32(known[0] - step / 2)
    position *= np.float32(1 / step)
    disparities: Array = table.astype(np.float32).take(position.astype(np.intp), mode="clip")
    return disparities


def _distance_factors(points: Array) -> tuple[Array, Array]:
    """Matrices whose product `left @ right.T` holds the squared distances between points."""
    squares = np.einsum("ij,ij->i", points, points)[:, None]
    ones = np.ones_like(squares)
    return np.hstack([-2 * points, squares, ones]), np.hstack([points, ones, squares])


def _root_mean_square(points: Array) -> float:
    """Of the distances between centred points."""
    return float(np.sqrt(2 * np.square(points, dtype=np.float64).sum() / (len(points) - 1)))
