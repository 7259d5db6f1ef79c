"""The cells' features in each fold of the genome, their kernels, and the covariates to remove.

Cross-validation over folds works because a cell's noise is independent between parts of the
genome, while its type is the same in all of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.embedding.linear import orthonormal_basis


@dataclass(frozen=True)
class FoldFeatures:
    """Some cells, with their features in each fold and the variables to regress out.

    Attributes
    ----------
    source
        `source(rows, fold)` returns the features (rows, width) of any cells of the study.
    profile_width
        The number of columns, at the end of the features, that describe the distance profile.
    rows
        (cells,): the rows of `source` that belong to these cells.
    depth
        (cells,): each cell's number of contacts.
    strength
        (cells,): the signal that a cell shows at its depth, relative to the deepest cell's.
    batches
        (cells,): batch numbers, if differences between batches are to be ignored.
    user_covariates
        (cells, columns): the design matrix of `--covariates`, if any.
    """

    source: Callable[[Array, int], Array]
    profile_width: int
    rows: Array
    depth: Array
    strength: Array
    batches: Array | None = None
    user_covariates: Array | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def subset(self, rows: Array) -> "FoldFeatures":
        return replace(
            self,
            rows=self.rows[rows],
            depth=self.depth[rows],
            strength=self.strength[rows],
            batches=None if self.batches is None else self.batches[rows],
            user_covariates=None if self.user_covariates is None else self.user_covariates[rows],
        )

    def features(self, fold: int) -> Array:
        return self.source(self.rows, fold)

    def maps(self, fold: int) -> Array:
        """The features that describe particular loci, which is all but the distance profile."""
        maps: Array = self.features(fold)[:, : -self.profile_width or None]
        return maps

    def kernels(self) -> list["FoldKernel"]:
        return [FoldKernel(self.features(fold)) for fold in range(FOLDS)]

    def depth_terms(self) -> Array:
        """The two functions of depth (cells, 2) that are regressed out."""
        return np.column_stack([self.strength, np.log1p(self.depth)])

    def nuisance_basis(self) -> Array:
        """An orthonormal basis (cells, few) of the mean, the batches and the user's covariates."""
        return orthonormal_basis(self._nuisance_terms())

    def covariates(self) -> Array:
        """An orthonormal basis (cells, few) of `nuisance_basis` and depth together."""
        return orthonormal_basis(np.hstack([self._nuisance_terms(), self.depth_terms()]))

    def _nuisance_terms(self) -> Array:
        terms = np.ones((len(self), 1))
        if self.batches is not None:
            terms = np.asarray(self.batches[:, None] == np.unique(self.batches), float)
        if self.user_covariates is None:
            return terms
        # A shallow cell shows less of a covariate's effect, as it does of its type.
        return np.hstack([terms, self.user_covariates * self.strength[:, None]])


class FoldKernel:
    """One fold's centred linear kernel (cells, cells), with zeros on the diagonal.

    A cell's product with itself contains its own noise. Without the diagonal, every product of the
    kernel with a vector is a leave-one-out estimate.
    """

    def __init__(self, features: Array) -> None:
        self.features = features - features.mean(axis=0)
        self.diagonal = np.vecdot(self.features, self.features)
        # Centring spreads a little of each cell's noise over the others. This removes that too.
        self.diagonal *= len(features) / max(len(features) - 1, 1)

    def __matmul__(self, columns: Array) -> Array:
        columns = (columns - columns.mean(axis=0)).astype(np.float32)
        product: Array = self.features @ (self.features.T @ columns)
        product -= self.diagonal[:, None] * columns
        product -= product.mean(axis=0)
        return product

    def dense(self) -> Array:
        matrix: Array = self.features @ self.features.T - np.diag(self.diagonal)
        matrix -= matrix.mean(axis=0)
        matrix -= matrix.mean(axis=1, keepdims=True)
        return matrix


def held_out_z(train: Sequence[Array], test: Sequence[Array]) -> Array:
    """Fisher's z (m,) of the correlations between each fold's `train` and `test` (cells, m).

    The variance is four times the usual one: every pair of cells enters a projection twice, and
    every pair of folds test each other.
    """
    scores = []
    for trained, tested in zip(train, test, strict=True):
        lengths = np.linalg.norm(trained, axis=0) * np.linalg.norm(tested, axis=0)
        r = np.sum(trained * tested, axis=0) / np.maximum(lengths, 1e-30)
        scores.append(np.arctanh(r.clip(-0.999999, 0.999999)) * np.sqrt(max(len(trained) - 3, 0)))
    z: Array = np.sum(scores, axis=0) / np.sqrt(4 * len(scores))
    return z


def shared_variance(parts: Array) -> Array:
    """The variance of the sum of `parts` (folds, cells, ...), less the folds' own noise."""
    across_folds = np.square(parts.sum(axis=0)) - np.square(parts).sum(axis=0)
    variance: Array = across_folds.mean(axis=0) * len(parts) / (len(parts) - 1)
    return variance
