"""The segments in which groups of cells differ, and each cell's coverage of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.calling import Baseline, call_segments
from scuddo.analyses.copy_number.coverage import Pool
from scuddo.analyses.copy_number.estimate import Estimate
from scuddo.analyses.copy_number.segmentation import chromosome_spans


def dosage_model(
    estimate: Estimate, contrasts: Iterable[tuple[Pool, list[Pool]]], scales: Array
) -> dict[str, Any]:
    """Return what `analyses.dosage` needs, or nothing if no cells differ in copy number.

    The genome is cut at the ends of every segment that is called in one of the `contrasts`, each a
    pool and those that it is compared with, and around every amplification. All bins outside
    these make up segment 0.

    Returns
    -------
    segment, is_used
        (bins,), at `resolution`: each bin's segment, and whether it is not masked.
    expected, is_sex_linked
        (segments,): the baseline's share of the coverage, and whether it is on a sex chromosome.
    observed
        float16 (cells, segments): each cell's relative coverage.
    weights
        (cells,): what turns that into contact ends, times the cells' `scales` in a test.
    """
    coverage = estimate.coverage
    is_cut = np.zeros(len(coverage.chromosome) + 1, bool)
    is_changed = np.zeros(len(coverage.chromosome), bool)
    runs = [amplification.bins for amplification in estimate.amplifications]
    for pool, others in contrasts:
        segments = call_segments(coverage, pool, Baseline.of_pools(others), estimate.bins)
        parts = np.split(segments.bins, segments.starts[1:])
        runs += [parts[n] for n in np.flatnonzero(segments.call)]
    if not runs:
        return {}
    for run in runs:
        is_cut[[run[0], run[-1] + 1]], is_changed[run[0] : run[-1] + 1] = True, True

    # A masked bin belongs to the segment of the last bin before it, or else of the first after it.
    bins = estimate.windows.bins
    used_segment = np.where(is_changed, np.cumsum(is_cut[:-1]), 0)[bins]
    numbers, used_segment = np.unique(used_segment, return_inverse=True)
    segment = np.zeros(len(is_changed), int)
    for span in chromosome_spans(coverage.chromosome[bins]):
        own = np.flatnonzero(coverage.chromosome == coverage.chromosome[bins[span.start]])
        segment[own] = used_segment[span][(np.searchsorted(bins[span], own, "right") - 1).clip(0)]

    by_segment = bins[np.argsort(used_segment, kind="stable")]
    starts = np.searchsorted(segment[by_segment], np.arange(len(numbers)))
    expected = np.add.reduceat(estimate.baseline.profile[by_segment], starts)
    observed = coverage.sums(np.arange(len(coverage.depth)), by_segment, starts)
    return {
        "resolution": coverage.layout.resolution,
        "weights": coverage.depth * scales,
        "segment": segment,
        "is_used": np.isin(np.arange(len(segment)), bins),
        "expected": expected / expected.sum(),
        "is_sex_linked": np.logical_and.reduceat(coverage.is_sex_linked[by_segment], starts),
        "observed": observed.astype(np.float16),
    }
