"""A band's two channels, each a linear filter of its track along the genome.

Coverage is the sum of a bin's contacts downstream and upstream. Directionality is their difference,
as in the directionality index. It changes sign at domain boundaries, loop anchors and compartment
edges, even where the coverage stays the same.
"""

from typing import Any

import numpy as np
from scipy import sparse

from scuddo._genome.maps import Array
from scuddo.embedding.refined.scales import BINS_PER_PEAK, Scales


def channel_filters(scales: Scales, band: int, fold: int) -> list[Any]:
    """The sparse filters (bins * sides, features) of coverage and of directionality.

    The band of the diagonal has only coverage. Tracks hold square roots, so the Gaussian is the
    square root of the one in the settings: a lone contact then gets the shape that it would have if
    it were smoothed first. Directionality cannot change faster than the band's resolution, so it is
    smoothed by that much more, and sampled once per standard deviation.
    """
    widths, peak = scales.segment_widths(band, fold), scales.bands[band].peak
    sigma = np.sqrt(2) * scales.sigma
    coverage = _gaussian(widths, sigma, min(_radius(sigma), scales.kernel_size // 2), 1)
    if not peak:
        return [coverage]
    sigma = np.hypot(sigma, peak / BINS_PER_PEAK / scales.bands[band].bin_size)
    direction = _gaussian(widths, sigma, _radius(sigma), max(int(sigma), 1))
    return [
        sparse.kron(smoothing, np.array(sides, np.float32), "csr")
        for smoothing, sides in ((coverage, [[1], [1]]), (direction, [[1], [-1]]))
    ]


def _radius(sigma: float) -> int:
    """The radius beyond which a weight has under 0.3% of the central weight's variance."""
    return int(2.5 * sigma)


def _gaussian(widths: Array, sigma: float, radius: int, stride: int) -> Any:
    """A Gaussian filter (bins, bins / stride) within segments of these `widths`, edges padded."""
    stops = np.cumsum(widths)
    centres = np.concatenate(
        [np.arange(a, b, stride) for a, b in zip(stops - widths, stops, strict=True)]
    )
    segment, offsets = np.searchsorted(stops, centres, "right"), np.arange(-radius, radius + 1)
    inputs = (centres + offsets[:, None]).clip((stops - widths)[segment], stops[segment] - 1)
    taps = np.exp(-0.5 * (offsets / max(sigma, 1e-3)) ** 2, dtype=np.float32)
    places = inputs.ravel(), np.tile(np.arange(len(centres)), len(offsets))
    entries = np.repeat(taps / taps.sum(), len(centres))
    return sparse.csr_array((entries, np.array(places, np.int32)), (stops[-1], len(centres)))
