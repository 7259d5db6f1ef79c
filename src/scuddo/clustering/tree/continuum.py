"""Whether a group without a gap is a continuum, and each cell's position along it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import rankdata

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.components import principal_components
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, held_out_z
from scuddo.embedding.linear import regress_out, unit_rows

_MIN_CELLS = 20
# The z-score at which the maps of held-out folds reproduce the leading axis.
_REPRODUCED_Z = 5.0
# The coefficient of variation of the distance from the centre is 0.52 in a Gaussian cloud and 0.35
# in a disc, so cells below that lie on a ring. Its standard error is 0.3 / sqrt(cells).
_RING_VARIATION, _RING_ERROR = 0.33, 0.3
# If this share of the ring is empty, the cells lie on an arch. Few cells leave more by chance.
_OPEN_SHARE = 0.1
# A ring's starting point is searched in steps of five degrees.
_STARTS = 72
# A continuum follows the cell cycle from this rank correlation with the share of near contacts.
_FOLLOWS_CYCLE = 0.5
# Two positions from 0 to 1 lie at opposite ends if they differ by more than this.
_OPPOSITE_END = 0.75


@dataclass(frozen=True)
class Continuum:
    """A gradient within one group of cells.

    Attributes
    ----------
    rows
        The cells that lie on it, in ascending order.
    positions
        Their positions along it, from 0 to 1.
    is_ring
        True if it ends where it starts.
    follows_cell_cycle
        True if the share of near contacts rises along it, as it does from one mitosis to the next.
    z
        How well the maps of held-out folds reproduce it, in standard errors.
    """

    rows: Array
    positions: Array
    is_ring: bool
    follows_cell_cycle: bool
    z: float

    def take(self, cells: Array) -> "Continuum":
        """The continuum for a list of the cells, which may name a cell more than once."""
        rows = np.flatnonzero(np.isin(cells, self.rows))
        positions = self.positions[np.searchsorted(self.rows, cells[rows])]
        return replace(self, rows=rows, positions=positions)


def find_continuum(cells: FoldFeatures, rows: Array, near_share: Array) -> Continuum | None:
    """The leading gradient among the cells `rows`, or None if their maps reproduce none.

    Depth does not count as a gradient. Nor does variation in the distance profile alone, which the
    cells of any one type have. `near_share` (cells,) is each cell's share of near contacts.
    """
    if len(rows) < _MIN_CELLS:
        return None
    cells, near_share = cells.subset(rows), near_share[rows]
    components, covariates = principal_components(cells), cells.covariates()
    if not components.test.size:
        return None
    points = components.test.sum(axis=0)
    leading_axis = _principal_axes(regress_out(points, covariates))[:, :1]
    train = list(regress_out(components.train @ leading_axis, covariates))
    test = [regress_out(FoldKernel(cells.maps(f)) @ train[f], covariates) for f in range(FOLDS)]
    if (z := float(held_out_z(train, test)[0])) < _REPRODUCED_Z:
        return None

    points = _without_depth(points, cells, near_share)
    positions, is_ring = _positions(points @ _principal_axes(points) / cells.strength[:, None])
    positions, follows_cell_cycle = _oriented(positions, is_ring, near_share)
    return Continuum(rows, positions, is_ring, follows_cell_cycle, z)


def _principal_axes(points: Array) -> Array:
    axes: Array = np.linalg.svd(points, full_matrices=False)[2].T
    return axes


def _without_depth(points: Array, cells: FoldFeatures, near_share: Array) -> Array:
    """The points less the effect of depth, as estimated among cells with the same `near_share`.

    Depth counts the contacts off the diagonal, so it changes during the cell cycle. A plain
    regression on depth would remove much of the cycle with it.
    """
    nuisance = cells.nuisance_basis()
    points = regress_out(points, nuisance)
    terms = regress_out(np.column_stack([near_share, cells.depth_terms()]), nuisance)
    effects = np.linalg.lstsq(terms, points, 1e-6)[0]
    residuals: Array = points - terms[:, 1:] @ effects[1:]
    return residuals


def _positions(points: Array) -> tuple[Array, bool]:
    """Each cell's position, and whether the cells form a closed ring.

    The position is the first axis. If the cells leave the middle of the first two axes empty, it
    is their angle in that plane, in turns.
    """
    if points.shape[1] < 2 or points[:, 1].var() < 0.1 * points[:, 0].var():
        return points[:, 0], False
    low, high = np.quantile(points[:, :2], [0.05, 0.95], axis=0)
    x, y = ((points[:, :2] - (low + high) / 2) / (high - low + 1e-30)).T
    radii = np.hypot(x, y)
    if radii.std() > (_RING_VARIATION + _RING_ERROR / np.sqrt(len(radii))) * radii.mean():
        return points[:, 0], False
    angles = np.arctan2(y, x) / (2 * np.pi) % 1
    ordered = np.sort(angles)
    empty_before = np.diff(ordered, prepend=ordered[-1] - 1)
    if empty_before.max() > np.clip(8 / len(angles), _OPEN_SHARE, 2 * _OPEN_SHARE):
        return (angles - ordered[empty_before.argmax()]) % 1, False
    return angles, True


def _oriented(positions: Array, is_ring: bool, near_share: Array) -> tuple[Array, bool]:
    """The positions from 0 to 1 with a chosen start and direction, and whether the cycle chose it.

    The share of near contacts is lowest after mitosis and rises until the next one (Nagano et al.,
    Nature 2017). If it does not follow the positions, they start where the cells are densest.
    """
    if is_ring:
        starts = np.arange(_STARTS)[:, None] / _STARTS
        candidates = np.vstack([positions - starts, starts - positions]) % 1
    else:
        candidates = np.array([positions, -positions])
    candidates -= candidates.min(axis=1, keepdims=True)
    candidates /= candidates.max(axis=1, keepdims=True).clip(1e-30)
    ranks = rankdata(np.vstack([near_share, candidates]), axis=1)
    ranks = unit_rows(ranks - ranks.mean(axis=1, keepdims=True))
    correlations = ranks[1:] @ ranks[0]
    if correlations.max() < _FOLLOWS_CYCLE:
        return candidates[candidates.mean(axis=1).argmin()], False
    positions = candidates[correlations.argmax()]
    if is_ring:
        # Noise carries some cells across the point where the ring closes. A cell whose near share
        # is typical of the opposite end is put back there.
        ahead = positions - rankdata(near_share) / len(near_share)
        positions = np.where(np.abs(ahead) > _OPPOSITE_END, ahead < 0, positions)
    return positions, True
