"""Places new cells in the reference's embedding V.

Ridge regression on the reference's own cells gives each pixel a weight for every axis of V. A new
cell's scores by those weights are noisy if it is shallow, and a regression alone would draw it to
the centre of the embedding. So it starts from the centre of its group, and moves from there as far
as its contacts can tell.
"""

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.analyses.reference.scatter import CellScores, GroupScatter

# A cell's features are each bin's contacts in three bands, which start at these distances in bins.
_BAND_STARTS = (1, 3, 9)
# The penalties among which leave-one-out chooses, relative to a cell's squared length.
_PENALTIES = np.logspace(-2, 2, 9)
# With fewer cells there is nothing to cross-validate.
FEWEST_CELLS = 10


class AxisRegression:
    """Predicts V from the share of a cell's contacts that each bin has in each band of distance.

    `total` (pixels,) has the contacts of all the reference's cells.
    """

    def __init__(self, grid: PixelGrid, total: Array) -> None:
        origins, bins = np.cumsum((0, *grid.layout.bins)), sum(grid.layout.bins)
        triangles = (np.column_stack(np.triu_indices(n, 1)) for n in grid.layout.bins)
        ends = np.vstack([origin + own for origin, own in zip(origins, triangles, strict=False)])
        band = np.searchsorted(_BAND_STARTS, grid.distance, "right") - 1
        features = (band[:, None] * bins + ends).ravel()
        counts = np.bincount(features, total.repeat(2), len(_BAND_STARTS) * bins)
        # Counting noise is then equal in all features but the emptiest.
        scale = np.sqrt((counts.sum() + 1) / (counts + counts.mean() / 10 + 1))
        starts = 2 * np.arange(len(grid) + 1)
        self._design = csr_matrix((scale[features], features, starts), (len(grid), len(counts)))

    def features(self, counts: csr_matrix) -> Array:
        """The features (cells, features) of cells with these `counts` (cells, pixels)."""
        contacts = np.asarray(counts.sum(axis=1)).clip(1e-9)
        features: Array = (counts @ self._design).toarray() / contacts
        return features

    def weights(self, features: Array, embedding: Array) -> Array:
        """Weights (pixels, axes) whose mean over a cell's contacts follows its coordinates.

        The intercept is spread over them, so that they stay comparable between folds.
        """
        from sklearn.linear_model import RidgeCV

        penalties = _PENALTIES * max(features.var(axis=0).sum(), 1e-30)
        ridge = RidgeCV(penalties, alpha_per_target=True).fit(features, embedding)
        weights: Array = self._design @ ridge.coef_.reshape(embedding.shape[1], -1).T
        weights += ridge.intercept_
        return weights


def place(new: CellScores, probabilities: Array, scatter: GroupScatter, embedding: Array) -> Array:
    """The expected coordinates (cells, axes) of new cells.

    Parameters
    ----------
    probabilities
        (cells, groups): how likely each cell is to belong to each group of the reference.
    scatter
        How the held-out scores of the reference's cells vary.
    embedding
        (reference cells, axes): the coordinates of those cells.
    """
    member, (cells, dimensions) = scatter.member, scatter.residuals.shape
    centres = np.array([embedding[member == n].mean(axis=0) for n in range(len(scatter.groups))])
    # The covariance of scores and coordinates within groups, shrunk as that of the scores is.
    freedom = cells - len(centres)
    weighted = scatter.residuals.T * scatter.weights
    covariance = weighted @ (embedding - centres[member]) / max(freedom + dimensions, 1)
    probabilities = probabilities[:, scatter.groups]
    departures = scatter.departures(new, probabilities)
    # The regression holds only as far out as the held-out cells lie, so an outlier is drawn in.
    variance = scatter.variance(new)
    departures /= np.sqrt((departures**2 / variance).mean(axis=1, keepdims=True).clip(1))
    placed: Array = probabilities @ centres + departures / variance @ covariance
    return placed
