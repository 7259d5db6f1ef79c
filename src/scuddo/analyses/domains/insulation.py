"""The insulation score of a pseudobulk map, and the domain boundaries at its minima.

A bin's diamond holds the pixels that span it with both ends under `WINDOW` bins away, but for the
two innermost diagonals. Its score is log2 of the diamond's balanced mean over the chromosome's
median, as in `cooltools insulation`, to which a test holds it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array, Layout
from scuddo.biology.pseudobulk import Pseudobulk

WINDOW = 10
IGNORED_DIAGONALS = 2
# A diamond with less than this share of its pixels balanced has no score: cooltools' default.
_LEAST_VALID_SHARE = 0.66
# A boundary stands this many standard errors of counting noise below its flanks, and at least this
# far in log2, or else every ripple of a deep map would be one.
_LEAST_ERRORS, _LEAST_STRENGTH = 3.0, 0.2
# With this many contacts in a diamond, a dip to 40% of them is that clear.
_CONTACTS_PER_DIAMOND = 40
_FINEST, _COARSEST = 20_000, 1_000_000


class Insulation(NamedTuple):
    """`score` (bins,), NaN where unknown, and the `contacts` in each bin's diamond."""

    layout: Layout
    score: Array
    contacts: Array


def supported_insulation(pooled: Pseudobulk, weights: Array, *, last: bool) -> Insulation | None:
    """The insulation, unless the map is too shallow for these bins and coarser ones may be tried.

    `last` says that there are no coarser ones.
    """
    last |= pooled.layout.resolution >= _COARSEST
    if pooled.layout.resolution < _FINEST and not last:
        return None
    sums, contacts = _diamonds(pooled, weights)
    touched = contacts[np.diff(pooled.starts) > 0]
    if last or (len(touched) and np.median(touched) >= _CONTACTS_PER_DIAMOND):
        return Insulation(pooled.layout, _scores(sums, weights, pooled.layout), contacts)
    return None


def _diamonds(pooled: Pseudobulk, weights: Array) -> tuple[Array, Array]:
    """The balanced sum of each bin's diamond, and the contacts that enter it."""
    sums, contacts = np.zeros((2, len(weights)))
    ends = np.repeat(np.cumsum(pooled.layout.bins), pooled.layout.bins)
    matrix = pooled.starts, pooled.columns, pooled.counts
    _add_diamonds(*matrix, ends, np.nan_to_num(weights), sums, contacts)
    return sums, contacts


def _scores(sums: Array, weights: Array, layout: Layout) -> Array:
    score = np.full(len(sums), np.nan)
    reach = np.arange(WINDOW)
    sides = [(a, b) for a in reach for b in reach if a + b >= IGNORED_DIAGONALS]
    for low, high in pairwise(np.cumsum((0, *layout.bins))):
        valid, bins = np.pad(np.isfinite(weights[low:high]), WINDOW), high - low
        pixels = np.zeros(bins, np.int16)
        for before, after in sides:
            pixels += valid[WINDOW - before :][:bins] & valid[WINDOW + after :][:bins]
        means = sums[low:high] / pixels.clip(1)
        if pixels.any() and (usual := np.median(means[pixels > 0])) > 0:
            known = (means > 0) & (pixels >= _LEAST_VALID_SHARE * len(sides))
            score[low:high][known] = np.log2(means[known] / usual)
    return score


def find_boundaries(insulation: Insulation) -> tuple[Array, Array]:
    """The bins of the clear minima, and their strength: their prominence within two windows."""
    from scipy.signal import find_peaks

    bins, strengths = [], []
    for low, high in pairwise(np.cumsum((0, *insulation.layout.bins))):
        known = low + np.flatnonzero(np.isfinite(insulation.score[low:high]))
        peaks, properties = find_peaks(
            -insulation.score[known], prominence=_LEAST_STRENGTH, wlen=4 * WINDOW + 1
        )
        strength, dip = properties["prominences"], insulation.contacts[known[peaks]]
        flank = dip * 2**strength
        is_clear = flank - dip >= _LEAST_ERRORS * np.sqrt(flank + dip)
        bins.append(known[peaks[is_clear]])
        strengths.append(strength[is_clear])
    return np.concatenate(bins), np.concatenate(strengths)


@compiled
def _add_diamonds(
    starts: Array,
    columns: Array,
    counts: Array,
    ends: Array,
    weights: Array,
    sums: Array,
    contacts: Array,
) -> None:
    """`ends` (bins,) has the end of each bin's chromosome. A filtered bin has the weight 0."""
    for i in range(len(weights)):
        for p in range(starts[i], starts[i + 1]):
            j = int(columns[p])
            if j >= min(i + 2 * WINDOW - 1, ends[i]):
                break
            weight = weights[i] * weights[j]
            if j - i >= IGNORED_DIAGONALS and weight > 0:
                for spanned in range(max(i, j - WINDOW + 1), min(j, i + WINDOW - 1) + 1):
                    sums[spanned] += counts[p] * weight
                    contacts[spanned] += counts[p]
