"""Which loci lie in the regions of `--blacklist`."""

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.inputs.plan import Regions


class Blacklist:
    """The regions may overlap, and come in any order."""

    def __init__(self, regions: Regions, layout: Layout) -> None:
        self._firsts = np.cumsum((0, *layout.sizes))
        chromosome, start, end = np.array(regions, np.int64).T
        first, last = self._firsts[chromosome], self._firsts[chromosome + 1]
        edges = np.r_[first + start, np.minimum(first + end, last)]
        order = edges.argsort(kind="stable")
        depth = np.repeat([1, -1], len(start))[order].cumsum()
        self._edges = edges[order]
        # The listed base pairs before each edge, along the whole genome.
        self._listed = np.r_[0, (np.diff(self._edges) * (depth[:-1] > 0)).cumsum()]

    def covers(self, chromosome: Array, start: Array, size: int) -> Array:
        """Whether over half is listed of each locus of `size` base pairs: 1, or that of a bin."""
        low = self._firsts[chromosome] + start
        high = np.minimum(low + size, self._firsts[chromosome + 1])
        before, through = (np.interp(at, self._edges, self._listed) for at in (low, high))
        covered: Array = 2 * (through - before) > high - low
        return covered
