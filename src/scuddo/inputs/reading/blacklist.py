"""Which contacts lie in the regions of `--blacklist`."""

from collections.abc import Sequence

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.inputs.plan import Regions


class Blacklist:
    """The regions, or pairs of regions, may overlap and come in any order.

    Pairs are rectangles in the genome-wide map. Their edges cut the map into strips, and with the
    strips laid end to end, the rectangles are regions along one line, as single regions are.
    """

    def __init__(self, regions: Regions, layout: Layout) -> None:
        self._firsts = np.cumsum((0, *layout.sizes))
        # Each is (1 or 2 sides, regions).
        chromosome, start, end = np.array(regions, np.int64).reshape(len(regions), -1, 3).T
        low, high = self._along_genome(chromosome, start, end)
        self._strips = np.unique([low, high]) if len(low) == 2 else None
        if self._strips is not None:
            # Either side of a pair is listed in the strips that its other side spans.
            spans = self._strips.searchsorted([low[::-1], high[::-1]], "right")
            top, bottom = spans.reshape(2, -1)
            strips = np.concatenate(list(map(np.arange, top, bottom)))
            low, high = (at.repeat(bottom - top) + strips * self._firsts[-1] for at in (low, high))
        # A last, empty region keeps the arrays from being empty.
        edges = np.r_[low.ravel(), 0, high.ravel(), 0]
        order = edges.argsort(kind="stable")
        depth = np.repeat([1, -1], len(edges) // 2)[order].cumsum()
        self._edges = edges[order].astype(float)
        # The listed base pairs before each edge, along the whole line.
        self._listed = np.r_[0, (np.diff(self._edges) * (depth[:-1] > 0)).cumsum()]

    def covers(self, chromosomes: Sequence[Array], starts: Sequence[Array], size: int) -> Array:
        """Which contacts are listed, given both their ends as loci of 1 base pair or of a bin.

        Over half of either end must be in a region, or over half of both ends in a pair.
        """
        start = np.array(starts)
        low, high = self._along_genome(np.array(chromosomes), start, start + size)
        if self._strips is not None:
            shift = self._strips.searchsorted((low + high)[::-1] // 2, "right") * self._firsts[-1]
            low, high = low + shift, high + shift
        before, through = (np.interp(at, self._edges, self._listed) for at in (low, high))
        first, second = 2 * (through - before) > high - low
        covered: Array = first | second if self._strips is None else first & second
        return covered

    def _along_genome(self, chromosome: Array, start: Array, end: Array) -> tuple[Array, Array]:
        first, last = self._firsts[chromosome], self._firsts[chromosome + 1]
        return first + start, np.minimum(first + end, last)
