"""The test of a split: a Monte Carlo test of the two-means separation, against a gradient.

It follows SigClust (Liu et al., JASA 2008), with another null. Seen along a line, a ring piles up
at both ends more than a line, a hill or an arch does. So the null is a ring, with as many cells
and as much noise as the two groups have, and cut wherever and whichever way parts it best.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.folds import (
    FoldFeatures,
    FoldKernel,
    held_out_z,
    orthonormal_basis,
    regress_out,
    shared_variance,
)

LEVEL = 0.05
# The smallest group. With fewer cells, a leave-one-out mean is mostly noise.
FEWEST = 4
# The null is of a gradient. Against pure noise, the folds must agree by so many standard errors.
_AGREEMENT = 4.0
# A side's spread is shrunk toward that of both sides, with the weight of this many cells.
_PRIOR_CELLS = 10
# The half of a side that faces the other has at least this many cells, if the side has.
_FEWEST_FACING = 10
# The null's ring lies in a plane, so the line may turn within as many principal components.
_PLANE = 2
# The size of the simulation. Larger groups are held to the null of this many cells.
_DRAWS, _DIRECTIONS, _MOST_CELLS = 199, 8, 256


@dataclass(frozen=True)
class GapTest:
    """`separation` is the distance between the sides, in standard deviations of the wider one.

    `p_value` is the chance of one as large in a gradient, and `gap_z` the same in standard
    deviations of the null. `held_out_z` is how well the folds agree on the cells' places. `valley`
    only describes: it is the density between the sides over that at the lower peak.
    """

    p_value: float = 1.0
    separation: float = 0.0
    gap_z: float = 0.0
    held_out_z: float = 0.0
    valley: float = 1.0

    @property
    def supported(self) -> bool:
        return self.p_value <= LEVEL and self.held_out_z >= _AGREEMENT


def gap_test(cells: FoldFeatures, first: Array, second: Array, components: Array) -> GapTest:
    """Test the split between two sets of rows. `components` is (folds, cells, axes)."""
    if min(len(first), len(second)) < FEWEST:
        return GapTest()
    rows = np.concatenate([first, second])
    given, weights = np.arange(len(rows)) >= len(first), np.square(cells.strength[rows])
    if (line := _discriminant(cells.subset(rows), given, components[:, rows])) is None:
        return GapTest()
    places, parts = line
    z = float(held_out_z(list(parts.sum(axis=0) - parts), list(parts))[0])
    side = _two_means(places, weights, given)
    stayed = min(np.sum(side & given) / len(second), np.sum(~side & ~given) / len(first))
    if stayed <= 0.5 or not FEWEST <= side.sum() <= len(side) - FEWEST:
        return GapTest(held_out_z=z)
    facing = _facing_halves(places, side)
    separation = min(
        float(_separation(places[n], weights[n], side[n])) for n in (slice(None), facing)
    )
    noise = 1 - shared_variance(parts)[0] / np.square(parts.sum(axis=0)).mean()
    null = _null_separations(weights.sum() ** 2 / (weights @ weights), noise)
    low, high = _side_means(places, weights, side)
    peak, middle, other = np.histogram((places - low) / (high - low), np.arange(-1, 6, 2) / 4)[0]
    return GapTest(
        p_value=float(1 + np.sum(null >= separation)) / (1 + len(null)),
        separation=separation,
        gap_z=float((separation - null.mean()) / null.std()),
        held_out_z=z,
        valley=float(middle / max(min(peak, other), 1)),
    )


def _discriminant(
    cells: FoldFeatures, side: Array, components: Array
) -> tuple[Array, Array] | None:
    """Leave-one-out places (cells,) on Fisher's line from one side, at 0, to the other, at 1.

    Also each fold's part of them (folds, cells, 1). The line is fitted to the difference of the
    sides' mean maps, and to the leading components. More axes could turn any curve into a step.
    Depth is regressed out within the sides, so that types which differ in depth stay apart.
    """
    covariates = cells.covariates()
    target = regress_out(side * cells.strength, covariates)
    means = [FoldKernel(cells.maps(fold)) @ target[:, None] for fold in range(FOLDS)]
    components = regress_out(components, covariates)
    plane = np.linalg.svd(components.sum(axis=0), full_matrices=False)[2][:_PLANE].T
    parts = np.dstack([regress_out(np.array(means), covariates), components @ plane])
    parts /= np.linalg.norm(parts.sum(axis=0), axis=0).clip(1e-30)
    # A mean that leaves a cell out leans away from its side. A negative weight would read that off.
    if np.linalg.lstsq(parts.sum(axis=0), target, 1e-5)[0][0] < 0:
        parts[:, :, 0] = 0
    basis = orthonormal_basis(parts.sum(axis=0), 1e-5)
    leverage = np.minimum(np.vecdot(basis, basis), 0.9)
    fitted = (basis @ (basis.T @ target) - leverage * target) / (1 - leverage)
    if fitted @ target <= 1e-6 * (target @ target) + 1e-12:
        return None
    places = side + (fitted * (target @ target) / (fitted @ target) - target) / cells.strength
    return places, parts @ np.linalg.lstsq(parts.sum(axis=0), target[:, None], 1e-5)[0]


def _side_means(values: Array, weights: Array, side: Array) -> Array:
    """The weighted means (2, ..., 1) of `values` (..., cells) off the `side`, and on it."""
    shares = np.array([~side, side]) * weights
    means: Array = (shares * values).sum(-1, keepdims=True) / shares.sum(-1, keepdims=True)
    return means


def _two_means(places: Array, weights: Array, side: Array) -> Array:
    """Lloyd's algorithm from `side`. A cut through a tail slides off it, and one at a gap stays."""
    while 0 < side.sum() < len(side):
        if np.array_equal(moved := places > _side_means(places, weights, side).mean(), side):
            break
        side = moved
    return side


def _facing_halves(places: Array, side: Array) -> Array:
    """The rows of the half of each side that is nearest the other, or all of a small side.

    Where a gradient bends away from the line, its far parts pile up and pass for two groups. A gap
    shows between the near parts too.
    """
    order, below = np.argsort(places, kind="stable"), int(np.sum(~side))
    low, high = (max(n // 2, min(n, _FEWEST_FACING)) for n in (below, len(side) - below))
    rows: Array = order[below - low : below + high]
    return rows


def _separation(places: Array, weights: Array, side: Array) -> Array:
    """The distance (...) between the sides of `places` (..., cells), over the wider one's spread.

    The wider counts, or a long tail would pass beside a dense end. The spread is the mean absolute
    deviation, which a few strays move little, scaled to a Gaussian's standard deviation.
    """
    low, high = _side_means(places, weights, side)
    deviations = np.abs(places - np.where(side, high, low))
    spreads = _side_means(deviations, np.sqrt(weights), side)[..., 0]
    sizes = np.array([~side, side]).sum(axis=-1)
    pooled = (sizes * spreads).sum(axis=0) / side.shape[-1]
    wider = ((sizes * spreads + _PRIOR_CELLS * pooled) / (sizes + _PRIOR_CELLS)).max(axis=0)
    separation: Array = (high - low)[..., 0] / np.maximum(wider * np.sqrt(np.pi / 2), 1e-6)
    return separation


def _null_separations(cells: float, noise: float) -> Array:
    """The best separations (draws,) in rings of so many cells, whose variance is so much noise.

    Both are rounded down, which makes the test stricter, so that groups share their simulations.
    """
    size = 2 ** (np.floor(4 * np.log2(np.clip(cells, 2 * FEWEST, _MOST_CELLS))) / 4)
    return _simulated(round(size), np.floor(20 * np.sqrt(np.clip(noise, 0, 1))) / 20)


@cache
def _simulated(cells: int, noise_sd: float) -> Array:
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, (_DRAWS, cells))
    ring = np.array([np.cos(angles), np.sin(angles)])
    ring *= np.sqrt(1 - noise_sd**2) / ring.std(axis=2, keepdims=True)
    x, y = ring + noise_sd * rng.standard_normal(ring.shape)
    below, best = np.arange(FEWEST, cells - FEWEST + 1), np.zeros(_DRAWS)
    for turn in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        places = np.sort(np.cos(turn) * x + np.sin(turn) * y)
        places -= places.mean(axis=1, keepdims=True)
        # In one dimension, the best two-means cut is found exactly.
        between = places.cumsum(axis=1)[:, below - 1] ** 2 / (below * (cells - below))
        side = np.arange(cells) >= below[between.argmax(axis=1), None]
        best = np.maximum(best, _separation(places, np.ones(cells), side))
    return best
