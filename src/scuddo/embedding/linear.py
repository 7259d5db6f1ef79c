"""Linear algebra that the methods share: eigenvectors, principal components and regression."""

from collections.abc import Callable

import numpy as np

from scuddo._genome.maps import Array


def leading_eigenpairs(
    multiply: Callable[[Array], Array], n: int, count: int, depth: int, start: Array | None = None
) -> tuple[Array, Array]:
    """The largest eigenvalues (count,) and eigenvectors (n, count) of a symmetric matrix.

    `multiply` applies the matrix to float32 columns. Small problems are solved exactly. Large ones
    are solved within a Krylov space of `depth` blocks, where the eigenvalues that stand out
    converge, and a flat tail comes out mixed. The first block is `start`, or else random. A matrix
    of low rank may give fewer than `count` pairs, and a matrix of zeros gives zeros.
    """
    width = count + 2
    if n <= 4 * depth * width // 3:
        values, vectors = np.linalg.eigh(multiply(np.eye(n, dtype=np.float32)).astype(np.float64))
        return values[::-1][:count], vectors[:, ::-1][:, :count]
    if start is None:
        block = multiply(np.random.default_rng(0).standard_normal((n, width), np.float32))
    else:
        block = start.astype(np.float32)
    if not block.any():
        return np.zeros(count), np.zeros((n, count))
    storage, filled = np.empty((2, n, depth * block.shape[1]), np.float32), 0
    for _ in range(depth):
        block = _orthonormal(block, storage[0, :, :filled])
        if not block.size:
            break
        added, filled = slice(filled, filled + block.shape[1]), filled + block.shape[1]
        storage[0, :, added] = block
        storage[1, :, added] = block = multiply(block)
    basis, images = storage[:, :, :filled]
    values, vectors = np.linalg.eigh((basis.T @ images).astype(np.float64))
    return values[::-1][:count], basis @ vectors[:, ::-1][:, :count]


def _orthonormal(block: Array, basis: Array) -> Array:
    """An orthonormal basis of what `block` adds to `basis`. One pass leaves rounding errors."""
    for _ in range(2):
        wide = (block - basis @ (basis.T @ block)).astype(np.float64)
        values, vectors = np.linalg.eigh(wide.T @ wide)
        kept = values > 1e-12 * values.max(initial=0)
        block = (wide @ (vectors[:, kept] / np.sqrt(values[kept]))).astype(block.dtype)
    return block


def orthonormal_basis(columns: Array, tolerance: float = 1e-7) -> Array:
    """The left singular vectors (rows, rank) of `columns`, largest first."""
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    kept: Array = vectors[:, values > tolerance * values.max(initial=0)]
    return kept


def regress_out(columns: Array, basis: Array) -> Array:
    """The residuals of `columns` (..., rows, m) after regression on an orthonormal `basis`."""
    residuals: Array = columns - basis @ (basis.T @ columns)
    return residuals


def signs(coordinates: Array) -> Array:
    """The sign for each column that points its longer tail down, whatever the order of rows.

    A softmax then flattens outliers, where it would otherwise hand them the whole column.
    """
    centred = coordinates - coordinates.mean(axis=0)
    return np.where((centred * centred * centred).sum(axis=0) > 0, -1.0, 1.0)


def pca(points: Array, count: int) -> Array:
    """The first principal components (rows, count), oriented by `signs`."""
    centred = points - points.mean(axis=0, dtype=np.float64)
    components = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :count]
    oriented: Array = components * signs(components)
    return oriented


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1, in place. A row of zeros has no direction, and stays."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    rows /= np.where(lengths > 0, lengths, 1)[:, None]
    return rows
