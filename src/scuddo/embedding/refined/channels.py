"""A band's two channels, each a linear filter of its track along the genome.

Coverage is the sum of a bin's contacts downstream and upstream. Directionality is their difference,
as in the directionality index. It turns at the boundary of a domain, at the anchor of a loop, and
at the edge of a compartment, none of which need change the coverage.
"""

from typing import Any

import numpy as np
from scipy import sparse

from scuddo._genome.maps import Array
from scuddo.embedding.refined.scales import BINS_PER_PEAK, Scales


def channel_filters(scales: Scales, band: int, fold: int) -> list[Any]:
    """Sparse (bins * sides, features) of coverage and then, off the diagonal, of directionality.

    The Gaussian is the root of that of the settings, as the tracks are roots: it gives a lone
    contact the shape that smoothing it first would. Directionality changes no faster than the band
    resolves, so it is smoothed that much more, and taken once for each standard deviation.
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
    """Farther out, a tap has under 0.3% of the central one's variance."""
    return int(2.5 * sigma)


def _gaussian(widths: Array, sigma: float, radius: int, stride: int) -> Any:
    """Smoothing (bins, bins / stride) within segments of these `widths`, with edges replicated."""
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
