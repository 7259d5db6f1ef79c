"""The linear kernels of the tracks: formed for few cells, and only ever multiplied for many.

Their diagonals are zero. A cell's product with itself holds its own noise, which would single out
shallow cells.
"""

from collections.abc import Callable

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._maps import Array
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.products import ByteMatrix


class Track:
    """One band of one fold, from the bytes `raw` (cells, bins), which it does not keep.

    A cell's row is centred and scaled to length 1. The direction of the average landmark is then
    taken out, as how closely a cell matches it says how deep the cell is, not what it is.
    """

    def __init__(self, raw: Array, landmarks: int) -> None:
        raw = np.ascontiguousarray(raw)
        self._means, self._scale, self._along = np.empty((3, len(raw)), np.float32)
        total = np.zeros((1, raw.shape[1]))
        _normalise(raw, landmarks, self._means, self._scale, total[0])
        self._shared = unit_rows(total)[0].astype(np.float32)
        _project(raw, self._means, self._scale, self._shared, self._along)
        self.own: Array = (self._scale > 0) - self._along**2

    def kernel(self, raw: Array) -> Array:
        """Among the first cells, of which these are the bytes: (cells, cells)."""
        rows = raw - self._means[: len(raw), None]
        rows *= self._scale[: len(raw), None]
        rows -= np.outer(self._along[: len(raw)], self._shared)
        kernel: Array = rows @ rows.T
        np.fill_diagonal(kernel, 0)
        return kernel

    def multiply(self, raw: ByteMatrix, columns: Array, factor: float) -> Array:
        """`factor` times the kernel of all cells, with `own` on its diagonal, times `columns`.

        They and the product are `in_lanes`.
        """
        loadings = raw.transposed_times(columns, self._scale)
        loadings -= loadings.sum(axis=1, keepdims=True) / max(len(self._shared), 1)
        loadings -= self._shared[:, None] * (self._shared @ loadings)[:, None]
        return raw.times(loadings, self._scale * np.float32(factor))


@compiled
def _normalise(raw: Array, landmarks: int, means: Array, scale: Array, total: Array) -> None:
    """Each row's mean and 1 over its centred length, and the `total` of the landmarks' rows."""
    width = max(raw.shape[1], 1)
    for cell in range(len(raw)):
        row, plain, squares = raw[cell], np.int64(0), np.int64(0)
        for i in range(len(row)):
            plain += np.int64(row[i])
            squares += np.int64(row[i]) * np.int64(row[i])
        spread = (squares * width - plain * plain) / width
        mean, factor = plain / width, 1 / np.sqrt(spread) if spread > 0 else 0.0
        means[cell], scale[cell] = mean, factor
        for i in range(len(row) if cell < landmarks else 0):
            total[i] += (row[i] - mean) * factor


@compiled
def _project(raw: Array, means: Array, scale: Array, direction: Array, out: Array) -> None:
    for cell in range(len(raw)):
        row, mean, total = raw[cell], means[cell], np.float32(0)
        for i in range(len(row)):
            total += (np.float32(row[i]) - mean) * direction[i]
        out[cell] = total * scale[cell]


def centred(multiply: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The product with the same kernel, once the cells' mean is at the origin."""

    def product(columns: Array) -> Array:
        total: Array = multiply(columns - columns.mean(axis=0))
        total -= total.mean(axis=0)
        return total

    return product


def factor_product(rows: Array) -> Callable[[Array], Array]:
    """The product with the kernel of these features (cells, width)."""
    own = np.vecdot(rows, rows)[:, None]
    return lambda columns: rows @ (rows.T @ columns) - own * columns
