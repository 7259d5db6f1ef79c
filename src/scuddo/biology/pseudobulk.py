"""Pseudobulk maps: cells added up into one sparse map of the genome, at several bin sizes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._compute.simd import lowest_bit
from scuddo._genome.maps import Array, Layout, Pixels

Zeros = Callable[[tuple[int, ...], Any], Array]

_MULTIPLES = (1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000)
_COARSEST = 10_000_000
_MERGE_FROM_PIXELS = 2**24
# A cell dominates its group with this many times the median depth, and this share of the contacts.
_DOMINANT_DEPTH, _DOMINANT_SHARE = 5, 0.1


def zoom_resolutions(stored: int, wanted: int) -> list[int]:
    """The bin sizes of an `.mcool`, from the stored one up, with the `wanted` one among them."""
    return sorted({stored, wanted, *(stored * n for n in _MULTIPLES if stored * n <= _COARSEST)})


def pixel_keys(layout: Layout, lengths: Array, pixels: Array, between: Array) -> Pixels:
    """The pixels within chromosomes, cut by `lengths` (cells, chromosomes), and those `between`."""
    origin = np.cumsum((0, *layout.bins))
    keys = np.repeat(np.tile(origin[:-1] * (origin[-1] + 1), len(lengths)), lengths.ravel())
    keys += pixels["row"] * origin[-1] + pixels["col"]
    across = between["bin1"] * origin[-1] + between["bin2"]
    counts = np.concatenate([pixels["count"], between["count"]], dtype=np.float64)
    return np.concatenate([keys, across]), counts


def sum_duplicates(keys: Array, counts: Array) -> Pixels:
    """Sorted keys, each once, with the sums of their counts as float64."""
    low = int(keys.min()) if len(keys) else 0
    bits, counts = (int(keys.max(initial=0)) - low).bit_length(), counts.astype(float, copy=False)
    both, sums, spare = np.empty(len(keys), np.int64), np.empty(len(keys)), 63 - bits
    # Sorting values is several times faster than finding their order.
    if _combine(keys, low, counts, spare, both):
        both.sort()
    else:
        order = keys.argsort(kind="stable")
        both, sums, spare = keys[order] - low, counts[order], 0
    held = _join_equal(both, low, spare, sums)
    return both[:held], sums[:held]


def sum_pixels(parts: Iterable[Pixels]) -> Pixels:
    """The sum of pixels. They are merged as they come, so memory follows the result."""
    waiting, pixels = [(np.zeros(0, np.int64), np.zeros(0))], 0
    for part in parts:
        waiting.append(part)
        if (pixels := pixels + len(part[0])) > max(len(waiting[0][0]), _MERGE_FROM_PIXELS):
            waiting, pixels = [sum_duplicates(*map(np.concatenate, zip(*waiting, strict=True)))], 0
    return sum_duplicates(*map(np.concatenate, zip(*waiting, strict=True)))


@dataclass(frozen=True)
class Pseudobulk:
    """An upper triangle in CSR form: row i has `columns[starts[i]:starts[i + 1]]`, in order."""

    layout: Layout
    starts: Array
    columns: Array
    counts: Array

    def coarsen(self, resolution: int, zeros: Zeros) -> "Pseudobulk":
        layout = self.layout.at(resolution)
        factor, origin = resolution // self.layout.resolution, np.cumsum((0, *layout.bins))
        parts = [origin[c] + np.arange(n) // factor for c, n in enumerate(self.layout.bins)]
        most = min(len(self.columns), origin[-1] * (origin[-1] + 1) // 2)
        out = _allocate(origin[-1], most, self.counts.dtype, zeros)
        bin_of = np.concatenate(parts).astype(np.uint32)
        _coarsen(self.starts, self.columns, self.counts, bin_of, *out)
        return _trimmed(layout, *out)

    def cis_pixels(self) -> Iterator[tuple[Array, Array, Array]]:
        """The rows, columns and counts of each chromosome's cis map, in bins from its start."""
        low = 0
        for bins in self.layout.bins:
            starts = self.starts[low : low + bins + 1]
            row, span = np.repeat(np.arange(bins), np.diff(starts)), slice(starts[0], starts[-1])
            is_cis = self.columns[span] < low + bins
            yield (
                row[is_cis],
                self.columns[span][is_cis].astype(int) - low,
                self.counts[span][is_cis],
            )
            low += bins


def assemble(
    layout: Layout, parts: Iterable[Pixels], most: int, is_whole: bool, zeros: Zeros
) -> Pseudobulk:
    """The map of `parts`, which are stripes of rows in order, with `most` pixels at most.

    Whole counts are int32, or int64 if their sum, and so a coarse pixel, might not fit.
    """
    bins, held, total = sum(layout.bins), 0, 0.0
    starts, columns, counts = _allocate(bins, most, np.int32 if is_whole else np.float64, zeros)
    for keys, sums in parts:
        if (total := total + sums.sum()) >= 2**31 and counts.dtype == np.int32:
            narrow, counts = counts[:held], zeros((most,), np.int64)
            counts[:held] = narrow
        low, high = keys[0] // bins, keys[-1] // bins + 1
        corners = np.arange(low, high + 1) * bins
        edges = np.searchsorted(keys, corners)
        starts[low + 1 : high + 1] = np.diff(edges)
        columns[held : held + len(keys)] = keys - np.repeat(corners[:-1], np.diff(edges))
        counts[held : held + len(keys)] = sums
        held += len(keys)
    return _trimmed(layout, starts.cumsum(), columns, counts)


def _allocate(bins: int, pixels: int, kind: Any, zeros: Zeros) -> tuple[Array, Array, Array]:
    return np.zeros(bins + 1, np.int64), zeros((pixels,), np.uint32), zeros((pixels,), kind)


def _trimmed(layout: Layout, starts: Array, columns: Array, counts: Array) -> Pseudobulk:
    return Pseudobulk(layout, starts, columns[: starts[-1]], counts[: starts[-1]])


def dense_map(row: Array, column: Array, count: Array, bins: int, factor: int = 1) -> Array:
    """One chromosome's upper triangle, with `factor` bins joined into one: float32 (side, side)."""
    side = -(-bins // factor)
    flat = np.bincount(row // factor * side + column // factor, count, side * side)
    return flat.reshape(side, side).astype(np.float32)


@compiled
def _combine(keys: Array, low: int, counts: Array, spare: int, both: Array) -> bool:
    """Put each count in the last `spare` bits of its key, if they all fit."""
    for n in range(len(keys)):
        whole = np.int64(counts[n])
        if whole != counts[n] or whole >> spare or spare == 0:
            return False
        both[n] = keys[n] - low << spare | whole
    return True


@compiled
def _join_equal(keys: Array, low: int, spare: int, sums: Array) -> int:
    """The counts are in the last `spare` bits of the keys or, if that is 0, in `sums`."""
    held, last, total = -1, -1, 0.0
    for n in range(len(keys)):
        key = keys[n] >> spare
        count = float(keys[n] - (key << spare)) if spare else sums[n]
        held += key != last
        total = total * (key == last) + count
        keys[held], sums[held], last = key + low, total, key
    return held + 1


@compiled
def _coarsen(
    starts: Array,
    columns: Array,
    counts: Array,
    bin_of: Array,
    new_starts: Array,
    new_columns: Array,
    new_counts: Array,
) -> None:
    """A row is added up densely. Two tiers of bits mark its columns, and give them in order."""
    bins, one, six, low = len(new_starts) - 1, np.uint64(1), np.uint64(6), np.uint64(63)
    sums = np.zeros(bins, counts.dtype)
    marks, upper = np.zeros((bins >> 6) + 1, np.uint64), np.zeros((bins >> 12) + 1, np.uint64)
    held, row = np.uint64(0), 0
    for target in range(bins):
        first = starts[row]
        while row < len(bin_of) and bin_of[row] == target:
            row += 1
        for p in range(np.uint64(first), np.uint64(starts[row])):
            column = np.uint64(bin_of[columns[p]])
            sums[column] += counts[p]
            marks[column >> six] |= one << (column & low)
            upper[column >> six >> six] |= one << (column >> six & low)
        for top in range(target >> 12, len(upper)):
            words, upper[top] = upper[top], 0
            while words:
                word, words = top << 6 | lowest_bit(words), words & words - one
                bits, marks[word] = marks[word], 0
                while bits:
                    at, bits = np.uint64(word << 6 | lowest_bit(bits)), bits & bits - one
                    new_columns[held], new_counts[held], sums[at] = at, sums[at], 0
                    held += one
        new_starts[target + 1] = held


def pseudobulk_weights(depth: Array, member: Array) -> Array:
    """Each cell's weight in the map from which its group's compartments and domains are called.

    It is 1, but for a cell that would dominate the map, which is scaled down to about its group's
    median depth. Weights are powers of two, so that sums are exact whatever their order.
    """
    weights = np.ones(len(depth))
    for group in np.unique(member[member >= 0]):
        rows = np.flatnonzero(member == group)
        excess = depth[rows] / max(np.median(depth[rows]), 1)
        dominates = (excess > _DOMINANT_DEPTH) & (excess > _DOMINANT_SHARE * excess.sum())
        weights[rows[dominates]] = 0.5 ** np.round(np.log2(excess[dominates]))
    return weights
