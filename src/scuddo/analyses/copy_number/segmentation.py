"""Piecewise constant fitting (PCF) of a profile along the genome.

The method is that of Nilsen et al. (BMC Genomics 2012): outliers are winsorised around a running
median, and the breakpoints then minimise the squared error plus a penalty for each. It is written
here because ruptures, which has the same search, has no wheels for Python 3.14.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

# The defaults of Nilsen et al.: the penalty for a breakpoint in units of the noise's variance, the
# fewest bins of a segment, and the standard deviations at which outliers are clipped.
_PENALTY = 40
SHORTEST_SEGMENT = 5
_CLIP = 2.5
# A running median of this width keeps every segment that is long enough to be reported.
_MEDIAN_BINS = 2 * SHORTEST_SEGMENT + 1
# The width of the running median that the noise is measured around.
_TREND_BINS = 25
_MAD_TO_SD = 1.4826


def chromosome_spans(chromosome: Array) -> list[slice]:
    """Return the slice that each chromosome takes up in `chromosome` (bins,), which is sorted."""
    edges = [0, *(np.flatnonzero(np.diff(chromosome)) + 1).tolist(), len(chromosome)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def running_median(values: Array, chromosome: Array, width: int = _TREND_BINS) -> Array:
    """Return the median of the `width` bins around each bin, within its chromosome."""
    spans = chromosome_spans(chromosome)
    return np.concatenate([median_filter(values[span], width, mode="reflect") for span in spans])


def segment(values: Array, chromosome: Array, least_noise: float) -> tuple[Array, Array]:
    """Return the first bin of each segment, and the winsorised values.

    Parameters
    ----------
    values
        The profile (bins,), on a scale at which its noise is about even.
    chromosome
        Each bin's chromosome. No segment spans two.
    least_noise
        A lower bound for the standard deviation of the noise, such as that of counting.
    """
    spread = _MAD_TO_SD * np.median(np.abs(values - running_median(values, chromosome)))
    noise = max(float(spread), least_noise)
    trend = running_median(values, chromosome, _MEDIAN_BINS)
    clipped = trend + (values - trend).clip(-_CLIP * noise, _CLIP * noise)
    starts = [
        span.start + optimal_partition(clipped[span], _PENALTY * noise**2, SHORTEST_SEGMENT)
        for span in chromosome_spans(chromosome)
    ]
    return np.concatenate(starts), clipped


def optimal_partition(values: Array, penalty: float, shortest: int) -> Array:
    """Return the starts of the segments with the least squared error plus `penalty` for each."""
    last_start = np.zeros(len(values) + 1, np.int64)
    sums = np.r_[0.0, np.cumsum(values, dtype=float)]
    _best_last_segments(sums, float(penalty), shortest, last_start)
    starts = [int(last_start[-1])]
    while starts[-1] > 0:
        starts.append(int(last_start[starts[-1]]))
    return np.array(starts[::-1])


@compiled
def _best_last_segments(sums: Array, penalty: float, shortest: int, last_start: Array) -> None:
    """Fill `last_start[n]` with the start of the last segment in the best fit of n values."""
    cost = np.zeros(len(sums))
    for stop in range(shortest, len(sums)):
        # The sum of squared values is the same for every partition, and is left out.
        cost[stop] = -(sums[stop] ** 2) / stop
        for start in range(shortest, stop - shortest + 1):
            total = cost[start] + penalty - (sums[stop] - sums[start]) ** 2 / (stop - start)
            if total < cost[stop]:
                cost[stop], last_start[stop] = total, start
