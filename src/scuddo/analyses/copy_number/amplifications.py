"""Focal amplifications: a few bins with several times the coverage of their neighbours."""

from collections.abc import Iterable

import numpy as np
from scipy.special import pdtrc

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.calling import Baseline
from scuddo.analyses.copy_number.coverage import Coverage, Pool, evenly_spaced
from scuddo.analyses.copy_number.segmentation import running_median

# The least ratio of an amplification, in a pool or a cell: six copies in a diploid genome. Without
# a change, the highest bins of normal samples reach 2.5.
AMPLIFIED_RATIO = 3.0
# It must also have this many times the coverage around it, or it is part of a broad gain.
_OVER_FLANKS = 2.0
FEWEST_CARRIERS = 3
# A pool of fewer cells has peaks by chance.
_FEWEST_POOLED = 10
# An amplification that only a few cells carry is found if they have at least this ratio.
_RARE_RATIO = 10.0
_SCANNED_CELLS = 3000
# Repeats that the assembly has collapsed give single bins up to about 13 times the usual coverage,
# in all cells alike: their standard deviation is well under half of their mean.
_REPEAT_RATIO, _REPEAT_SPREAD = 20.0, 0.5
# The chance that counting alone gives a peak in one bin, or makes one cell a carrier.
_PEAK_LEVEL, _CARRIER_LEVEL = 1e-8, 0.01


def _chance_of(observed: Array, expected: Array) -> Array:
    """Return the Poisson chance of at least `observed` contact ends, two to a contact."""
    chance: Array = pdtrc(np.maximum(np.ceil(observed / 2) - 1, 0), expected / 2)
    return chance


def pooled_peaks(
    coverage: Coverage, pools: Iterable[Pool], baseline: Baseline, bins: Array
) -> Array:
    """Return which of `bins` are amplified in any of the pools."""
    is_peak, chromosome = np.zeros(len(bins), bool), coverage.chromosome[bins]
    # A bin that has little coverage in the baseline must still be high among all bins.
    expected = baseline.profile[bins].clip(np.median(baseline.profile[bins]))
    for pool in pools:
        ratios = pool.profile[bins] / expected
        level = np.median(ratios[coverage.anchors(bins)])
        if pool.size < _FEWEST_POOLED or level == 0 or ratios.max() < AMPLIFIED_RATIO * level:
            continue
        flanks = np.maximum(running_median(ratios, chromosome), level)
        ends = pool.ends * expected
        is_high = ratios >= np.maximum(AMPLIFIED_RATIO * level, _OVER_FLANKS * flanks)
        is_peak |= is_high & (_chance_of(ratios * ends, flanks * ends) < _PEAK_LEVEL)
    return is_peak


def recurrent_peaks(coverage: Coverage, cells: Array, baseline: Baseline, bins: Array) -> Array:
    """Return which of `bins` are highly amplified in far more cells than other bins are."""
    cells = evenly_spaced(cells, _SCANNED_CELLS)
    expected = (baseline.profile[bins] / baseline.profile[bins].mean()).astype(np.float32)
    carriers = np.zeros(len(bins), int)
    for block, values in coverage.blocks(cells, bins):
        levels = values.mean(axis=1)
        row, column = np.nonzero(values > _RARE_RATIO * levels[:, None] * expected.clip(1))
        depth = coverage.depth[cells[block][row]]
        chance = _chance_of(values[row, column] * depth, levels[row] * expected[column] * depth)
        carriers += np.bincount(column[chance < _PEAK_LEVEL], minlength=len(bins))
    # Uneven capture gives some cells such peaks anywhere, and more often in some bins than others.
    usual = max(np.quantile(carriers, 0.95), carriers.mean())
    is_peak: Array = carriers >= max(FEWEST_CARRIERS, len(cells) / 100, _RARE_RATIO * usual)
    return is_peak


def looks_like_repeat(coverage: Coverage, pool: Pool, run: Array) -> bool:
    """Return whether a peak is a single bin, of moderate height, that all cells have alike."""
    mean = pool.profile[run[0]]
    if len(run) > 1 or mean >= _REPEAT_RATIO:
        return False
    values = coverage.relative[pool.cells, run[0]].astype(float)
    excess = (values - mean) ** 2 - 2 * mean / coverage.depth[pool.cells]
    return bool(np.average(excess, weights=pool.weights) < (_REPEAT_SPREAD * mean) ** 2)


def is_carrier(ratios: Array, expected_ends: Array) -> Array:
    """Return where a cell's ratio in an amplification is high, and too high for chance."""
    is_beyond_chance = _chance_of(ratios * expected_ends, expected_ends) < _CARRIER_LEVEL
    carries: Array = (ratios >= AMPLIFIED_RATIO) & is_beyond_chance
    return carries


def adjacent_runs(coverage: Coverage, bins: Array) -> list[Array]:
    """Return `bins` cut into runs of neighbours on one chromosome."""
    is_apart = (np.diff(bins) > 1) | (np.diff(coverage.chromosome[bins]) != 0)
    return np.split(bins, np.flatnonzero(is_apart) + 1) if len(bins) else []
