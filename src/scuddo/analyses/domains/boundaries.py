"""The boundaries of all groups on one set of bins, and each cell's insulation there.

A cell's contacts in a boundary's diamond are set against those expected from the contacts beside
it: the pixels of the diamonds up to a window away that do not span the boundary. These are matched
distance by distance, so depth and decay cancel, and so does the copy number of a larger region.
Groups are compared on the two counts by the test of `biology.moments`, with cells as replicates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scuddo._compute.jit import compiled, fixed
from scuddo._genome.maps import PIXEL, Array, Layout
from scuddo.analyses.domains.insulation import IGNORED_DIAGONALS, WINDOW
from scuddo.biology.pseudobulk import zoom_resolutions

# In finer bins a single cell has next to nothing in a diamond.
_FINEST = 40_000
# Boundaries of different groups that are closer than this, in bins, are one.
_APART = WINDOW // 2


class GroupBoundaries(NamedTuple):
    """One group's boundaries, as `find_boundaries` gave them on bins of this `resolution`."""

    resolution: int
    bins: Array
    strengths: Array


@dataclass(frozen=True)
class Boundaries:
    """`bins` (boundaries,) are genome-wide bins of `layout`, in order."""

    layout: Layout
    bins: Array

    def __len__(self) -> int:
        return len(self.bins)

    @cached_property
    def places(self) -> tuple[Array, Array, Array]:
        """Each boundary's chromosome (an index), start and end."""
        chromosome, start = _positions(self.layout, self.bins)
        ends = np.array(self.layout.sizes)[chromosome]
        return chromosome, start, np.minimum(start + self.layout.resolution, ends)


def _positions(layout: Layout, bins: Array) -> tuple[Array, Array]:
    """The chromosome and the start of genome-wide `bins`."""
    origins = np.cumsum((0, *layout.bins))
    chromosome = np.searchsorted(origins, bins, "right") - 1
    return chromosome, (bins - origins[chromosome]) * layout.resolution


def merge_boundaries(groups: Sequence[GroupBoundaries], stored: Layout) -> Boundaries:
    """The boundaries of all groups, at their median bin size. Close ones are merged."""
    from scipy.signal import find_peaks

    sizes = zoom_resolutions(stored.resolution, stored.resolution)
    finest = next((size for size in sizes if size >= _FINEST), sizes[-1])
    median = sorted(group.resolution for group in groups)[(len(groups) - 1) // 2]
    layout = stored.at(max(finest, median))
    origins = np.cumsum((0, *layout.bins))
    votes = np.zeros(origins[-1])
    for group in groups:
        chromosome, start = _positions(stored.at(group.resolution), group.bins)
        at = origins[chromosome] + (start + group.resolution // 2) // layout.resolution
        # A coarser map places its boundaries less surely.
        np.add.at(votes, at, group.strengths * min(1, layout.resolution / group.resolution))
    peaks = [
        low + find_peaks(votes[low:high], distance=_APART)[0] for low, high in pairwise(origins)
    ]
    return Boundaries(layout, np.concatenate(peaks))


def crossing_contacts(
    stored: Layout, lengths: Array, pixels: Array, boundaries: Boundaries
) -> tuple[Array, Array]:
    """The contacts in each diamond, and those expected: float32 (cells, boundaries) each."""
    layout = boundaries.layout
    observed, expected = np.zeros((2, len(lengths), len(boundaries)), np.float32)
    origins = np.cumsum((0, *layout.bins))
    coarse = np.arange(max(stored.bins)) // (layout.resolution // stored.resolution)
    following = np.searchsorted(boundaries.bins, np.arange(origins[-1] + 1))
    contacts = fixed(pixels, PIXEL), fixed(lengths, np.int64)
    bins = fixed(boundaries.bins, np.int64)
    _count_crossings(*contacts, coarse, origins, bins, following, observed, expected)
    return observed, expected


def cell_insulation(observed: Array, expected: Array) -> Array:
    """The observed share of both: 0.5 for no insulation, 0 for no contact across, or NaN."""
    with np.errstate(invalid="ignore"):
        ratio: Array = observed / (observed + expected)
    return ratio


@compiled
def _count_crossings(
    pixels: Array,
    lengths: Array,
    coarse: Array,
    origins: Array,
    boundaries: Array,
    following: Array,
    observed: Array,
    expected: Array,
) -> None:
    """`coarse` has each stored bin's bin, and `following` each bin's first boundary from it on."""
    start = 0
    for cell in range(len(lengths)):
        for c in range(lengths.shape[1]):
            low, high = origins[c], origins[c + 1]
            for p in range(start, start + lengths[cell, c]):
                i, j = low + coarse[pixels[p].row], low + coarse[pixels[p].col]
                if not IGNORED_DIAGONALS <= j - i <= 2 * (WINDOW - 1):
                    continue
                # The bins whose diamonds hold this pixel.
                first, last = max(i, j - WINDOW + 1), min(j, i + WINDOW - 1)
                near = following[max(first - WINDOW, low)], following[min(last + WINDOW + 1, high)]
                for n in range(near[0], near[1]):
                    at = boundaries[n]
                    if first <= at <= last:
                        observed[cell, n] += pixels[p].count
                    else:
                        # At any distance, these weights add up to the diamond's pixels there.
                        shared = min(last, at + WINDOW) - max(first, at - WINDOW) + 1
                        expected[cell, n] += pixels[p].count * shared / (2 * WINDOW - last + first)
            start += lengths[cell, c]
