"""Generalised linear models of many features at once, which share one design.

Arrays are (samples, features). Each sample and feature has a variance of its own, so each feature
has its own normal equations, and these are solved together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array

# Fisher scoring stops when no fitted value moves by this much on the log scale. The deviance is
# then within about the square of it of its minimum.
_TOLERANCE = 0.01
_MOST_STEPS = 25
# A longer step on the log scale is shortened, since the linear approximation fails beyond it.
_LONGEST_STEP = 2.0
_TINY = 1e-12


@dataclass(frozen=True)
class ModelMatrix:
    """The terms of a linear model: `columns` (samples, terms), and a mean for each block.

    `block` (samples,) numbers the blocks from 0. One block is an intercept, and a block for each
    donor is a paired design. Blocks are removed by centring, so that many of them cost nothing.
    """

    columns: Array
    block: Array

    @cached_property
    def _members(self) -> csr_matrix:
        samples = len(self.block)
        return csr_matrix((np.ones(samples), (self.block, np.arange(samples))))

    def block_sums(self, values: Array) -> Array:
        """Return the sums (blocks, features) of `values` (samples, features)."""
        sums: Array = self._members @ values
        return sums

    def rank(self) -> int:
        """Return how many of the columns are independent of each other and of the blocks."""
        means = self.block_sums(self.columns) / np.bincount(self.block)[:, None]
        centred = self.columns - means[self.block]
        return int(np.linalg.matrix_rank(centred, tol=1e-8)) if centred.size else 0

    def without(self, term: int) -> Self:
        """Return the model that lacks one column."""
        return replace(self, columns=np.delete(self.columns, term, axis=1))

    def residual_freedom(self, observed: Array) -> Array:
        """Return each feature's residual degrees of freedom, given the samples that have data."""
        blocks = np.count_nonzero(self.block_sums(observed), axis=0)
        freedom: Array = observed.sum(axis=0) - blocks - self.columns.shape[1]
        return freedom


class Fit(NamedTuple):
    """`fitted` is (samples, features). The others are (terms, features)."""

    fitted: Array
    coefficients: Array
    variances: Array


def least_squares(model: ModelMatrix, values: Array, weights: Array) -> Fit:
    """Return the weighted least-squares fit of each feature."""
    columns, (samples, terms) = model.columns, model.columns.shape
    weighted = weights * values
    block_weights = model.block_sums(weights) + _TINY
    block_means = model.block_sums(weighted) / block_weights
    if not terms:
        return Fit(block_means[model.block], *np.zeros((2, 0, values.shape[1])))
    # The sums of each column in each block: (features, blocks, terms).
    sums = np.stack([model.block_sums(weights * column[:, None]) for column in columns.T]).T
    means = sums / block_weights.T[:, :, None]
    products = (columns[:, :, None] * columns[:, None, :]).reshape(samples, -1)
    uncentred = (weights.T @ products).reshape(-1, terms, terms)
    information = uncentred - np.einsum("fbi,fbj->fij", sums, means, optimize=terms > 3)
    # Where missing samples leave a term without data, only this ridge keeps it solvable.
    ridge = 1e-9 * np.einsum("fii->fi", uncentred) + _TINY
    information += ridge[:, :, None] * np.eye(terms)
    covariance = 1 / information if terms == 1 else np.linalg.inv(information)
    scores = weighted.T @ columns - np.einsum("fbi,bf->fi", sums, block_means)
    coefficients = np.einsum("fij,fj->if", covariance, scores)
    block_means -= np.einsum("fbi,if->bf", means, coefficients)
    fitted = block_means[model.block] + columns @ coefficients
    variances = np.einsum("fii->if", covariance)
    return Fit(fitted, coefficients, np.where(variances * ridge.T < 1e-3, variances, np.inf))


@dataclass(frozen=True)
class Scores:
    """Normal observations. A sample without data has a `precision` of 0."""

    values: Array
    precision: Array

    @property
    def observed(self) -> Array:
        return self.precision > 0

    def take(self, features: Array | slice) -> "Scores":
        return Scores(self.values[:, features], self.precision[:, features])

    def with_variance(self, between_samples: Array | float) -> "Scores":
        """Return the observations with a further variance (features,) added to each."""
        return Scores(self.values, self.precision / (1 + self.precision * between_samples))

    def fit(self, model: ModelMatrix) -> Fit:
        return least_squares(model, self.values, self.precision)

    def residuals(self, fitted: Array) -> "Scores":
        """Return the residuals with their precision."""
        return Scores(self.values - fitted, self.precision)

    def deviance_gain(self, reduced: Array, full: Array) -> Array:
        """Return by how much the `full` fit lowers each feature's deviance."""
        gain: Array = (self.precision * (full - reduced) ** 2).sum(axis=0)
        return gain


@dataclass(frozen=True)
class Counts:
    """Negative binomial observations, with a log link.

    A count has the mean m = `expected` * exp(fitted), and the variance m + `dispersion` * m ** 2.
    A sample without data has an expected count of 0.
    """

    counts: Array
    expected: Array
    dispersion: Array

    @property
    def observed(self) -> Array:
        return self.expected > 0

    def take(self, features: Array | slice) -> "Counts":
        return Counts(*(part[:, features] for part in vars(self).values()))

    def with_variance(self, between_samples: Array | float) -> "Counts":
        """Return the observations with a further squared coefficient of variation (features,)."""
        return replace(self, dispersion=self.dispersion + between_samples)

    def fit(self, model: ModelMatrix) -> Fit:
        """Return the maximum-likelihood fit, by Fisher scoring."""
        fitted = np.zeros_like(self.expected)
        coefficients, variances = np.zeros((2, model.columns.shape[1], fitted.shape[1]))
        moving, data, current = np.arange(fitted.shape[1]), self, fitted
        for _ in range(_MOST_STEPS):
            working = data.residuals(current)
            update = least_squares(model, current + working.values, working.precision)
            step = update.fitted - current
            length = np.abs(step).max(axis=0)
            current = current + step / np.maximum(1, length / _LONGEST_STEP)
            fitted[:, moving] = current
            coefficients[:, moving], variances[:, moving] = update.coefficients, update.variances
            if not len(unsettled := np.flatnonzero(length > _TOLERANCE)):
                break
            if len(unsettled) < len(moving):
                moving, data = moving[unsettled], data.take(unsettled)
                current = current[:, unsettled]
        return Fit(fitted, coefficients, variances)

    def residuals(self, fitted: Array) -> Scores:
        """Return the residuals as shares of the fitted counts, with their precision."""
        mean = self.expected * np.exp(fitted)
        return Scores((self.counts - mean) / (mean + _TINY), mean / (1 + self.dispersion * mean))

    def deviance_gain(self, reduced: Array, full: Array) -> Array:
        """Return by how much the `full` fit lowers each feature's deviance."""
        size = 1 / np.maximum(self.dispersion, 1e-9)
        before, after = self.expected * np.exp(reduced), self.expected * np.exp(full)
        growth = np.log1p((after - before) / (size + before))
        terms = self.counts * (full - reduced) - (self.counts + size) * growth
        gain: Array = 2 * terms.sum(axis=0)
        return gain
