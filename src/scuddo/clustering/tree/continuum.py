"""Whether a group without a gap is a continuum, and each cell's place along it."""

from dataclasses import dataclass, replace

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.components import principal_components
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, held_out_z, regress_out

_FEWEST = 20
_REPRODUCED = 5.0
# Distances from the centre vary by 0.52 of their mean in a Gaussian cloud, and 0.35 in a disc.
# The second figure, over the root of the cells, is the standard error of that.
_RING, _RING_ERROR = 0.33, 0.3
# With this share of the ring empty, the cells lie on an arch. Few cells leave more by chance.
_OPEN = 0.1
_STARTS = 72


@dataclass(frozen=True)
class Continuum:
    """The cells `rows`, and their `places` from 0 to 1. A `cycle` ends where it starts.

    `z` is how well the maps of held-out folds reproduce it.
    """

    rows: Array
    places: Array
    cycle: bool
    z: float

    def of(self, cells: Array) -> "Continuum":
        """The same for a list of the cells, in which some may stand twice."""
        rows = np.flatnonzero(np.isin(cells, self.rows))
        return replace(self, rows=rows, places=self.places[np.searchsorted(self.rows, cells[rows])])


def find_continuum(cells: FoldFeatures, rows: Array) -> Continuum | None:
    """The group's leading gradient beside depth, if it shows in the maps.

    The cells of any one type scatter in the decay with distance, so that alone is none.
    """
    if len(rows) < _FEWEST:
        return None
    cells = cells.subset(rows)
    components, covariates = principal_components(cells), cells.covariates()
    if not components.test.size:
        return None
    points = regress_out(components.test.sum(axis=0), covariates)
    rotation = np.linalg.svd(points, full_matrices=False)[2].T
    train = list(regress_out(components.train @ rotation[:, :1], covariates))
    test = [regress_out(FoldKernel(cells.maps(f)) @ train[f], covariates) for f in range(FOLDS)]
    if (z := float(held_out_z(train, test)[0])) < _REPRODUCED:
        return None
    places, cycle = _places(points @ rotation / cells.strength[:, None])
    places = (places - places.min()) / max(np.ptp(places), 1e-30)
    # The end with more cells comes first.
    return Continuum(rows, places if places.mean() <= 0.5 else 1 - places, cycle, z)


def _places(points: Array) -> tuple[Array, bool]:
    """The first axis, or the angle in the first two if the cells leave their middle empty."""
    if points.shape[1] < 2 or points[:, 1].var() < 0.1 * points[:, 0].var():
        return points[:, 0], False
    low, high = np.quantile(points[:, :2], [0.05, 0.95], axis=0)
    x, y = ((points[:, :2] - (low + high) / 2) / (high - low + 1e-30)).T
    radii = np.hypot(x, y)
    if radii.std() > (_RING + _RING_ERROR / np.sqrt(len(radii))) * radii.mean():
        return points[:, 0], False
    angles = np.arctan2(y, x) / (2 * np.pi) % 1
    widest = np.diff(np.sort(angles), append=angles.min() + 1).max()
    if widest > np.clip(8 / len(angles), _OPEN, 2 * _OPEN):
        start = np.sort(angles)[np.diff(np.sort(angles), prepend=angles.max() - 1).argmax()]
        return (angles - start) % 1, False
    # Cells double at division, so a cycle starts where they crowd, and thins out from there.
    starts = np.arange(_STARTS) / _STARTS
    return min(((way * angles - at) % 1 for way in (1, -1) for at in starts), key=np.mean), True
