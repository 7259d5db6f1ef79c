"""The linear kernels of the tracks: formed for few cells, and only ever multiplied for many.

Their diagonals are zero. A cell's product with itself holds its own noise, which would single out
shallow cells.
"""

from collections.abc import Callable, Iterator

import numpy as np

from scuddo._maps import Array
from scuddo.embedding.linear import unit_rows

_TILE_VALUES = 400_000


class Track:
    """One band of one fold, in all cells. `load` gives its bytes, and may read them from disk.

    A cell's row is centred and scaled to length 1. The direction of the average landmark is then
    taken out, as how closely a cell matches it says how deep the cell is, not what it is.
    """

    def __init__(self, load: Callable[[], Array], landmarks: int) -> None:
        self._load, raw = load, load()
        self._width = raw.shape[1]
        total = np.zeros(self._width)
        for _, tile in self._tiles(raw[:landmarks]):
            total += unit_rows(_centred(tile)).sum(axis=0)
        self._shared = unit_rows(total[None])[0].astype(np.float32)
        self._scale, self._along = np.empty((2, len(raw)), np.float32)
        for rows, tile in self._tiles(raw):
            length = np.sqrt(np.vecdot(_centred(tile), tile))
            self._scale[rows] = 1 / np.where(length > 0, length, np.inf)
            self._along[rows] = tile @ self._shared * self._scale[rows]
        self.own: Array = (self._scale > 0) - self._along**2

    def _tiles(self, raw: Array) -> Iterator[tuple[slice, Array]]:
        step = max(_TILE_VALUES // max(self._width, 1), 96)
        for start in range(0, len(raw), step):
            yield slice(start, start + step), raw[start : start + step].astype(np.float32)

    def kernel(self, cells: int) -> Array:
        """Among the first `cells`: (cells, cells)."""
        rows = _centred(self._load()[:cells].astype(np.float32))
        rows *= self._scale[:cells, None]
        rows -= np.outer(self._along[:cells], self._shared)
        kernel: Array = rows @ rows.T
        np.fill_diagonal(kernel, 0)
        return kernel

    def multiply(self, columns: Array) -> Array:
        """The kernel of all cells times `columns` (cells, m)."""
        raw, scaled = self._load(), columns * self._scale[:, None]
        loadings = np.zeros((columns.shape[1], self._width), np.float32)
        for rows, tile in self._tiles(raw):
            loadings += scaled[rows].T @ tile
        _centred(loadings)
        loadings -= np.outer(loadings @ self._shared, self._shared)
        product: Array = np.empty_like(scaled)
        for rows, tile in self._tiles(raw):
            product[rows] = tile @ loadings.T
        product *= self._scale[:, None]
        product -= self.own[:, None] * columns
        return product


def _centred(rows: Array) -> Array:
    """Centre each row, in place."""
    rows -= rows.sum(axis=1, keepdims=True) / max(rows.shape[1], 1)
    return rows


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
