"""Sorted pixels as bytes: about three for each, where the arrays take twelve.

A pixel is one to three variable-length integers. The first holds its distance from the last
pixel of its row (or from the diagonal) and two flags. The others are the step to its row, and
its count, if those are not 0 and 1.
"""

from typing import NamedTuple

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

# One entry of the upper triangle of a whole genome.
GENOME_PIXEL = np.dtype([("bin1", "<u4"), ("bin2", "<u4"), ("count", "<f4")])
# A key is bin1 << 32 | bin2, with this added if the bins are on two chromosomes.
BETWEEN_BIT = 1 << 62
_MOST_BYTES = 16
_FEW = 24


class Packed(NamedTuple):
    """`pixels` and `sizes` (cells, 2) count the pixels and bytes of each cell's two sections.

    The first section has the contacts within chromosomes, and the second those between them.
    """

    data: Array
    pixels: Array
    sizes: Array

    def take(self, rows: Array) -> "Packed":
        stops = self.sizes.sum(axis=1, dtype=np.int64).cumsum()
        sizes = self.sizes[rows].sum(axis=1, dtype=np.int64)
        data = np.empty(sizes.sum(), np.uint8)
        copy_ranges(self.data, stops[rows] - sizes, sizes, data)
        return Packed(data, self.pixels[rows], self.sizes[rows])


def join(parts: list[Packed]) -> Packed:
    return Packed(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def pack(stops: Array, keys: Array, counts: Array) -> Packed:
    """Pack cells whose keys end at `stops`. Keys may repeat, and are sorted in place."""
    pixels, sizes = np.zeros((2, len(stops), 2), np.uint32)
    starts = np.r_[0, stops[:-1]]
    for cell in np.flatnonzero(_sort_few(stops, keys, counts)).tolist():
        rows = slice(starts[cell], stops[cell])
        if (counts[rows] == counts[rows.start]).all():
            keys[rows].sort()
        else:
            order = keys[rows].argsort()
            keys[rows], counts[rows] = keys[rows][order], counts[rows][order]
    data = np.empty(_MOST_BYTES * len(keys), np.uint8)
    return Packed(data[: _encode(stops, keys, counts, data, pixels, sizes)].copy(), pixels, sizes)


def unpack(data: Array, pixels: Array, bin_of: Array) -> tuple[Array, Array]:
    """Each section's number of pixels, and those, from sections of `pixels` (n,) laid end to end.

    `bin_of` gives each stored bin's new one, or -1. Pixels that then coincide are added up.
    """
    lengths, out = np.zeros(len(pixels), np.int64), np.empty(pixels.sum(), GENOME_PIXEL)
    if bin_of.max() + 1 == np.count_nonzero(bin_of >= 0):
        _decode_apart(data, np.ascontiguousarray(pixels), bin_of, lengths, out)
    else:
        _decode(data, np.ascontiguousarray(pixels), bin_of, bin_of.max() + 1, lengths, out)
    return lengths, out[: lengths.sum()]


@compiled
def copy_ranges(data: Array, starts: Array, sizes: Array, out: Array) -> None:
    at = 0
    for n in range(len(starts)):
        source, target = data[starts[n] :], out[at:]
        for i in range(sizes[n]):
            target[i] = source[i]
        at += sizes[n]


@compiled
def _sort_few(stops: Array, keys: Array, counts: Array) -> Array:
    """Sort the cells that have few keys, and mark the others that are not in order."""
    unsorted, start = np.zeros(len(stops), np.bool_), 0
    for cell in range(len(stops)):
        for i in range(start + 1, stops[cell]):
            key, count, j = keys[i], counts[i], i
            if key < keys[i - 1] and stops[cell] - start > 8 * _FEW:
                unsorted[cell] = True
                break
            while j > start and keys[j - 1] > key:
                keys[j], counts[j] = keys[j - 1], counts[j - 1]
                j -= 1
            keys[j], counts[j] = key, count
        start = stops[cell]
    return unsorted


@compiled
def _encode(
    stops: Array, keys: Array, counts: Array, data: Array, pixels: Array, sizes: Array
) -> int:
    words, real = np.empty(3, np.int64), np.empty(1, np.float32)
    bits = real.view(np.uint32)
    at = i = 0
    for cell in range(len(stops)):
        for section in range(2):
            first, row, column, held = at, 0, 0, 0
            while i < stops[cell] and (section or keys[i] < BETWEEN_BIT):
                key, total = keys[i], 0.0
                while i < stops[cell] and keys[i] == key:
                    total += counts[i]
                    i += 1
                if total == 0:
                    continue
                bin1, bin2, n = key >> 32 & 0x3FFFFFFF, key & 0xFFFFFFFF, 1
                words[0] = (bin2 - (column if bin1 == row else bin1)) << 2
                if bin1 != row:
                    words[0] |= 1
                    words[n], n = bin1 - row, n + 1
                if total != 1:
                    words[0] |= 2
                    real[0] = total
                    is_whole = total < 2**24 and total == int(total)
                    words[n], n = int(total) << 1 if is_whole else int(bits[0]) << 1 | 1, n + 1
                for w in range(n):
                    word = words[w]
                    while word > 127:
                        data[at], word, at = word & 127 | 128, word >> 7, at + 1
                    data[at], at = word, at + 1
                row, column, held = bin1, bin2, held + 1
            pixels[cell, section], sizes[cell, section] = held, at - first
    return at


@compiled
def _decode_apart(data: Array, pixels: Array, bin_of: Array, lengths: Array, out: Array) -> None:
    """`_decode` where no two bins are joined, which needs no sums."""
    bits = np.empty(1, np.uint32)
    real = bits.view(np.float32)
    at = done = 0
    for section in range(len(pixels)):
        first, row, column = done, 0, 0
        for _ in range(pixels[section]):
            flags, step, count = data[at] & 3, 0, 1.0
            for w in range(3):
                if w == 0 or flags & w:
                    word, shift = data[at] & 127, 7
                    while data[at] > 127:
                        at += 1
                        word, shift = word | (data[at] & 127) << shift, shift + 7
                    at += 1
                    if w == 0:
                        step = word >> 2
                    elif w == 1:
                        row = column = row + word
                    else:
                        bits[0] = word >> 1
                        count = real[0] if word & 1 else word >> 1
            column += step
            bin1, bin2 = bin_of[row], bin_of[column]
            out[done].bin1, out[done].bin2, out[done].count = bin1, bin2, count
            done += bin1 >= 0 and bin2 >= 0
        lengths[section] = done - first


@compiled
def _decode(
    data: Array, pixels: Array, bin_of: Array, bins: int, lengths: Array, out: Array
) -> None:
    sums, touched = np.zeros(bins), np.empty(bins, np.int64)
    words, bits = np.zeros(3, np.int64), np.empty(1, np.uint32)
    real = bits.view(np.float32)
    at = done = 0
    for section in range(len(pixels)):
        first, row, column, current, seen = done, 0, 0, -1, 0
        for p in range(pixels[section] + 1):
            target, count = -2, 1.0
            if p < pixels[section]:
                w, n = 0, 1
                while w < n:
                    word, shift = 0, 0
                    while data[at] > 127:
                        word, shift, at = (
                            word | (data[at] & 127) << shift,
                            shift + 7,
                            at + 1,
                        )
                    words[w], at = word | (data[at] & 127) << shift, at + 1
                    w, n = w + 1, 1 + (words[0] & 1) + (words[0] >> 1 & 1)
                if words[0] & 1:
                    row = column = row + words[1]
                column += words[0] >> 2
                if words[0] & 2:
                    bits[0] = words[n - 1] >> 1
                    count = real[0] if words[n - 1] & 1 else words[n - 1] >> 1
                target = bin_of[row]
            if target != current and seen:
                if seen > 1:
                    _order(touched, seen, sums)
                for t in range(seen):
                    other, pixel = touched[t], out[done + t]
                    pixel.bin1, pixel.bin2, pixel.count = current, other, sums[other]
                    sums[other] = 0
                done, seen = done + seen, 0
            current = target
            other = bin_of[column]
            if target >= 0 and other >= 0:
                if sums[other] == 0:
                    touched[seen], seen = other, seen + 1
                sums[other] += count
        lengths[section] = done - first


@compiled
def _order(touched: Array, seen: int, sums: Array) -> None:
    """Sort the first `seen` of `touched`, which are the places where `sums` is not zero."""
    if seen > _FEW:
        low, high = touched[:seen].min(), touched[:seen].max()
        if 4 * (high - low) < seen * seen:
            n = 0
            for other in range(low, high + 1):
                if sums[other] != 0:
                    touched[n], n = other, n + 1
            return
    for i in range(1, seen):
        other, j = touched[i], i
        while j and touched[j - 1] > other:
            touched[j], j = touched[j - 1], j - 1
        touched[j] = other
