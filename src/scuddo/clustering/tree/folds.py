"""The cells' features by fold of the genome, their kernels, and the covariates to regress out.

A cell's noise is independent between folds, and its type is not.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array


@dataclass(frozen=True)
class FoldFeatures:
    """The cells `rows` of those that `source(rows, fold)` gives the features (rows, width) of.

    The last `profile` features are the decay of contacts with distance. `strength` (cells,), up to
    1, is how much of a deep cell's signal each can show at its `depth` (cells,). Differences
    between `batches` (cells,) are ignored.
    """

    source: Callable[[Array, int], Array]
    profile: int
    rows: Array
    depth: Array
    strength: Array
    batches: Array | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def subset(self, rows: Array) -> "FoldFeatures":
        batches = None if self.batches is None else self.batches[rows]
        each = self.rows[rows], self.depth[rows], self.strength[rows], batches
        return FoldFeatures(self.source, self.profile, *each)

    def features(self, fold: int) -> Array:
        return self.source(self.rows, fold)

    def maps(self, fold: int) -> Array:
        """The features without the profile: what differs from place to place in the genome."""
        maps: Array = self.features(fold)[:, : -self.profile or None]
        return maps

    def kernels(self) -> list["FoldKernel"]:
        return [FoldKernel(self.features(fold)) for fold in range(FOLDS)]

    def _indicators(self) -> Array:
        if self.batches is None:
            return np.ones((len(self), 1))
        return np.asarray(self.batches[:, None] == np.unique(self.batches), float)

    def batch_basis(self) -> Array:
        """An orthonormal basis (cells, few) of the mean and the batches."""
        return orthonormal_basis(self._indicators())

    def covariates(self) -> Array:
        """The same, with what depth alone can explain."""
        depth = self.strength, np.log1p(self.depth)
        return orthonormal_basis(np.column_stack([self._indicators(), *depth]))


def orthonormal_basis(columns: Array, tolerance: float = 1e-7) -> Array:
    """The left singular vectors (rows, rank), largest first."""
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    kept: Array = vectors[:, values > tolerance * values.max(initial=0)]
    return kept


def regress_out(columns: Array, basis: Array) -> Array:
    """The residuals of `columns` (..., rows, m) on an orthonormal `basis` (rows, few)."""
    residuals: Array = columns - basis @ (basis.T @ columns)
    return residuals


class FoldKernel:
    """One fold's centred linear kernel (cells, cells), with zeros on the diagonal.

    A cell's product with itself holds its own noise. Without it, every product is leave-one-out.
    """

    def __init__(self, features: Array) -> None:
        self.features = features - features.mean(axis=0)
        self.diagonal = np.vecdot(self.features, self.features)
        # Centring leaves each pair of cells a share of their own noise, which goes too.
        self.diagonal *= len(features) / max(len(features) - 1, 1)

    def __matmul__(self, columns: Array) -> Array:
        columns = (columns - columns.mean(axis=0)).astype(np.float32)
        product: Array = self.features @ (self.features.T @ columns)
        product -= self.diagonal[:, None] * columns
        product -= product.mean(axis=0)
        return product

    def dense(self) -> Array:
        square: Array = self.features @ self.features.T - np.diag(self.diagonal)
        square -= square.mean(axis=0)
        square -= square.mean(axis=1, keepdims=True)
        return square


def held_out_z(train: Sequence[Array], test: Sequence[Array]) -> Array:
    """Fisher's z (m,) of the correlations between each fold's `train` and `test` (cells, m).

    Every pair of cells enters a projection twice, and every pair of folds test each other. Each
    doubles the usual variance.
    """
    scores = []
    for one, other in zip(train, test, strict=True):
        lengths = np.linalg.norm(one, axis=0) * np.linalg.norm(other, axis=0)
        r = np.sum(one * other, axis=0) / np.maximum(lengths, 1e-30)
        scores.append(np.arctanh(r.clip(-0.999999, 0.999999)) * np.sqrt(max(len(one) - 3, 0)))
    z: Array = np.sum(scores, axis=0) / np.sqrt(4 * len(scores))
    return z


def shared_variance(parts: Array) -> Array:
    """The variance of the sum of `parts` (folds, cells, ...) that is no fold's noise: (...)."""
    across = np.square(parts.sum(axis=0)) - np.square(parts).sum(axis=0)
    variance: Array = across.mean(axis=0) * len(parts) / (len(parts) - 1)
    return variance
