"""The boundaries of all groups on one set of bins, and each cell's insulation there.

A cell's contacts in a boundary's diamond are set against its contacts beside the boundary. These
are matched distance by distance, so depth and decay cancel, and so does the copy number of a
larger region. Groups are compared with the number expected from a wide flank, which is precise. One
cell is compared with its contacts in as many pixels as the diamond has, which is unbiased.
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


class Crossings(NamedTuple):
    """Contacts (cells, boundaries), as float32.

    Attributes
    ----------
    across
        Those in the boundary's diamond.
    expected
        The number expected there, from the diamonds up to a window away on either side.
    beside
        Those in the nearest pixels that lie wholly on one side. At each distance from the diagonal
        these are as many as the diamond has.
    """

    across: Array
    expected: Array
    beside: Array

    @property
    def insulation(self) -> Array:
        """The share of contacts that go across: 0.5 for no insulation, or NaN if there are none.

        As a binomial proportion, its mean does not depend on the depth. With `expected` in place
        of `beside` it would: a few contacts mostly fall in the wide flank, which gives 0.
        """
        with np.errstate(invalid="ignore"):
            share: Array = self.across / (self.across + self.beside)
        return share


def crossing_contacts(
    stored: Layout, lengths: Array, pixels: Array, boundaries: Boundaries
) -> Crossings:
    """Count the maps `pixels`, which are on `stored` and cut by `lengths` (cells, chromosomes)."""
    layout = boundaries.layout
    crossings = Crossings(*np.zeros((3, len(lengths), len(boundaries)), np.float32))
    origins = np.cumsum((0, *layout.bins))
    coarse = np.arange(max(stored.bins)) // (layout.resolution // stored.resolution)
    following = np.searchsorted(boundaries.bins, np.arange(origins[-1] + 1))
    contacts = fixed(pixels, PIXEL), fixed(lengths, np.int64)
    bins = fixed(boundaries.bins, np.int64)
    _count_crossings(*contacts, coarse, origins, bins, following, *crossings)
    return crossings


@compiled
def _count_crossings(
    pixels: Array,
    lengths: Array,
    coarse: Array,
    origins: Array,
    boundaries: Array,
    following: Array,
    across: Array,
    expected: Array,
    beside: Array,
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
                # A diamond's pixels at this distance, shared out between the two sides.
                left = (last - first + 1 + (j - i) // 2 % 2) // 2
                right = last - first + 1 - left
                near = following[max(first - WINDOW, low)], following[min(last + WINDOW + 1, high)]
                for n in range(near[0], near[1]):
                    at = boundaries[n]
                    if first <= at <= last:
                        across[cell, n] += pixels[p].count
                    else:
                        # At any distance, these weights add up to the diamond's pixels there.
                        shared = min(last, at + WINDOW) - max(first, at - WINDOW) + 1
                        expected[cell, n] += pixels[p].count * shared / (2 * WINDOW - last + first)
                        if j < at <= j + left or i - right <= at < i:
                            beside[cell, n] += pixels[p].count
            start += lengths[cell, c]
