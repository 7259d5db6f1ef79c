"""How well each cell fits each group, and each mixture of two groups."""

import numpy as np
from scipy.optimize import nnls
from scipy.special import logsumexp

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, orthonormal_basis, regress_out

# Cells scatter as Student's t with these degrees of freedom: real ones have outliers.
_TAILS = 10
# One cell's share of a doublet's contacts.
_SHARES = np.array([0.3, 0.4, 0.5, 0.6, 0.7])
_LEAST_RATE, _MOST_RATE = 0.005, 0.3
# Of its squared distance to the nearest, a type of its own keeps half or more from any blend.
_BLEND = 0.35
_ROWS_AT_ONCE = 2048


class Membership:
    """Discriminant analysis of the groups `labels` (cells,), from 0, or -1 for none.

    A cell is described by its product with each group's leave-one-out mean, and by its place on
    `axes` (folds, cells, few), which tell what else varies. `maps` leaves out the profile.
    """

    def __init__(
        self, cells: FoldFeatures, labels: Array, axes: Array, *, maps: bool = False
    ) -> None:
        features = cells.maps if maps else cells.features
        self.strength, self.members = cells.strength, labels >= 0
        self.sizes = np.bincount(labels[self.members])
        self.design = (labels[:, None] == np.arange(len(self.sizes))) * self.strength[:, None]
        self.covariates = cells.covariates()
        weights = self.design / np.square(self.design).sum(axis=0)
        products = [FoldKernel(features(fold)) @ weights for fold in range(FOLDS)]
        self.parts = np.concatenate([products, axes], axis=2, dtype=np.float32)

        points = self.parts.sum(axis=0, dtype=float)
        centres = self._fit(points[:, : len(self.sizes)])[0]
        gram = (centres + centres.T) / 2
        self.gram = gram - gram.mean(axis=0) - gram.mean(axis=1, keepdims=True) + gram.mean()
        self.points, self.centres = self._whitened(points)

    def _fit(self, points: Array) -> tuple[Array, Array]:
        """The groups' centres at full strength, and what depth and batch add to each cell."""
        members = self.members
        known = orthonormal_basis(self.covariates[members])
        centres = np.linalg.lstsq(regress_out(self.design[members], known), points[members], 1e-6)[
            0
        ]
        centres -= self.sizes @ centres / self.sizes.sum()
        left = points[members] - self.design[members] @ centres
        return centres, self.covariates @ np.linalg.lstsq(self.covariates[members], left, 1e-6)[0]

    def _whitened(self, points: Array) -> tuple[Array, Array]:
        """Cells and centres in the span of the centres, where distances are Mahalanobis's."""
        centres, shift = self._fit(points)
        points = points - shift
        left = (points - self.design @ centres)[self.members]
        scatter = left.T @ left / max(len(left) - len(centres) - self.covariates.shape[1], 1)
        # With few cells for its size, the scatter is shrunk toward a ball.
        ridge = max(len(scatter) / len(left), 0.02) * np.median(np.diag(scatter)) + 1e-12
        values, vectors = np.linalg.eigh(scatter)
        whiten = vectors / np.sqrt(values.clip(0) + 0.2 * ridge)
        whiten = whiten @ orthonormal_basis((centres @ whiten).T)
        return points @ whiten, centres @ whiten

    @property
    def distances(self) -> Array:
        """Squared distances between the groups, free of noise."""
        lengths = np.diag(self.gram)
        squares: Array = np.maximum(lengths + lengths[:, None] - 2 * self.gram, 0)
        return squares

    def _log_densities(self, squares: Array) -> Array:
        fits: Array = -(_TAILS + self.points.shape[1]) / 2 * np.log1p(squares.clip(0) / _TAILS)
        return fits

    def _mahalanobis(self, points: Array, centres: Array) -> Array:
        strength = self.strength[:, None]
        squares: Array = np.vecdot(points, points)[:, None] - 2 * strength * (points @ centres.T)
        squares += strength**2 * np.vecdot(centres, centres)
        return squares

    def log_odds(self, without_fold: int | None = None) -> Array:
        """The log odds (cells, groups) of being in each group, from all folds or all but one."""
        space = self.points, self.centres
        if without_fold is not None:
            space = self._whitened(np.delete(self.parts, without_fold, 0).sum(axis=0, dtype=float))
        log_odds: Array = self._log_densities(self._mahalanobis(*space)) + np.log(
            self.sizes / self.sizes.sum()
        )
        return log_odds

    def doublet_scores(self) -> Array:
        """The chance that each cell is two, of different groups. The rate is fitted as well."""
        if len(self.sizes) < 2:
            return np.zeros(len(self.points))
        squares, prior = self._mahalanobis(self.points, self.centres), self.sizes / self.sizes.sum()
        apart = np.square(self.centres - self.centres[:, None]).sum(axis=2)
        pairs = np.log(2 * np.outer(prior, prior) / len(_SHARES))
        np.fill_diagonal(pairs, -np.inf)
        mixed = np.empty(len(squares))
        for start in range(0, len(squares), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            # One of the two is the nearest group.
            near, share = squares[rows].argmin(axis=1), _SHARES[:, None, None]
            between = share * squares[rows].min(axis=1, keepdims=True) + (1 - share) * squares[rows]
            between -= share * (1 - share) * apart[near] * self.strength[rows, None] ** 2
            mixed[rows] = logsumexp(self._log_densities(between) + pairs[near], axis=(0, 2))
        ratio = np.exp((mixed - logsumexp(self.log_odds(), axis=1)).clip(-200, 200))
        unlike, rate = 1 - prior @ prior, 0.05
        for _ in range(30):
            scores: Array = rate * ratio / (rate * ratio + 1 - rate * unlike)
            # One odd cell is no evidence of a rate.
            rate = np.clip((scores.sum() - 1) / len(scores) / unlike, _LEAST_RATE, _MOST_RATE)
        return scores

    def mixtures(self) -> Array:
        """Which groups are no more than a mixture of much larger ones, as doublets are."""
        larger = (np.flatnonzero(self.sizes >= 2 * size) for size in self.sizes)
        return np.array([self.is_mixture(*each) for each in enumerate(larger)])

    def is_mixture(self, group: int, others: Array) -> bool:
        """Whether a blend of the `others` is far nearer the group than any one of them."""
        if len(others) < 2:
            return False
        distances = self.distances
        away = distances[group, others]
        gram = (away + away[:, None] - distances[np.ix_(others, others)]) / 2
        values, vectors = np.linalg.eigh(gram / max(away.min(), 1e-12))
        root = (vectors * np.sqrt(values.clip(0))).T
        # The last row holds the shares to a sum of 1.
        system = np.vstack([root, np.full(len(others), 100)])
        shares, off = nnls(system, np.append(np.zeros(len(others)), 100), maxiter=100 * len(others))
        return bool(off**2 < _BLEND and shares.max() < 0.8)
