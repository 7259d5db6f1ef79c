"""The Shi-Malik embedding C of the neighbour graph."""

from dataclasses import dataclass
from typing import Any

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


def _piece_eigenpairs(normalised: Any, count: int) -> tuple[Array, Array]:
    """The largest eigenpairs of one connected piece of D^-1/2 W D^-1/2, largest first."""
    n = normalised.shape[0]
    if n <= max(_DENSE_CELLS, 4 * count):
        values, vectors = np.linalg.eigh(normalised.toarray())
    else:
        start = np.random.default_rng(0).standard_normal(n)
        space = min(n, max(40, 3 * count))
        # Its own wrapper of a matrix costs more than each product.
        operator = LinearOperator((n, n), normalised.__matmul__, dtype=float)
        values, vectors = eigsh(operator, count, which="LA", v0=start, ncv=space, tol=1e-7)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def spectrum(graph: Any, count: int) -> Spectrum:
    """Solve L v = lambda D v piece by piece, as Lanczos iteration misses repeated eigenvalues."""
    n = graph.shape[0]
    pieces = by_size(connected_components(graph, directed=False)[1])
    scale = 1 / np.sqrt(graph.sum(axis=1))
    normalised = (graph * scale * scale[:, None]).tocsr()
    spare = max(count - int(pieces.max()) - 1, 0)
    found: list[tuple[float, Array, Array]] = []
    for piece in range(min(pieces.max() + 1, count)):
        rows = np.flatnonzero(pieces == piece)
        found.append((0.0, rows, np.full(len(rows), np.sum(scale[rows] ** -2) ** -0.5)))
        if spare:
            values, vectors = _piece_eigenpairs(normalised[rows][:, rows], spare + 1)
            for value, vector in zip(values[1:], vectors.T[1:], strict=True):
                sign = np.sign(vector[np.abs(vector).argmax()])
                found.append((max(1 - value, 1e-300), rows, sign * vector * scale[rows]))
    found = sorted(found, key=lambda pair: pair[0])[:count]
    columns = np.zeros((n, len(found)))
    for column, (_, rows, vector) in enumerate(found):
        columns[rows, column] = vector
    return Spectrum(np.array([pair[0] for pair in found]), columns, pieces)


def spectral_embedding(points: Array, solved: Spectrum, k: int, seed: int) -> Array:
    """C (n, k): the lowest k eigenvectors.

    With more pieces than k, any k indicators of pieces would do. Pieces that lie close together
    in V are then joined, and C indicates the k groups.
    """
    if solved.piece_count <= k:
        return solved.vectors[:, :k].copy()
    groups = merge_groups(points, solved.pieces, k, seed)
    indicators: Array = np.eye(k)[groups] / np.sqrt(np.bincount(groups)[groups])[:, None]
    return indicators
