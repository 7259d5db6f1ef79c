"""A short cut for rows that are all alike, unquoted, and have numbers of digits alone.

That is nearly every block of a real file. Arrow's parser, which takes any other, would be half the
cost of reading, and takes over twice as long on these.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from scuddo._jit import compiled
from scuddo._maps import Array

_ONE, _LINE, _ZERO = np.uint64(1), 10, np.uint64(48)
_MOST_DIGITS = 15
_SLOTS = 1024
# For each byte, its bits, and the places after those that are set.
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
_AFTER = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.uint32) + 1
_SET = _BITS.sum(axis=1, dtype=np.uint64)


def parse_tidy(text: bytes, roles: Sequence[str], delimiter: str, types: Mapping[str, Any]) -> Any:
    """The table that Arrow would give, of the columns in `types`, or None for other rows."""
    if not text.endswith(b"\n") or b'"' in text or len(text) >= 2**31:
        return None
    data = np.frombuffer(text, np.uint8)
    is_end = data == _LINE
    rows = int(np.count_nonzero(is_end))
    is_end |= data == ord(delimiter)
    if np.count_nonzero(is_end) != rows * len(roles):
        return None
    cuts = np.empty(rows * len(roles) + 9, np.uint32)
    _cut(np.packbits(is_end), _AFTER, _SET, cuts)
    if (data.take(cuts[len(roles) : -8 : len(roles)] - 1) != _LINE).any():
        return None
    columns = {}
    for role, kind in types.items():
        field = (data, cuts, roles.index(role), len(roles))
        if kind == pa.binary():
            offsets, held = np.empty(rows + 1, np.int32), np.empty(len(data), np.uint8)
            _texts(*field, offsets, held)
            columns[role] = _array(kind, rows, offsets, held[: offsets[-1]])
        elif pa.types.is_dictionary(kind):
            codes, firsts = np.empty(rows, np.int32), np.empty((_SLOTS // 2, 2), np.int64)
            if not (count := _labels(*field, codes, firsts)):
                return None
            words = [text[start:stop] for start, stop in firsts[:count].tolist()]
            offsets = np.cumsum([0, *map(len, words)], dtype=np.int32)
            labels = _array(pa.binary(), count, offsets, b"".join(words))
            columns[role] = pa.DictionaryArray.from_arrays(
                _array(pa.int32(), rows, codes), labels, safe=False
            )
        else:
            numbers = np.empty(rows, np.int64)
            if not _numbers(*field, numbers):
                return None
            columns[role] = _array(kind, rows, numbers if kind == pa.int64() else numbers * 1.0)
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _array(kind: Any, length: int, *buffers: Any) -> Any:
    """`pa.array` would import pandas."""
    return pa.Array.from_buffers(kind, length, [None, *map(pa.py_buffer, buffers)])


@compiled
def _cut(ends: Array, after: Array, counts: Array, cuts: Array) -> None:
    """Note where each field starts, from a bit for each byte that says whether it ends one."""
    cuts[0], fields = 0, _ONE
    for word in range(len(ends)):
        bits = ends[word]
        for n in range(4):
            cuts[fields + np.uint64(n)] = 8 * word + after[bits, n]
        if counts[bits] > 4:
            for n in range(4, 8):
                cuts[fields + np.uint64(n)] = 8 * word + after[bits, n]
        fields += counts[bits]


@compiled
def _numbers(data: Array, cuts: Array, column: int, width: int, out: Array) -> bool:
    for row in range(len(out)):
        field = np.uint64(row * width + column)
        start, stop = np.uint64(cuts[field]), cuts[field + _ONE] - _ONE
        value = largest = np.uint64(0)
        for at in range(start, stop):
            digit = data[at] - _ZERO
            value, largest = value * np.uint64(10) + digit, max(largest, digit)
        if largest > 9 or not 0 < stop - start <= _MOST_DIGITS:
            return False
        out[row] = value
    return True


@compiled
def _texts(data: Array, cuts: Array, column: int, width: int, offsets: Array, out: Array) -> None:
    offsets[0] = held = np.uint64(0)
    for row in range(len(offsets) - 1):
        field = np.uint64(row * width + column)
        for at in range(np.uint64(cuts[field]), cuts[field + _ONE] - _ONE):
            out[held] = data[at]
            held += _ONE
        offsets[row + 1] = held


@compiled
def _labels(data: Array, cuts: Array, column: int, width: int, codes: Array, firsts: Array) -> int:
    """Number the distinct values, and note where each first is. Returns 0 if they are many."""
    slots, keys, count = np.full(_SLOTS, -1, np.int32), np.zeros(_SLOTS, np.uint64), 0
    for row in range(len(codes)):
        field = np.uint64(row * width + column)
        start, stop = np.uint64(cuts[field]), cuts[field + _ONE] - _ONE
        # Up to seven bytes, the key is the value itself.
        key = _ONE
        for at in range(start, stop):
            key = key * np.uint64(257) + data[at]
        slot = key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(54)
        while slots[slot] >= 0 and keys[slot] != key:
            slot = (slot + _ONE) & np.uint64(_SLOTS - 1)
        if slots[slot] < 0:
            if count == len(firsts):
                return 0
            slots[slot], keys[slot], firsts[count, 0], firsts[count, 1] = count, key, start, stop
            count += 1
        code = codes[row] = slots[slot]
        first, length = firsts[code, 0], np.int64(stop - start)
        if firsts[code, 1] - first != length:
            return 0
        for i in range(length if length > 7 else 0):
            if data[first + i] != data[np.int64(start) + i]:
                return 0
    return count
