"""A look at one group of cells: the axes on which they differ beyond noise.

Axes are found without one fold of the genome, and that fold is then projected on them. A cell's
product with itself is left out throughout, as it holds the cell's own noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from scuddo._compute.parallel import thread_map
from scuddo._folds import FOLDS
from scuddo._maps import Array
from scuddo.embedding.linear import leading_eigenpairs

Take = Callable[[Array, int], Array]

MOST_AXES = 32
# An axis counts if the held-out folds repeat it by this many standard errors.
_REPEATS = 3.0
# A rare type's axis may be too weak to count, so a few more are kept.
_SPARE, _CELLS_PER_SPARE = 2, 20
_DENSE_CELLS = 250
_KRYLOV_DEPTH = 4
_CELLS_FOR_THREADS = 5000


@dataclass(frozen=True)
class Cells:
    """The cells to be grouped.

    `take(rows, fold)` gives their features, and `profile` the last few of those, which are the
    decay of contacts with distance. `strength`, up to 1, is how much of a deep cell's signal each
    can show at its `depth`. Differences between `batches`, and between `groups` that are known
    already, are ignored. Both are numbers from 0.
    """

    take: Take
    profile: Take
    depth: Array
    strength: Array
    batches: Array | None = None
    groups: Array | None = None

    def maps(self, rows: Array, fold: int) -> Array:
        """The features without the profile: what differs from place to place in the genome."""
        features = self.take(rows, fold)
        return features[:, : features.shape[1] - self.profile(rows[:1], fold).shape[1]]

    def _sets(self, rows: Array) -> Array:
        columns = [np.ones((len(rows), 1))]
        if self.batches is not None:
            columns.append(self.batches[rows, None] == np.unique(self.batches[rows]))
        if self.groups is not None:
            own = self.groups[rows, None] == np.unique(self.groups[rows])
            columns.append(own * self.strength[rows, None])
        return np.hstack(columns)

    def ignored(self, rows: Array) -> Array:
        """An orthonormal basis (rows, few) of the differences that are ignored."""
        return basis(self._sets(rows)).astype(np.float32)

    def nuisance(self, rows: Array) -> Array:
        """The same, with what depth alone can explain."""
        depth = self.strength[rows], np.log1p(self.depth[rows])
        return basis(np.column_stack([self._sets(rows), *depth]))


def basis(columns: Array, tolerance: float = 1e-7) -> Array:
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    kept: Array = vectors[:, values > tolerance * values.max(initial=0)]
    return kept


def without(columns: Array, known: Array) -> Array:
    """What is left of `columns` once the orthonormal basis `known` is regressed out."""
    left: Array = columns - known @ (known.T @ columns)
    return left


class Kernel:
    """One fold's products between cells, centred, and with zeros on the diagonal."""

    def __init__(self, features: Array) -> None:
        self.features = features - features.mean(axis=0)
        self.own = np.vecdot(self.features, self.features)
        # Centring leaves each pair of cells a share of their own noise, which goes too.
        self.own *= len(features) / max(len(features) - 1, 1)

    def __matmul__(self, columns: Array) -> Array:
        columns = (columns - columns.mean(axis=0)).astype(np.float32)
        product: Array = self.features @ (self.features.T @ columns) - self.own[:, None] * columns
        product -= product.mean(axis=0)
        return product

    def dense(self) -> Array:
        square: Array = self.features @ self.features.T - np.diag(self.own)
        square -= square.mean(axis=0)
        square -= square.mean(axis=1, keepdims=True)
        return square


@dataclass(frozen=True)
class View:
    """The cells `rows` on some axes.

    `parts` (folds, cells, axes) are the folds' projections, each on axes that it did not shape.
    `others` has, for each fold, the cells' places as the other folds alone give them. `maps` are
    the folds' kernels without the profile.
    """

    rows: Array
    maps: list[Kernel]
    parts: Array
    others: Array

    def project(self, cells: Cells, rows: Array) -> Array:
        """`parts` for any `rows`, of which the view may hold only a sample."""
        if len(rows) == len(self.rows):
            return self.parts
        weights = np.zeros((FOLDS, len(rows), self.others.shape[2]), np.float32)
        weights[:, np.searchsorted(rows, self.rows)] = self.others
        weights /= np.maximum(np.square(weights).sum(axis=1, keepdims=True), 1e-30)
        return np.array([Kernel(cells.take(rows, f)) @ weights[f] for f in range(FOLDS)])


def repeats(suggested: Array, held_out: Array) -> Array:
    """How many standard errors each column of `held_out` follows that of `suggested` by.

    Every pair of cells enters a projection twice, which doubles the usual variance.
    """
    lengths = np.linalg.norm(suggested, axis=0) * np.linalg.norm(held_out, axis=0)
    r = np.sum(suggested * held_out, axis=0) / np.maximum(lengths, 1e-30)
    z: Array = np.arctanh(r.clip(-0.999999, 0.999999)) * np.sqrt(max(len(suggested) - 3, 0) / 2)
    return z


def combined(scores: Sequence[Array]) -> Array:
    """One z from those of all folds. Two folds test each other, so they are not independent."""
    total: Array = np.sum(scores, axis=0) / np.sqrt(2 * len(scores))
    return total


def _leading(kernels: list[Kernel], known: Array, count: int, threads: int) -> list[Array]:
    """For each fold, the leading eigenvectors (cells, count) of the other folds' kernels."""
    n = len(known)
    if n <= _DENSE_CELLS:
        squares = [without(without(each.dense(), known).T, known) for each in kernels]
        total, last = np.sum(squares, axis=0), (n - count, n - 1)
        return [eigh(total - each, subset_by_index=last)[1][:, ::-1] for each in squares]
    start = np.random.default_rng(0).standard_normal((n, count), np.float32)

    def without_fold(fold: int) -> Array:
        def multiply(columns: Array) -> Array:
            first, *rest = (each @ columns for each in kernels if each is not kernels[fold])
            return without(sum(rest, first), known)

        return leading_eigenpairs(multiply, n, count, _KRYLOV_DEPTH, multiply(start))[1]

    return list(thread_map(without_fold, range(FOLDS), threads if n >= _CELLS_FOR_THREADS else 1))


def look(cells: Cells, rows: Array, threads: int = 1) -> View:
    """The axes within `rows` that repeat on held-out folds. There may be none."""
    kernels = [Kernel(cells.take(rows, fold)) for fold in range(FOLDS)]
    known = cells.ignored(rows)
    count = min(MOST_AXES, (len(rows) - known.shape[1]) // 4)
    nothing = np.zeros((FOLDS, len(rows), 0))
    if count < 1:
        return View(rows, [], nothing, nothing)
    found = _leading(kernels, known, count, threads)
    count = min(each.shape[1] for each in found)
    found = [each[:, :count] for each in found]
    images = [kernel @ axes for kernel, axes in zip(kernels, found, strict=True)]
    z = combined([repeats(*pair) for pair in zip(found, images, strict=True)])
    spare = min(_SPARE, len(rows) // _CELLS_PER_SPARE)
    if not (count := min(int(np.flatnonzero(z > _REPEATS).max(initial=-1)) + 1 + spare, count)):
        return View(rows, [], nothing, nothing)

    # The folds' axes come in their own order, so each set is turned to face a common one.
    stacked = np.hstack([each[:, :count] for each in found]).astype(np.float64)
    common = basis(stacked @ np.linalg.eigh(stacked.T @ stacked)[1][:, -count:])
    turns = [each[:, : count + 2].T @ common for each in found]
    parts = np.array(
        [each[:, : count + 2] @ turn for each, turn in zip(images, turns, strict=True)]
    )
    others = np.array(
        [each[:, : count + 2] @ turn for each, turn in zip(found, turns, strict=True)]
    )
    # In units of the features, so that distances compare between axes and between views.
    product = common.T @ parts.sum(axis=0)
    values, vectors = np.linalg.eigh(product + product.T)
    kept = np.flatnonzero(values > 1e-6 * max(values[-1], 1e-6))[::-1]
    scale = np.sqrt(values[kept] / 2)
    del kernels
    maps = [Kernel(cells.maps(rows, fold)) for fold in range(FOLDS)]
    return View(rows, maps, parts @ (vectors[:, kept] / scale), others @ (vectors[:, kept] * scale))


def with_strength(cells: Cells, view: View) -> Cells:
    """Fit each cell's strength, sqrt(depth / (depth + half)), to the size of its signal."""
    parts = view.parts - view.parts.mean(axis=1, keepdims=True)
    if not parts.size:
        return cells
    best, found = np.inf, cells.strength
    for half in [0, *np.median(cells.depth) * np.geomspace(0.01, 30, 15)]:
        strength = np.sqrt((cells.depth + 1) / (cells.depth + 1 + half))
        known = replace(cells, strength=strength).nuisance(view.rows)
        left = np.array([without(each, known) for each in parts])
        signal = np.square(left.sum(axis=0)).sum(axis=1) - np.square(left).sum(axis=(0, 2))
        size, own = np.sqrt(np.maximum(signal, 0)), strength[view.rows]
        misfit = np.abs(size - own * np.median(size / own)).sum()
        if misfit < best:
            best, found = misfit, strength / strength.max()
    return replace(cells, strength=found)
