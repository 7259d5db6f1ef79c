"""The test of a split: is the gap between two sets of cells wider than a gradient would leave?

This is a Monte Carlo test of the two-means separation, like SigClust (Liu et al., JASA 2008), but
with a gradient as its null. When it is projected on a line, a ring piles up at both ends more than
a line, a Gaussian or an arch does. The null is therefore a ring with as many cells and as much
noise as the two sets have, cut at the place and in the direction that separate it best.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, held_out_z, shared_variance
from scuddo.embedding.linear import orthonormal_basis, regress_out

LEVEL = 0.05
# The smallest group. With fewer cells, a leave-one-out mean is mostly noise.
MIN_GROUP_SIZE = 4
# The null is a gradient. To rule out pure noise as well, the folds must agree at this z-score.
_AGREEMENT_Z = 4.0
# A side's spread is shrunk towards the pooled spread, with the weight of this many cells.
_PRIOR_CELLS = 10
# The half of a side that faces the other side has at least this many cells, if there are so many.
_MIN_FACING_CELLS = 10
# The null's ring lies in a plane, so the discriminant may use this many principal components.
_PLANE = 2
# The size of the simulation. Larger groups are compared with the null of `_MAX_NULL_CELLS`.
_DRAWS, _DIRECTIONS, _MAX_NULL_CELLS = 199, 8, 256


@dataclass(frozen=True)
class GapTest:
    """The result of testing one split. The defaults describe a split without any evidence.

    Attributes
    ----------
    p_value
        The probability of a separation at least as large in a gradient.
    separation
        The distance between the sides, in standard deviations of the wider one.
    gap_z
        The separation as a z-score among the simulated gradients.
    held_out_z
        How well the folds agree on the cells' positions between the sides.
    valley
        The density between the sides over that at the lower peak. It does not enter the test.
    """

    p_value: float = 1.0
    separation: float = 0.0
    gap_z: float = 0.0
    held_out_z: float = 0.0
    valley: float = 1.0

    @property
    def supported(self) -> bool:
        return self.p_value <= LEVEL and self.held_out_z >= _AGREEMENT_Z


def gap_test(cells: FoldFeatures, first: Array, second: Array, components: Array) -> GapTest:
    """Test whether a gap separates two sets of cells.

    Parameters
    ----------
    cells
        The features of all cells.
    first, second
        The rows of `cells` on either side of the split.
    components
        (folds, cells, axes): the held-out projections on the principal components.
    """
    if min(len(first), len(second)) < MIN_GROUP_SIZE:
        return GapTest()
    rows = np.concatenate([first, second])
    in_second, weights = np.arange(len(rows)) >= len(first), np.square(cells.strength[rows])
    if (discriminant := _discriminant(cells.subset(rows), in_second, components[:, rows])) is None:
        return GapTest()
    positions, parts = discriminant
    z = float(held_out_z(list(parts.sum(axis=0) - parts), list(parts))[0])
    side = _two_means(positions, weights, in_second)
    stayed = min(np.sum(side & in_second) / len(second), np.sum(~side & ~in_second) / len(first))
    if stayed <= 0.5 or not MIN_GROUP_SIZE <= side.sum() <= len(side) - MIN_GROUP_SIZE:
        return GapTest(held_out_z=z)
    separation = min(
        float(_separation(positions[chosen], weights[chosen], side[chosen]))
        for chosen in (slice(None), _facing_halves(positions, side))
    )
    noise_share = 1 - shared_variance(parts)[0] / np.square(parts.sum(axis=0)).mean()
    null = _null_separations(weights.sum() ** 2 / (weights @ weights), noise_share)
    low, high = _side_means(positions, weights, side)
    scaled = (positions - low) / (high - low)
    at_first, between, at_second = np.histogram(scaled, np.arange(-1, 6, 2) / 4)[0]
    return GapTest(
        p_value=float(1 + np.sum(null >= separation)) / (1 + len(null)),
        separation=separation,
        gap_z=float((separation - null.mean()) / null.std()),
        held_out_z=z,
        valley=float(between / max(min(at_first, at_second), 1)),
    )


def _discriminant(
    cells: FoldFeatures, side: Array, components: Array
) -> tuple[Array, Array] | None:
    """Leave-one-out positions (cells,) on Fisher's discriminant, and each fold's part of them.

    The two sides lie at 0 and 1, and the parts are (folds, cells, 1). The discriminant combines
    the difference of the sides' mean maps with the two leading components only: with more axes it
    could turn any curve into a step. Depth is regressed out within the sides, so types that differ
    in depth stay apart. Returns None if the discriminant does not predict the sides at all.
    """
    covariates = cells.covariates()
    target = regress_out(side * cells.strength, covariates)
    along_means = [FoldKernel(cells.maps(fold)) @ target[:, None] for fold in range(FOLDS)]
    components = regress_out(components, covariates)
    plane = np.linalg.svd(components.sum(axis=0), full_matrices=False)[2][:_PLANE].T
    parts = np.dstack([regress_out(np.array(along_means), covariates), components @ plane])
    parts /= np.linalg.norm(parts.sum(axis=0), axis=0).clip(1e-30)
    # Leaving a cell out shifts the mean away from that cell's side. A negative coefficient would
    # recover the side from this artefact, so it is not allowed.
    if np.linalg.lstsq(parts.sum(axis=0), target, 1e-5)[0][0] < 0:
        parts[:, :, 0] = 0
    basis = orthonormal_basis(parts.sum(axis=0), 1e-5)
    leverage = np.minimum(np.vecdot(basis, basis), 0.9)
    fitted = (basis @ (basis.T @ target) - leverage * target) / (1 - leverage)
    if fitted @ target <= 1e-6 * (target @ target) + 1e-12:
        return None
    positions = side + (fitted * (target @ target) / (fitted @ target) - target) / cells.strength
    return positions, parts @ np.linalg.lstsq(parts.sum(axis=0), target[:, None], 1e-5)[0]


def _side_means(values: Array, weights: Array, side: Array) -> Array:
    """The weighted means (2, ..., 1) of `values` (..., cells) where `side` is False, and True."""
    shares = np.array([~side, side]) * weights
    means: Array = (shares * values).sum(-1, keepdims=True) / shares.sum(-1, keepdims=True)
    return means


def _two_means(positions: Array, weights: Array, side: Array) -> Array:
    """The sides after Lloyd's algorithm. A cut at a gap stays, and one through a tail moves on."""
    while 0 < side.sum() < len(side):
        if np.array_equal(moved := positions > _side_means(positions, weights, side).mean(), side):
            break
        side = moved
    return side


def _facing_halves(positions: Array, side: Array) -> Array:
    """The rows of the half of each side that is nearest to the other side, or all of a small side.

    Where a gradient bends away from the discriminant, its far parts pile up and look like two
    groups. A real gap also shows between the near parts.
    """
    order, below = np.argsort(positions, kind="stable"), int(np.sum(~side))
    low, high = (max(size // 2, min(size, _MIN_FACING_CELLS)) for size in (below, side.sum()))
    rows: Array = order[below - low : below + high]
    return rows


def _separation(positions: Array, weights: Array, side: Array) -> Array:
    """The distance (...) between the sides of `positions` (..., cells), over the wider spread.

    The wider side counts, because otherwise a long tail beside a dense end would pass. The spread
    is the mean absolute deviation, which is robust to a few outliers, scaled to equal the standard
    deviation of a Gaussian.
    """
    low, high = _side_means(positions, weights, side)
    deviations = np.abs(positions - np.where(side, high, low))
    spreads = _side_means(deviations, np.sqrt(weights), side)[..., 0]
    sizes = np.array([~side, side]).sum(axis=-1)
    pooled = (sizes * spreads).sum(axis=0) / side.shape[-1]
    wider = ((sizes * spreads + _PRIOR_CELLS * pooled) / (sizes + _PRIOR_CELLS)).max(axis=0)
    separation: Array = (high - low)[..., 0] / np.maximum(wider * np.sqrt(np.pi / 2), 1e-6)
    return separation


def _null_separations(cells: float, noise_share: float) -> Array:
    """The best separations (draws,) in rings with this many cells and this share of noise.

    Both numbers are rounded down, so that tests can share simulations. That makes them stricter.
    """
    size = 2 ** (np.floor(4 * np.log2(np.clip(cells, 2 * MIN_GROUP_SIZE, _MAX_NULL_CELLS))) / 4)
    return _simulate_rings(round(size), np.floor(20 * np.sqrt(np.clip(noise_share, 0, 1))) / 20)


@cache
def _simulate_rings(cells: int, noise_sd: float) -> Array:
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, (_DRAWS, cells))
    ring = np.array([np.cos(angles), np.sin(angles)])
    ring *= np.sqrt(1 - noise_sd**2) / ring.std(axis=2, keepdims=True)
    x, y = ring + noise_sd * rng.standard_normal(ring.shape)
    below, best = np.arange(MIN_GROUP_SIZE, cells - MIN_GROUP_SIZE + 1), np.zeros(_DRAWS)
    for direction in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        positions = np.sort(np.cos(direction) * x + np.sin(direction) * y)
        positions -= positions.mean(axis=1, keepdims=True)
        # In one dimension, the best two-means cut can be computed exactly.
        between = positions.cumsum(axis=1)[:, below - 1] ** 2 / (below * (cells - below))
        side = np.arange(cells) >= below[between.argmax(axis=1), None]
        best = np.maximum(best, _separation(positions, np.ones(cells), side))
    return best
