"""Each cell's ratios, in windows as wide as the depth of the cells requires."""

from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.coverage import Coverage

# A window holds this many contact ends of the median cell. Counting then leaves a noise of 14%,
# so that one copy more or less than two shows in a single window.
_ENDS_PER_WINDOW = 100
# A bound on cells times windows, and so on the size of the AnnData.
_MOST_VALUES = 100_000_000
# With fewer ends in a window, a cell's median window is too coarse a measure of its level.
_ENDS_FOR_MEDIAN = 20


@dataclass(frozen=True)
class Windows:
    """Runs of `bins` from `starts` on, with the coverage that the baseline has in each.

    `is_anchor` marks the windows that set a cell's level: those autosomal and not amplified.
    """

    bins: Array
    starts: Array
    expected: Array
    is_anchor: Array

    def ratios(self, coverage: Coverage, cells: Array) -> tuple[Array, Array]:
        """Return the cells' ratios (cells, windows), and the contact ends that make a ratio of 1.

        Ratios are to the baseline, and are scaled so that a cell's median window has 1.
        """
        observed = coverage.sums(cells, self.bins, self.starts)
        ratios = observed / self.expected.astype(np.float32)
        mean = observed[:, self.is_anchor].sum(axis=1) / self.expected[self.is_anchor].sum()
        median = np.median(ratios[:, self.is_anchor], axis=1)
        ends = coverage.depth[cells, None] * self.expected
        is_deep = median * np.median(ends[:, self.is_anchor], axis=1) >= _ENDS_FOR_MEDIAN
        level = np.where(is_deep, median, mean).clip(1e-9)[:, None]
        return (ratios / level).astype(np.float32), ends * level


def choose_windows(
    coverage: Coverage, baseline: Array, bins: Array, amplifications: list[Array]
) -> Windows:
    """Return windows over `bins` that the depth supports. Each amplification is one of its own."""
    ends_per_bin = np.median(coverage.depth) * len(coverage.chromosome) / len(bins)
    width = max(
        _ENDS_PER_WINDOW / max(ends_per_bin, 1e-9), len(coverage.depth) * len(bins) / _MOST_VALUES
    )
    is_start = np.zeros(len(bins) + 1, bool)
    is_start[coverage.windows(bins, np.ceil(width) * coverage.layout.resolution)] = True
    is_amplified = np.zeros(len(bins), bool)
    for run in amplifications:
        first, last = np.searchsorted(bins, run[[0, -1]])
        is_start[first : last + 1], is_amplified[first : last + 1] = False, True
        is_start[[first, last + 1]] = True
    starts = np.flatnonzero(is_start[:-1])
    is_anchor = (coverage.anchors(bins) & ~is_amplified)[starts]
    if not is_anchor.any():
        is_anchor[:] = True
    return Windows(bins, starts, np.add.reduceat(baseline[bins], starts), is_anchor)
