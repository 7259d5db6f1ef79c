"""How the scores of the reference's cells vary within its groups.

A cell's scores are taken as normal around its group's mean. Their covariance has two parts: the
differences between cells, and counting noise, which falls with the cell's contacts.
"""

from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array

# Cells of one type differ about as much as counting noise does at this many contacts, as measured
# in the cortex. It is the prior for their covariance, and all there is without single cells.
CONTACTS_OF_EQUAL_NOISE = 5000
# Another donor or batch shifts the scores about as much as the cells of one batch differ, which
# doubles their variance. That was measured between two donors of cortex.
BATCH_FACTOR = 2
# Mislabelled cells are weighted down as by Student's t with these degrees of freedom.
_FREEDOM, _ITERATIONS = 8, 10


class CellScores(NamedTuple):
    """`scores` (cells, scores) are the mean weights of the cells' `contacts` (cells, 1)."""

    scores: Array
    contacts: Array

    @classmethod
    def of(cls, sums: Array) -> "CellScores":
        """From the `sums` (cells, scores + 1) of the weights, with the contacts last."""
        contacts = sums[:, -1:].astype(np.float64)
        return cls(sums[:, :-1] / contacts.clip(1e-12), contacts)

    def first(self, columns: int) -> "CellScores":
        return CellScores(self.scores[:, :columns], self.contacts)


class GroupScatter:
    """The groups' means and their common covariance, in coordinates in which that is diagonal.

    In these coordinates, the counting noise of n contacts is 1 / n on every axis. The covariance
    between cells is shrunk towards the prior by as many cells as there are axes.

    Parameters
    ----------
    cells
        The held-out scores of the reference's cells.
    groups
        (cells,): their groups.
    maps
        The scores of every group's pseudobulk map.
    noise
        (scores, scores): the covariance of one contact's weights.

    Attributes
    ----------
    groups, member
        The groups that have cells, and each cell's position among those.
    means, residuals
        The coordinates of the groups, and the cells' differences from those.
    weights
        (cells,): how much each cell counts, about 1 on average.
    loadings
        (scores, axes): how each score is made up of the coordinates.
    """

    def __init__(self, cells: CellScores, groups: Array, maps: CellScores, noise: Array) -> None:
        variances, axes = np.linalg.eigh(noise)
        varies = variances > 1e-6 * max(variances.max(), 1e-9)
        axes, deviations = axes[:, varies], np.sqrt(variances[varies])
        self.groups, self.member = np.unique(groups, return_inverse=True)
        points, counting_noise = cells.scores @ axes / deviations, 1 / cells.contacts[:, 0]

        dimensions, prior = points.shape[1], 1 / CONTACTS_OF_EQUAL_NOISE
        is_member = self.member == np.arange(len(self.groups))[:, None]
        freedom = len(points) - len(self.groups)
        precision, typicality = 1 / (prior + counting_noise), np.ones(len(points))
        for _ in range(_ITERATIONS):
            weights = precision * typicality / precision.mean()
            means = is_member @ (points * weights[:, None]) / (is_member @ weights)[:, None]
            residuals = points - means[self.member]
            variances, rotation = np.linalg.eigh((residuals.T * weights) @ residuals)
            observed = variances / max(freedom, 1) - np.average(counting_noise, weights=precision)
            spread = (freedom * observed.clip(0) + dimensions * prior) / max(
                freedom + dimensions, 1
            )
            squares = (residuals @ rotation) ** 2 / (spread + counting_noise[:, None])
            typicality = (_FREEDOM + dimensions) / (_FREEDOM + squares.sum(axis=1))
        self.means, self.residuals, self.weights = means @ rotation, residuals @ rotation, weights
        self.loadings = axes * deviations @ rotation
        self._projection, self._spread = axes / deviations @ rotation, spread
        self._overfit = self.coordinates(maps)[self.groups] - self.means

    def coordinates(self, cells: CellScores) -> Array:
        """The cells' scores in these coordinates: (cells, axes)."""
        coordinates: Array = cells.scores @ self._projection
        return coordinates

    def variance(self, cells: CellScores) -> Array:
        """The variance (cells, axes) of new cells around their group's mean."""
        variance: Array = BATCH_FACTOR * self._spread + 1 / cells.contacts
        return variance

    def departures(self, cells: CellScores, probabilities: Array) -> Array:
        """How new cells differ (cells, axes) from the mean of their likely groups.

        A cell that is part of the reference matches its own contacts in its group's map, and so
        scores far better than held-out cells do. Any departure in that direction is removed.

        `probabilities` (cells, groups) has a column for each of `groups`.
        """
        departures = self.coordinates(cells) - probabilities @ self.means
        overfit = probabilities @ self._overfit
        scaled = overfit / self.variance(cells)
        extent = (departures * scaled).sum(axis=1) / (overfit * scaled).sum(axis=1).clip(1e-12)
        remaining: Array = departures - extent.clip(0)[:, None] * overfit
        return remaining
