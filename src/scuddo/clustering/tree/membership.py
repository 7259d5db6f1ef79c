"""How well each cell fits each group, and each mixture of two groups."""

import numpy as np
from scipy.optimize import nnls
from scipy.special import logsumexp

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel
from scuddo.embedding.linear import orthonormal_basis, regress_out

# Real cells include outliers, so their scatter is Student's t with these degrees of freedom.
_DEGREES_OF_FREEDOM = 10
# The shares of a doublet's contacts that one of its two cells may have.
_DOUBLET_SHARES = np.array([0.3, 0.4, 0.5, 0.6, 0.7])
_MIN_DOUBLET_RATE, _MAX_DOUBLET_RATE = 0.005, 0.3
# A group is a mixture of others if its squared distance to their best blend is below this share of
# that to the nearest of them. The share was under 0.05 for groups of simulated doublets, and 0.35
# to 0.5 for a few astrocytes, which lie between the other types of the cortex.
_MIXTURE_DISTANCE = 0.2
_ROWS_AT_ONCE = 2048


class Membership:
    """A discriminant analysis of groups of cells.

    Each cell is described by its dot product with every group's leave-one-out mean, and by its
    principal components, which show what else varies.

    Parameters
    ----------
    cells
        The features of all cells.
    labels
        (cells,): each cell's group, from 0. A cell with -1 is scored, but is in no group.
    components
        (folds, cells, axes): the held-out projections on the principal components.
    maps_only
        Leave the distance profile out of the groups' means.
    """

    def __init__(
        self, cells: FoldFeatures, labels: Array, components: Array, *, maps_only: bool = False
    ) -> None:
        features = cells.maps if maps_only else cells.features
        self.strength, self.members = cells.strength, labels >= 0
        self.sizes = np.bincount(labels[self.members])
        self.design = (labels[:, None] == np.arange(len(self.sizes))) * self.strength[:, None]
        self.covariates = cells.covariates()
        weights = self.design / np.square(self.design).sum(axis=0)
        # A member's own weight is missing from its group's mean. Without rescaling, the members of
        # a small group would seem to lie between it and the other groups.
        remaining = np.maximum(1 - self.design * weights, 0.5)
        products = [FoldKernel(features(fold)) @ weights / remaining for fold in range(FOLDS)]
        self.parts = np.concatenate([products, components], axis=2, dtype=np.float32)

        points = self.parts.sum(axis=0, dtype=float)
        centres = self._fit(points[:, : len(self.sizes)])[0]
        gram = (centres + centres.T) / 2
        self.gram = gram - gram.mean(axis=0) - gram.mean(axis=1, keepdims=True) + gram.mean()
        self.points, self.centres = self._whitened(points)

    def _fit(self, points: Array) -> tuple[Array, Array]:
        """The groups' centres at full strength, and the shift that covariates add to each cell."""
        design, covariates = self.design[self.members], self.covariates[self.members]
        points = points[self.members]
        adjusted_design = regress_out(design, orthonormal_basis(covariates))
        centres = np.linalg.lstsq(adjusted_design, points, 1e-6)[0]
        centres -= self.sizes @ centres / self.sizes.sum()
        effects = np.linalg.lstsq(covariates, points - design @ centres, 1e-6)[0]
        return centres, self.covariates @ effects

    def _whitened(self, points: Array) -> tuple[Array, Array]:
        """The cells and the centres, in coordinates whose distances are Mahalanobis distances."""
        centres, shift = self._fit(points)
        points = points - shift
        residuals = (points - self.design @ centres)[self.members]
        freedom = max(len(residuals) - len(centres) - self.covariates.shape[1], 1)
        scatter = residuals.T @ residuals / freedom
        # The fewer cells there are per dimension, the more the scatter is shrunk towards a sphere.
        ridge = max(len(scatter) / len(residuals), 0.02) * np.median(np.diag(scatter)) + 1e-12
        values, vectors = np.linalg.eigh(scatter)
        whiten = vectors / np.sqrt(values.clip(0) + 0.2 * ridge)
        whiten = whiten @ orthonormal_basis((centres @ whiten).T)
        return points @ whiten, centres @ whiten

    @property
    def distances(self) -> Array:
        """Squared distances (groups, groups) between the groups' means, unbiased by noise."""
        lengths = np.diag(self.gram)
        squares: Array = np.maximum(lengths + lengths[:, None] - 2 * self.gram, 0)
        return squares

    def mean_distance(self, parents: Array) -> float:
        """The mean of `distances` over all pairs of cells whose groups have different `parents`.

        It is 0 if all groups have the same parent.
        """
        pairs = np.outer(self.sizes, self.sizes) * (parents != parents[:, None])
        return float(np.sum(pairs * self.distances) / max(pairs.sum(), 1))

    def _log_densities(self, squares: Array) -> Array:
        power = -(_DEGREES_OF_FREEDOM + self.points.shape[1]) / 2
        densities: Array = power * np.log1p(squares.clip(0) / _DEGREES_OF_FREEDOM)
        return densities

    def _mahalanobis(self, points: Array, centres: Array) -> Array:
        strength = self.strength[:, None]
        squares: Array = np.vecdot(points, points)[:, None] - 2 * strength * (points @ centres.T)
        squares += strength**2 * np.vecdot(centres, centres)
        return squares

    def log_odds(self, without_fold: int | None = None) -> Array:
        """The log odds (cells, groups) of being in each group, from all folds or all but one."""
        points, centres = self.points, self.centres
        if without_fold is not None:
            other_folds = np.delete(self.parts, without_fold, 0)
            points, centres = self._whitened(other_folds.sum(axis=0, dtype=float))
        log_prior = np.log(self.sizes / self.sizes.sum())
        log_odds: Array = self._log_densities(self._mahalanobis(points, centres)) + log_prior
        return log_odds

    def doublet_scores(self) -> Array:
        """The probability (cells,) that a barcode holds two cells of different groups.

        The doublet rate is estimated together with them, by expectation-maximisation.
        """
        if len(self.sizes) < 2:
            return np.zeros(len(self.points))
        squares, prior = self._mahalanobis(self.points, self.centres), self.sizes / self.sizes.sum()
        between_centres = np.square(self.centres - self.centres[:, None]).sum(axis=2)
        pair_prior = np.log(2 * np.outer(prior, prior) / len(_DOUBLET_SHARES))
        np.fill_diagonal(pair_prior, -np.inf)
        as_doublet, share = np.empty(len(squares)), _DOUBLET_SHARES[:, None, None]
        for start in range(0, len(squares), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            # One of the two cells is assumed to be of the nearest group.
            nearest = squares[rows].argmin(axis=1)
            blends = share * squares[rows].min(axis=1, keepdims=True) + (1 - share) * squares[rows]
            blends -= (
                share * (1 - share) * between_centres[nearest] * self.strength[rows, None] ** 2
            )
            densities = self._log_densities(blends) + pair_prior[nearest]
            as_doublet[rows] = logsumexp(densities, axis=(0, 2))
        ratio = np.exp((as_doublet - logsumexp(self.log_odds(), axis=1)).clip(-200, 200))
        heterotypic, rate = 1 - prior @ prior, 0.05
        for _ in range(30):
            scores: Array = rate * ratio / (rate * ratio + 1 - rate * heterotypic)
            # One doublet is subtracted, because a single odd cell is no evidence of a rate.
            estimate = (scores.sum() - 1) / len(scores) / heterotypic
            rate = np.clip(estimate, _MIN_DOUBLET_RATE, _MAX_DOUBLET_RATE)
        return scores

    def mixtures(self) -> Array:
        """Which groups (groups,) are only a blend of much larger ones, as doublets are."""
        return np.array(
            [
                self._is_mixture(group, np.flatnonzero(self.sizes >= 2 * size))
                for group, size in enumerate(self.sizes)
            ]
        )

    def _is_mixture(self, group: int, others: Array) -> bool:
        """True if a blend of the `others` is far closer to the group than any one of them."""
        if len(others) < 2:
            return False
        distances = self.distances
        to_others = distances[group, others]
        gram = (to_others + to_others[:, None] - distances[np.ix_(others, others)]) / 2
        values, vectors = np.linalg.eigh(gram / max(to_others.min(), 1e-12))
        # The last row forces the shares to add up to 1.
        system = np.vstack([(vectors * np.sqrt(values.clip(0))).T, np.full(len(others), 100)])
        target = np.append(np.zeros(len(others)), 100)
        shares, residual = nnls(system, target, maxiter=100 * len(others))
        return bool(residual**2 < _MIXTURE_DISTANCE and shares.max() < 0.8)
