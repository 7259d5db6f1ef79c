"""A short cut for rows that are all alike, unquoted, and have numbers of digits alone.

That is nearly every block of a real file. Arrow's parser, which takes any other, would be half the
cost of reading, and takes over twice as long on these. Nothing here checks a bound, so run
`python -m tests.inputs.fuzz_tidy` after any change.
"""

import codecs
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from scuddo._compute.jit import compiled
from scuddo._compute.simd import BYTES, bit_count, lowest_bit, matches, put_word, word
from scuddo._genome.maps import Array

_UNUSED, _NUMBER, _LABEL, _TEXT = range(4)
_LINE, _RETURN, _QUOTE = 10, 13, 34
_MOST_DIGITS = 15
_SLOTS, _AT_ONCE = 1024, 256
_U = np.uint64
_ONE, _ALL, _MIXER = _U(1), ~_U(0), _U(0x9E3779B97F4A7C15)
_EACH_BYTE = _ALL // _U(255)


def parse_tidy(text: bytes, roles: Sequence[str], delimiter: str, types: Mapping[str, Any]) -> Any:
    """The table that Arrow would give, of the columns in `types`, or None for other rows."""
    if not text.endswith(b"\n") or text.startswith(codecs.BOM_UTF8) or len(text) >= 2**31:
        return None
    # Wide loads may reach into the margins.
    data = np.empty(len(text) + 2 * BYTES, np.uint8)
    data[:BYTES], data[BYTES:-BYTES], data[-BYTES:] = 0, np.frombuffer(text, np.uint8), 0
    rows, kinds = count_lines(text), np.array([_kind(types.get(role)) for role in roles])
    places = np.eye(4, dtype=int)[kinds].cumsum(axis=0)[np.arange(len(kinds)), kinds] - 1
    counts = np.bincount(kinds, minlength=4)
    numbers = np.empty((counts[_NUMBER], rows), np.int64)
    texts = np.empty((counts[_TEXT], len(data)), np.uint8)
    codes, offsets = (np.empty((counts[kind], rows + 1), np.int32) for kind in (_LABEL, _TEXT))
    firsts = np.zeros((counts[_LABEL], _SLOTS // 2, 2), np.int64)
    if not _parse(data, ord(delimiter), kinds, places, numbers, codes, firsts, offsets, texts):
        return None
    columns = {}
    for role, kind in types.items():
        n = places[c := roles.index(role)]
        if kinds[c] == _TEXT:
            columns[role] = _array(kind, rows, offsets[n], texts[n, : offsets[n, -1]])
        elif kinds[c] == _LABEL:
            words = [data[a:b].tobytes() for a, b in firsts[n, firsts[n, :, 0] > 0].tolist()]
            cuts = np.cumsum([0, *map(len, words)], dtype=np.int32)
            labels = _array(pa.binary(), len(words), cuts, b"".join(words))
            columns[role] = pa.DictionaryArray.from_arrays(
                _array(pa.int32(), rows, codes[n]), labels, safe=False
            )
        else:
            columns[role] = _array(
                kind, rows, numbers[n] if kind == pa.int64() else numbers[n] * 1.0
            )
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def count_lines(text: bytes) -> int:
    whole = len(text) - len(text) % BYTES
    return _count(np.frombuffer(text, np.uint8, whole), _LINE) + text.count(b"\n", whole)


def _kind(arrow_type: Any) -> int:
    if arrow_type is None:
        return _UNUSED
    if pa.types.is_dictionary(arrow_type):
        return _LABEL
    return _TEXT if arrow_type == pa.binary() else _NUMBER


def _array(kind: Any, length: int, *buffers: Any) -> Any:
    """`pa.array` would import pandas."""
    return pa.Array.from_buffers(kind, length, [None, *map(pa.py_buffer, buffers)])


@compiled
def _count(data: Array, byte: int) -> int:
    count = 0
    for at in range(0, len(data), BYTES):
        count += bit_count(matches(data, at, byte))
    return count


@compiled
def _parse(
    data: Array,
    delimiter: int,
    kinds: Array,
    places: Array,
    numbers: Array,
    codes: Array,
    firsts: Array,
    offsets: Array,
    texts: Array,
) -> bool:
    """Column c goes to row `places[c]` of the arrays of its kind, some rows at a time.

    `firsts` (labels, codes, 2) gets the place of each label's first use.
    """
    width, rows = len(kinds), numbers.shape[1]
    slots = np.full((len(codes), _SLOTS), -1, np.int32)
    keys, known = np.zeros((len(codes), _SLOTS), np.uint64), np.zeros(len(codes), np.int64)
    room = np.empty((3, _AT_ONCE), np.uint64)
    # Where each field ends, after the end of the one before the first.
    ends = np.empty(_AT_ONCE * width + 2 * BYTES, np.uint32)
    ends[0], held, at, offsets[:, 0] = BYTES - 1, 1, BYTES, 0
    for top in range(0, rows, _AT_ONCE):
        count = min(_AT_ONCE, rows - top)
        fields = count * width
        while held <= fields:
            if at >= len(data) - BYTES or matches(data, at, _QUOTE) | matches(data, at, _RETURN):
                return False
            bits = matches(data, at, delimiter) | matches(data, at, _LINE)
            first, held = held, held + bit_count(bits)
            while bits:
                for n in range(12):
                    ends[_U(first + n)], bits = at + lowest_bit(bits), bits & bits - _ONE
                first += 12
            at += BYTES
        # As the lines were counted, no other field can end with one.
        for row in range(1, count + 1):
            if data[ends[_U(row * width)]] != _LINE:
                return False
        for c in range(width):
            field_ends, n, is_tidy = ends[c:], places[c], True
            if kinds[c] == _NUMBER:
                is_tidy = _numbers(data, field_ends, width, room, numbers[n, top : top + count])
            elif kinds[c] == _TEXT:
                _texts(data, field_ends, width, offsets[n, top : top + count + 1], texts[n])
            elif kinds[c] == _LABEL:
                out = codes[n, top : top + count]
                known[n] = _labels(
                    data, field_ends, width, slots[n], keys[n], firsts[n], known[n], out
                )
                is_tidy = known[n] > 0
            if not is_tidy:
                return False
        for n in range(held - fields):
            ends[n] = ends[fields + n]
        held -= fields
    return True


@compiled
def _numbers(data: Array, ends: Array, width: int, room: Array, out: Array) -> bool:
    """The sixteen bytes before each field's end are fetched first, so that the rest is in bulk."""
    lengths, upper, lower = room[0], room[1], room[2]
    for row in range(len(out)):
        stop = np.int64(ends[_U(row * width + 1)])
        lengths[row] = stop - ends[_U(row * width)] - 1
        upper[row], lower[row] = word(data, stop - 16), word(data, stop - 8)
    faults = _U(0)
    for row in range(len(out)):
        length = np.int64(lengths[row])
        high, not_high = _eight_digits(upper[row], length - 8)
        low, not_low = _eight_digits(lower[row], length)
        out[row] = high * _U(10**8) + low
        faults |= not_high | not_low | _U(_U(length - 1) >= _U(_MOST_DIGITS))
    return not faults


@compiled
def _eight_digits(held: np.uint64, count: np.int64) -> tuple[np.uint64, np.uint64]:
    """The number in the last `count` bytes of a word, and a bit for each that is no digit."""
    spare = _U(4 * min(max(8 - int(count), 0), 8))
    digits = (held ^ _U(48) * _EACH_BYTE) & _ALL << spare << spare
    faults = (digits | digits + _U(118) * _EACH_BYTE) & _U(128) * _EACH_BYTE
    digits = (digits * _U(10) + (digits >> _U(8))) & _U(0x00FF00FF00FF00FF)
    digits = (digits * _U(100) + (digits >> _U(16))) & _U(0x0000FFFF0000FFFF)
    return (digits * _U(10**4) + (digits >> _U(32))) & _U(0xFFFFFFFF), faults


@compiled
def _texts(data: Array, ends: Array, width: int, offsets: Array, out: Array) -> None:
    held = np.int64(offsets[0])
    for row in range(len(offsets) - 1):
        start = ends[_U(row * width)] + 1
        length = ends[_U(row * width + 1)] - start
        at = 0
        while at < length:
            for n in range(3):
                put_word(out, held + at + 8 * n, word(data, start + at + 8 * n))
            at += 24
        offsets[row + 1] = held = held + length


@compiled
def _labels(
    data: Array,
    ends: Array,
    width: int,
    slots: Array,
    keys: Array,
    firsts: Array,
    known: int,
    out: Array,
) -> int:
    """Number the distinct values. Returns how many are known by now, or 0 if they are too many."""
    for row in range(len(out)):
        start, stop = ends[_U(row * width)] + 1, np.int64(ends[_U(row * width + 1)])
        length = stop - start
        if length < 8:
            # The key is the value itself, under a bit that tells its length.
            mark = _ONE << _U(8 * length)
            key = word(data, start) & mark - _ONE | mark
        else:
            key = _U(0)
            for at in range(start, stop):
                key = (key ^ key >> _U(32) ^ _U(data[_U(at)])) * _MIXER
            key |= _ONE << _U(63)
        slot = key * _MIXER >> _U(54)
        while slots[slot] >= 0 and keys[slot] != key:
            slot = (slot + _ONE) & _U(_SLOTS - 1)
        if slots[slot] < 0:
            if known == len(firsts):
                return 0
            slots[slot], keys[slot], firsts[known, 0], firsts[known, 1] = known, key, start, stop
            known += 1
        code = out[row] = slots[slot]
        if length > 7:
            first = firsts[code, 0]
            if firsts[code, 1] - first != length:
                return 0
            for i in range(length):
                if data[_U(first + i)] != data[_U(start + i)]:
                    return 0
    return known
