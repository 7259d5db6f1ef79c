"""A sparse matrix of four bytes an entry, and its products with a block of dense columns.

SciPy's CSR takes eight bytes, and its products are slower. Both are most of what a large run of the
refined method needs (docs/performance.md).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from scuddo._compute.jit import compiled
from scuddo._compute.simd import LANES, add_scaled, load, store
from scuddo._genome.maps import Array


@dataclass(frozen=True)
class CompactCsr:
    """`indptr`, `indices` and `data` as in SciPy, but with `data` as `to_bfloat16` gives it."""

    indptr: Array
    indices: Array
    data: Array
    width: int

    def __len__(self) -> int:
        return len(self.indptr) - 1

    def rows(self, start: int, stop: int) -> Any:
        """These rows as SciPy's `csr_array`, of float32."""
        indptr = self.indptr[start : stop + 1]
        entries = slice(indptr[0], indptr[-1])
        data = (self.data[entries].astype(np.uint32) << 16).view(np.float32)
        parts = data, self.indices[entries].astype(np.int32), (indptr - indptr[0]).astype(np.int32)
        return sparse.csr_array(parts, (len(indptr) - 1, self.width))

    def times(self, block: Array) -> Array:
        """The product (rows, LANES) with a float32 `block` (width, LANES)."""
        out = np.zeros((len(self), LANES), np.float32)
        _times(self.indptr, self.indices, self.data, _flat(block, self.width), out.reshape(-1))
        return out

    def transposed_times(self, block: Array) -> Array:
        """The transpose's product (width, LANES) with a float32 `block` (rows, LANES)."""
        out, flat = np.zeros((self.width, LANES), np.float32), _flat(block, len(self))
        _transposed_times(self.indptr, self.indices, self.data, flat, out.reshape(-1))
        return out

    def filtered_moments(self, filters: Any) -> tuple[Array, Array]:
        """The sum of squares and the sum (rows,) of each row of `self @ filters`.

        `filters` (width, any) is sparse and local, so the sum of squares is a quadratic form with
        a banded matrix. That is several times faster than forming the product.
        """
        filters = filters.astype(float)
        upper = sparse.triu(filters @ filters.T, format="coo")
        offsets = upper.col - upper.row
        bands = np.zeros((self.width, offsets.max(initial=0) + 1))
        bands[upper.row, offsets] = upper.data * np.where(offsets, 2, 1)
        squares, totals = np.zeros((2, len(self)))
        _moments(self.indptr, self.indices, self.data, bands, filters.sum(axis=1), squares, totals)
        return squares, totals


def to_bfloat16(values: Array) -> Array:
    """The upper half of each float32, rounded, as uint16: the same range, to within 0.4%."""
    bits: Array = (values.astype(np.float32).view(np.uint32) + 0x8000 >> 16).astype(np.uint16)
    return bits


def index_type(width: int) -> Any:
    return np.uint16 if width <= 2**16 else np.uint32


def assemble(
    parts: Sequence[tuple[Array, CompactCsr]], rows: int, width: int, allocate: Any = np.empty
) -> CompactCsr:
    """One matrix from `parts`: each the rows that it fills, and its entries for them.

    Parts that share a row must not share a column. Their entries follow each other in it.
    `allocate(shape, dtype)` gives the room.
    """
    indptr = np.zeros(rows + 1, np.int64)
    for places, part in parts:
        indptr[1:][places] += np.diff(part.indptr)
    np.cumsum(indptr, out=indptr)
    shape, filled = (int(indptr[-1]),), indptr[:-1].copy()
    indices, data = allocate(shape, index_type(width)), allocate(shape, np.uint16)
    for places, part in parts:
        _copy_rows(part.indptr, part.indices, part.data, places, filled, indices, data)
    return CompactCsr(indptr, indices, data, width)


def in_blocks(columns: Array) -> list[Array]:
    """`columns` (rows, m) as float32 blocks (rows, LANES). The last is filled up with zeros."""
    blocks = []
    for start in range(0, columns.shape[1], LANES):
        part = columns[:, start : start + LANES]
        blocks.append(np.zeros((len(columns), LANES), np.float32))
        blocks[-1][:, : part.shape[1]] = part
    return blocks


def _flat(block: Array, rows: int) -> Array:
    if block.shape != (rows, LANES):
        raise ValueError(f"a block of {(rows, LANES)} is needed, and this is {block.shape}")
    return np.ascontiguousarray(block, np.float32).reshape(-1)


@compiled
def _copy_rows(
    indptr: Array,
    indices: Array,
    data: Array,
    places: Array,
    filled: Array,
    to_indices: Array,
    to_data: Array,
) -> None:
    for row in range(len(places)):
        at = filled[places[row]]
        for entry in range(indptr[row], indptr[row + 1]):
            to_indices[at], to_data[at] = indices[entry], data[entry]
            at += 1
        filled[places[row]] = at


@compiled
def _moments(
    indptr: Array,
    indices: Array,
    data: Array,
    bands: Array,
    sums: Array,
    squares: Array,
    totals: Array,
) -> None:
    reach = np.uint64(bands.shape[1])
    dense = np.zeros(len(bands) + bands.shape[1])
    for row in range(len(indptr) - 1):
        first, last = np.uint64(indptr[row]), np.uint64(indptr[row + 1])
        for entry in range(first, last):
            dense[indices[entry]] = np.uint32(data[entry] << 16).view(np.float32)
        square = total = 0.0
        for entry in range(first, last):
            column, near = np.uint64(indices[entry]), 0.0
            for offset in range(reach):
                near += bands[column, offset] * dense[column + offset]
            square += near * dense[column]
            total += sums[column] * dense[column]
        squares[row], totals[row] = square, total
        for entry in range(first, last):
            dense[indices[entry]] = 0


@compiled
def _times(indptr: Array, indices: Array, data: Array, block: Array, out: Array) -> None:
    for row in range(len(indptr) - 1):
        total = load(out, row * LANES)
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            value = np.uint32(data[entry] << 16).view(np.float32)
            total = add_scaled(total, value, load(block, np.int64(indices[entry]) * LANES))
        store(out, row * LANES, total)


@compiled
def _transposed_times(indptr: Array, indices: Array, data: Array, block: Array, out: Array) -> None:
    for row in range(len(indptr) - 1):
        lanes = load(block, row * LANES)
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            value = np.uint32(data[entry] << 16).view(np.float32)
            at = np.int64(indices[entry]) * LANES
            store(out, at, add_scaled(load(out, at), value, lanes))
