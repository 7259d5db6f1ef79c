"""The Shi-Malik embedding C of the neighbour graph."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh

from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import by_size, merge_groups

_DENSE_CELLS = 200


@dataclass(frozen=True)
class Spectrum:
    """The lowest eigenvalues (m,) and eigenvectors (n, m) of the random-walk Laplacian.

    `pieces` (n,) numbers the connected parts of the graph. Each has an eigenvalue of zero.
    """

    values: Array
    vectors: Array
    pieces: Array

    @property
    def piece_count(self) -> int:
        return int(self.pieces.max()) + 1


class _Eigenpair(NamedTuple):
    """An eigenvalue, and its eigenvector on the `rows` of one piece. It is zero elsewhere."""

    value: float
    rows: Array
    vector: Array


def _piece_eigenpairs(normalised: Any, count: int) -> tuple[Array, Array]:
    """The largest eigenpairs of one connected piece of D^-1/2 W D^-1/2, largest first."""
    n = normalised.shape[0]
    if n <= max(_DENSE_CELLS, 4 * count):
        values, vectors = np.linalg.eigh(normalised.toarray())
    else:
        start = np.random.default_rng(0).standard_normal(n)
        space = min(n, max(40, 3 * count))
        # SciPy's default wrapper of a matrix takes longer than the product itself.
        operator = LinearOperator((n, n), normalised.__matmul__, dtype=float)
        values, vectors = eigsh(operator, count, which="LA", v0=start, ncv=space, tol=1e-7)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def spectrum(graph: Any, count: int) -> Spectrum:
    """The `count` lowest solutions of L v = lambda D v.

    Each connected piece is solved on its own, as Lanczos iteration misses repeated eigenvalues.
    """
    n = graph.shape[0]
    pieces = by_size(connected_components(graph, directed=False)[1])
    scale = 1 / np.sqrt(graph.sum(axis=1))
    normalised = (graph * scale * scale[:, None]).tocsr()
    spare = max(count - int(pieces.max()) - 1, 0)
    pairs: list[_Eigenpair] = []
    for piece in range(min(pieces.max() + 1, count)):
        rows = np.flatnonzero(pieces == piece)
        pairs.append(_Eigenpair(0.0, rows, np.full(len(rows), np.sum(scale[rows] ** -2) ** -0.5)))
        if spare:
            values, vectors = _piece_eigenpairs(normalised[rows][:, rows], spare + 1)
            for value, vector in zip(values[1:], vectors.T[1:], strict=True):
                sign = np.sign(vector[np.abs(vector).argmax()])
                pairs.append(_Eigenpair(max(1 - value, 1e-300), rows, sign * vector * scale[rows]))
    pairs = sorted(pairs, key=lambda pair: pair.value)[:count]
    columns = np.zeros((n, len(pairs)))
    for column, pair in enumerate(pairs):
        columns[pair.rows, column] = pair.vector
    return Spectrum(np.array([pair.value for pair in pairs]), columns, pieces)


def spectral_embedding(points: Array, solved: Spectrum, k: int, seed: int) -> Array:
    """The spectral embedding C (n, k), whose columns are the lowest k eigenvectors.

    With more pieces than k, any k indicators of pieces would do. Pieces that lie close together
    in V are then joined, and C indicates the k groups.
    """
    if solved.piece_count <= k:
        return solved.vectors[:, :k].copy()
    groups = merge_groups(points, solved.pieces, k, seed)
    indicators: Array = np.eye(k)[groups] / np.sqrt(np.bincount(groups)[groups])[:, None]
    return indicators
