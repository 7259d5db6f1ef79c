"""A matrix of bytes, and its products with a few columns of floats.

Most bins of a shallow cell are empty. Leaving them out makes the cost follow the contacts, and not
the cells. With NumPy, a run of 30,000 shallow cells takes a fifth longer (`benchmarks.libraries`).
"""

from typing import Any

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._compute.simd import (
    BYTES,
    LANES,
    add_scaled,
    bit_count,
    bits_above,
    load,
    lowest_bit,
    store,
)
from scuddo._maps import Array

# Work goes by tiles, so that what a tile meets stays in the processor's cache.
_ROWS, _COLUMNS = 1024, 192
# A sparse matrix leaves out entries up to this, a fortieth of a track's peak. They are the tails of
# the smoothing: a third of a shallow cell's entries, with under a thousandth of their squares.
FAINT = 6
# Above this share of other entries, skipping the rest costs more than it saves.
_SPARSE = 0.4
_FLOAT_OF = np.arange(256, dtype=np.float32)
_ONE = np.uint64(1)


class ByteMatrix:
    """A sparse one has two bytes for an entry: its value, and its column within its tile."""

    def __init__(self, dense: Array) -> None:
        self._shape, self._entries = dense.shape, np.ascontiguousarray(dense).reshape(-1)
        self._lengths: Array | None = None
        if (filled := _count(self._entries)) < _SPARSE * dense.size:
            self._lengths = np.empty(len(dense) * -(-dense.shape[1] // _COLUMNS), np.uint8)
            entries = np.empty(filled + len(self._lengths), np.uint16)
            self._entries = entries[: _fill(self._entries, dense.shape, self._lengths, entries)]
        self.nbytes: int = self._entries.nbytes

    def times(self, columns: Array, factors: Array) -> Array:
        """The matrix, with its rows scaled by `factors`, times `columns`. Both are `in_lanes`."""
        out = _zeros(len(columns), self._shape[0])
        for given, own in zip(columns, out, strict=True):
            if self._lengths is None:
                _dense_times(self._entries, self._shape[1], 1, _FLOAT_OF, given, own)
                own *= factors[:, None]
            else:
                _times(self._entries, self._lengths, _FLOAT_OF, factors, given, own)
        return out

    def transposed_times(self, columns: Array, factors: Array) -> Array:
        """The same for the transpose of that scaled matrix."""
        out = _zeros(len(columns), self._shape[1])
        for given, own in zip(columns, out, strict=True):
            if self._lengths is None:
                scaled = np.multiply(given, factors[:, None], out=_zeros(1, len(given))[0])
                _dense_times(self._entries, 1, self._shape[1], _FLOAT_OF, scaled, own)
            else:
                _transposed_times(self._entries, self._lengths, _FLOAT_OF, factors, given, own)
        return out


def in_lanes(columns: Array) -> Array:
    """Columns (rows, m) as float32 (groups, rows, LANES), filled up with zeros."""
    out = _zeros(-(-columns.shape[1] // LANES), len(columns))
    for n, group in enumerate(out):
        own = columns[:, n * LANES : (n + 1) * LANES]
        group[:, : own.shape[1]] = own
    return out


def _zeros(groups: int, rows: int) -> Array:
    """They start on a line of the cache."""
    room = np.zeros((groups * rows + 1) * LANES, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][: len(room) - LANES].reshape(groups, rows, LANES)


@compiled
def _dense_times(
    flat: Array, down: int, across: int, float_of: Array, given: Array, out: Array
) -> None:
    """Entry (i, j) is `flat[i * down + j * across]`. Three rows share each load."""
    last = len(out) - 1
    for top in range(0, len(out), 3 * _COLUMNS):
        for left in range(0, len(given), _COLUMNS):
            for i in range(top, min(top + 3 * _COLUMNS, len(out)), 3):
                j, k = min(i + 1, last), min(i + 2, last)
                one, two, three = load(out, i * LANES), load(out, j * LANES), load(out, k * LANES)
                for n in range(left, min(left + _COLUMNS, len(given))):
                    own, at = load(given, n * LANES), n * across
                    one = add_scaled(one, float_of[flat[np.uint64(at + i * down)]], own)
                    two = add_scaled(two, float_of[flat[np.uint64(at + j * down)]], own)
                    three = add_scaled(three, float_of[flat[np.uint64(at + k * down)]], own)
                store(out, i * LANES, one)
                store(out, j * LANES, two)
                store(out, k * LANES, three)


@compiled
def _count(flat: Array) -> int:
    found = 0
    for at in range(0, len(flat), BYTES):
        found += bit_count(bits_above(FAINT, flat, at, min(len(flat) - at, BYTES)))
    return found


@compiled
def _fill(flat: Array, shape: Any, lengths: Array, entries: Array) -> int:
    """A row's entries in a tile are filled up to an even number, and `lengths` counts the pairs."""
    (rows, width), held, piece = shape, np.uint64(0), np.uint64(0)
    for top in range(0, rows, _ROWS):
        for left in range(0, width, _COLUMNS):
            span = min(_COLUMNS, width - left)
            for row in range(top, min(top + _ROWS, rows)):
                start, first = row * width + left, held
                for at in range(0, span, BYTES):
                    bits = bits_above(FAINT, flat, start + at, min(span - at, BYTES))
                    for _ in range(bit_count(bits)):
                        column = at + lowest_bit(bits)
                        entries[held] = column << 8 | flat[np.uint64(start + column)]
                        held, bits = held + _ONE, bits & bits - _ONE
                entries[held] = 0
                held += held & _ONE
                lengths[piece], piece = (held - first) >> _ONE, piece + _ONE
    return int(held)


@compiled
def _times(
    entries: Array, lengths: Array, float_of: Array, factors: Array, given: Array, out: Array
) -> None:
    at = piece = np.uint64(0)
    nothing = load(np.zeros(LANES, np.float32), 0)
    for top in range(0, len(out), _ROWS):
        for left in range(0, len(given), _COLUMNS):
            tile = given[left:]
            for row in range(top, min(top + _ROWS, len(out))):
                even = odd = nothing
                for _ in range(lengths[piece]):
                    one, two = entries[at], entries[at + _ONE]
                    even = add_scaled(even, float_of[one & 255], load(tile, (one >> 8) * LANES))
                    odd = add_scaled(odd, float_of[two & 255], load(tile, (two >> 8) * LANES))
                    at += _ONE + _ONE
                both = add_scaled(even, np.float32(1), odd)
                store(out, row * LANES, add_scaled(load(out, row * LANES), factors[row], both))
                piece += _ONE


@compiled
def _transposed_times(
    entries: Array, lengths: Array, float_of: Array, factors: Array, given: Array, out: Array
) -> None:
    at = piece = np.uint64(0)
    nothing = load(np.zeros(LANES, np.float32), 0)
    for top in range(0, len(given), _ROWS):
        for left in range(0, len(out), _COLUMNS):
            tile = out[left:]
            for row in range(top, min(top + _ROWS, len(given))):
                own = add_scaled(nothing, factors[row], load(given, row * LANES))
                for _ in range(lengths[piece]):
                    for entry in (entries[at], entries[at + _ONE]):
                        place = (entry >> 8) * LANES
                        store(
                            tile, place, add_scaled(load(tile, place), float_of[entry & 255], own)
                        )
                    at += _ONE + _ONE
                piece += _ONE
