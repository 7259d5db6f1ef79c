"""From the coverage of all cells to the baseline, the clones and the amplifications."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.amplifications import (
    FEWEST_CARRIERS,
    adjacent_runs,
    is_carrier,
    looks_like_repeat,
    pooled_peaks,
    recurrent_peaks,
)
from scuddo.analyses.copy_number.calling import Baseline, Segments, call_segments
from scuddo.analyses.copy_number.clones import find_clones
from scuddo.analyses.copy_number.coverage import Coverage, Pool
from scuddo.analyses.copy_number.windows import Windows, choose_windows

# A bin with less than this share of the median coverage is taken to be unmappable or blacklisted.
# One copy of two leaves a half, and is well above it.
_LEAST_COVERAGE = 1 / 3
_BLOCK_CELLS = 4096


@dataclass(frozen=True)
class Amplification:
    """Its `bins`, the cells that carry it, and their `ratios` there."""

    bins: Array
    carriers: Array
    ratios: Array


@dataclass(frozen=True)
class Estimate:
    """The copy number of a study.

    Attributes
    ----------
    bins
        The bins that are segmented: those that are neither masked nor amplified.
    flattest
        The clone that the baseline comes from, or None if it comes from normal cells.
    clone, x_copies
        (cells,), as `find_clones` returns them.
    repeats
        Bins that were masked because they may be collapsed repeats as well as amplifications.
    """

    coverage: Coverage
    baseline: Baseline
    bins: Array
    flattest: int | None
    clone: Array
    x_copies: Array
    amplifications: list[Amplification]
    repeats: list[int]
    windows: Windows

    def segments(self, pool: Pool) -> Segments:
        """Return the segments of some cells against the baseline."""
        return call_segments(self.coverage, pool, self.baseline, self.bins)


def pools_of(coverage: Coverage, member: Array, cells: Array) -> dict[int, Pool]:
    """Return the pool of each group that has some of `cells`. `member` is -1 for no group."""
    groups = np.unique(member[cells]).tolist()
    return {group: coverage.pool(cells[member[cells] == group]) for group in groups if group >= 0}


def estimate_copy_number(
    coverage: Coverage,
    by_distance: Array,
    cells: Array,
    groups: Sequence[Pool] = (),
    normal: Pool | None = None,
) -> Estimate:
    """Return the baseline, the clones and the amplifications of a study.

    Parameters
    ----------
    coverage
        The coverage of all cells.
    by_distance
        The contacts of all cells together, as `count_ends` returns them.
    cells
        The cells to learn from, which must have contacts. Doublets are best left out.
    groups
        Groups of cells in which to look for amplifications, besides the clones.
    normal
        The cells of the baseline. Without them, the baseline is the coverage of the flattest clone,
        less the changes that it shows against an even genome.
    """
    everyone = coverage.pool(cells)
    bins = _mappable(coverage, (normal or everyone).profile)
    baseline = Baseline.of_pools([normal]) if normal else Baseline.even(coverage, bins, by_distance)
    is_peak = pooled_peaks(coverage, [everyone, *groups], baseline, bins)
    is_peak |= recurrent_peaks(coverage, cells, baseline, bins)

    clone, x_copies = find_clones(coverage, cells, bins[~is_peak])
    clones = pools_of(coverage, clone, cells) if clone.any() else {0: everyone}
    peaks = bins[is_peak | pooled_peaks(coverage, clones.values(), baseline, bins)]

    runs, bins = adjacent_runs(coverage, peaks), np.setdiff1d(bins, peaks)
    flattest, repeats = None, list[int]()
    if normal is None:
        flattest, baseline = _flattest(coverage, clones, baseline, bins)
        bins = np.intersect1d(bins, _mappable(coverage, baseline.profile))
        repeats = [int(run[0]) for run in runs if looks_like_repeat(coverage, everyone, run)]
        runs = [run for run in runs if run[0] not in repeats]
    windows = choose_windows(
        coverage, baseline.profile, np.sort(np.concatenate([bins, *runs])), runs
    )
    amplifications = _with_carriers(coverage, windows, runs)
    return Estimate(
        coverage, baseline, bins, flattest, clone, x_copies, amplifications, repeats, windows
    )


def _mappable(coverage: Coverage, profile: Array) -> Array:
    """Return the bins with enough coverage, of which a sex chromosome needs half as much."""
    least = _LEAST_COVERAGE * np.median(profile[profile > 0])
    return np.flatnonzero(profile >= np.where(coverage.is_sex_linked, least / 2, least))


def _flattest(
    coverage: Coverage, clones: dict[int, Pool], even: Baseline, bins: Array
) -> tuple[int, Baseline]:
    """Return the clone that is closest to an even genome, and its coverage without its changes."""
    segments = {clone: call_segments(coverage, pool, even, bins) for clone, pool in clones.items()}
    changed = {
        clone: (~coverage.is_sex_linked[segments[clone].called_bins]).sum() for clone in clones
    }
    flattest = min(changed, key=changed.__getitem__)
    own, pool = segments[flattest], clones[flattest]
    # Amplified bins keep the even genome's coverage, and so do those that the clone has lost.
    profile = even.profile * own.scale
    ratio = own.by_bin(np.where(own.call != 0, own.ratio, 1))
    is_measured = ratio >= _LEAST_COVERAGE
    profile[bins[is_measured]] = pool.profile[bins[is_measured]] / ratio[is_measured]
    return flattest, replace(Baseline.of_pools([pool]), profile=profile)


def _with_carriers(coverage: Coverage, windows: Windows, runs: list[Array]) -> list[Amplification]:
    """Return the runs of amplified bins that enough cells carry, the commonest first."""
    if not runs:
        return []
    columns = np.searchsorted(windows.bins[windows.starts], [run[0] for run in runs])
    cells = np.arange(len(coverage.depth))
    blocks = np.array_split(cells, -(-len(cells) // _BLOCK_CELLS))
    parts = [np.array(windows.ratios(coverage, block))[:, :, columns] for block in blocks]
    ratios, expected_ends = np.concatenate(parts, axis=1)
    carries = is_carrier(ratios, expected_ends)
    amplifications = [
        Amplification(run, cells[carries[:, n]], ratios[carries[:, n], n])
        for n, run in enumerate(runs)
        if carries[:, n].sum() >= FEWEST_CARRIERS
    ]
    return sorted(amplifications, key=lambda amplification: -len(amplification.carriers))
