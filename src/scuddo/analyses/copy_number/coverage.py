"""Each cell's coverage: the number of contact ends in each bin of the genome."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array, Layout
from scuddo.analyses.copy_number.segmentation import chromosome_spans
from scuddo.store.contacts import bins_on

MEGABASE = 1_000_000
# Bins are 1 Mb unless that would pass one of these bounds. The first two limit memory, at two
# bytes for each bin of a cell. The third keeps an empty bin from being a matter of chance.
_MOST_BINS = 4096
_MOST_VALUES = 350_000_000
_FEWEST_POOLED_ENDS = 50
# A pooled profile is taken from at most this many cells, which leaves its noise far below the
# smallest change that is called.
_POOLED_CELLS = 2000
_BLOCK_CELLS = 256
# Every float16 as a float32. Looking it up is several times faster than NumPy's conversion.
_WIDENED = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)
# About the size of a centromere. Windows pass over shorter masked stretches.
_SHORTEST_GAP = 5 * MEGABASE


def coverage_layout(stored: Layout, cells: int, contacts: float) -> Layout:
    """Return the bins in which coverage is counted, for a study of so many cells and contacts."""
    most_bins = min(_MOST_BINS, _MOST_VALUES / cells, max(2 * contacts / _FEWEST_POOLED_ENDS, 1))
    wanted = MEGABASE * int(np.ceil(sum(stored.sizes) / most_bins / MEGABASE))
    return stored.at(max(round(wanted / stored.resolution), 1) * stored.resolution)


def sex_chromosomes(layout: Layout) -> dict[str, int]:
    """Return the index of each sex chromosome in the layout, by its letter."""
    letters = [name.upper().removeprefix("CHR") for name in layout.names]
    if "IX" in letters:
        return {}  # Yeast's chromosomes have Roman numerals.
    return {letter: letters.index(letter) for letter in "XYZW" if letter in letters}


def count_ends(
    stored: Layout, layout: Layout, lengths: Array, pixels: Array, between: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Return the contact ends (cells, bins) in the bins of `layout`, and the contacts by distance.

    `lengths`, `pixels` and `between` are those of a `CellBlock` in the `stored` bins. Distances are
    in bins of `layout`, and the last entry counts the contacts between chromosomes.
    """
    bin_of = bins_on(stored, layout)
    ends = np.zeros((len(lengths), sum(layout.bins)))
    by_distance = np.zeros(max(layout.bins) + 1)
    origins = np.cumsum((0, *stored.bins))
    _add_ends(pixels, lengths, origins, between[1], between[0], bin_of, ends, by_distance)
    return ends, by_distance


@compiled
def _add_ends(
    pixels: Array,
    lengths: Array,
    origins: Array,
    trans_pixels: Array,
    trans_lengths: Array,
    bin_of: Array,
    ends: Array,
    by_distance: Array,
) -> None:
    start = trans_start = 0
    for cell in range(len(lengths)):
        for chromosome in range(lengths.shape[1]):
            for pixel in pixels[start : start + lengths[cell, chromosome]]:
                first = bin_of[origins[chromosome] + pixel.row]
                second = bin_of[origins[chromosome] + pixel.col]
                ends[cell, first] += pixel.count
                ends[cell, second] += pixel.count
                by_distance[second - first] += pixel.count
            start += lengths[cell, chromosome]
        for trans in trans_pixels[trans_start : trans_start + trans_lengths[cell]]:
            ends[cell, bin_of[trans.bin1]] += trans.count
            ends[cell, bin_of[trans.bin2]] += trans.count
            by_distance[-1] += trans.count
        trans_start += trans_lengths[cell]


@dataclass(frozen=True)
class Pool:
    """Some cells, and their weighted mean coverage.

    `profile` (bins,) has a mean of 1. `ends` is the number of contact ends behind an average bin,
    and `size` the effective number of cells.
    """

    cells: Array
    weights: Array
    profile: Array
    ends: float
    size: float


@dataclass(frozen=True)
class Coverage:
    """The coverage of all cells. Cell c has `relative[c] * depth[c]` contact ends in its bins.

    `relative` is float16 (cells, bins), with a mean of 1 in each cell that has contacts.
    """

    layout: Layout
    relative: Array
    depth: Array

    @classmethod
    def from_ends(cls, layout: Layout, ends: Array) -> "Coverage":
        """Return the coverage of cells with these contact ends (cells, bins)."""
        depth = ends.mean(axis=1, dtype=float)
        relative = ends.astype(np.float32)
        relative /= np.where(depth > 0, depth, 1).astype(np.float32)[:, None]
        return cls(layout, relative.astype(np.float16), depth)

    @cached_property
    def chromosome(self) -> Array:
        """Each bin's chromosome, as an index into the layout."""
        return np.repeat(np.arange(len(self.layout.names)), self.layout.bins)

    @cached_property
    def start(self) -> Array:
        """Each bin's start, in base pairs."""
        return np.concatenate([np.arange(n) for n in self.layout.bins]) * self.layout.resolution

    @cached_property
    def end(self) -> Array:
        """Each bin's end, in base pairs."""
        sizes = np.array(self.layout.sizes)[self.chromosome]
        end: Array = np.minimum(self.start + self.layout.resolution, sizes)
        return end

    @cached_property
    def is_sex_linked(self) -> Array:
        """Whether each bin is on a sex chromosome."""
        is_sex_linked: Array = np.isin(self.chromosome, list(sex_chromosomes(self.layout).values()))
        return is_sex_linked

    def anchors(self, bins: Array) -> Array:
        """Return which of `bins` set the level of ratio 1: the autosomal ones, if there are any."""
        is_autosomal: Array = ~self.is_sex_linked[bins]
        return is_autosomal if is_autosomal.any() else ~is_autosomal

    def pool(self, cells: Array) -> Pool:
        """Return the pool of these cells. No cell weighs more than one of median depth."""
        cells = evenly_spaced(cells, _POOLED_CELLS)
        weights = np.minimum(self.depth[cells], np.median(self.depth[cells]))
        total = float(weights.sum())
        summed = np.zeros(len(self.chromosome))
        for block, values in self.blocks(cells):
            summed += weights[block].astype(np.float32) @ values
        return Pool(cells, weights, summed / total, total, total**2 / (weights @ weights))

    def sums(self, cells: Array, bins: Array, starts: Array) -> Array:
        """Return the sums (cells, runs) of `relative` over the runs of `bins` from `starts` on."""
        sums = np.empty((len(cells), len(starts)), np.float32)
        for block, values in self.blocks(cells, bins):
            sums[block] = np.add.reduceat(values, starts, axis=1)
        return sums

    def blocks(
        self, cells: Array, bins: Array | slice = slice(None)
    ) -> Iterator[tuple[slice, Array]]:
        """Yield slices of `cells`, each with its `relative` coverage in `bins` as float32."""
        for first in range(0, len(cells), _BLOCK_CELLS):
            block = slice(first, first + _BLOCK_CELLS)
            yield block, _WIDENED.take(self.relative[cells[block]].view(np.uint16)[:, bins])

    def windows(self, bins: Array, width: float) -> Array:
        """Return where in `bins` each window of about `width` base pairs starts.

        No window spans two chromosomes, or a masked stretch that is longer than itself.
        """
        is_apart = np.diff(self.chromosome[bins]) != 0
        is_apart |= (np.diff(bins) - 1) * self.layout.resolution > max(width, _SHORTEST_GAP)
        starts = []
        for span in chromosome_spans(np.r_[0, np.cumsum(is_apart)]):
            length = span.stop - span.start
            count = int(np.clip(round(length * self.layout.resolution / width), 1, length))
            starts.append(span.start + np.arange(count) * length // count)
        return np.concatenate(starts)


def evenly_spaced(cells: Array, most: int) -> Array:
    """Return at most `most` of these cells. Cells are ordered by a digest, so this is a sample."""
    return cells if len(cells) <= most else cells[np.arange(most) * len(cells) // most]


def run_lengths(starts: Array, total: int) -> Array:
    """Return the lengths of the runs that begin at `starts` and together hold `total` entries."""
    return np.diff(starts, append=total)
