"""Each bin's contacts, summed by band of distance and smoothed along the chromosome."""

import numpy as np

from scuddo._jit import compiled
from scuddo._maps import Array


@compiled
def band_sums(
    pixels: Array,
    starts: Array,
    stops: Array,
    shares: Array,
    inputs: Array,
    weights: Array,
    out: Array,
) -> None:
    """Fill out (bands, cells, bins). A pixel counts at both ends, split by its `shares`.

    `inputs` and `weights` (bins, taps) are the smoothing.
    """
    sums, smoothed = np.empty(shares.shape, np.float32), np.empty(shares.shape[1], np.float32)
    for cell in range(len(starts)):
        sums[:] = 0
        for pixel in pixels[starts[cell] : stops[cell]]:
            row, col, count = pixel["row"], pixel["col"], pixel["count"]
            for band in range(len(out)):
                share = count * shares[np.uint64(col - row), band]
                sums[row, band] += share
                sums[col, band] += share
        for i in range(len(sums)):
            smoothed[:] = 0
            for tap in range(inputs.shape[1]):
                source, weight = np.uint64(inputs[i, tap]), weights[i, tap]
                for band in range(len(out)):
                    smoothed[band] += weight * sums[source, band]
            for band in range(len(out)):
                out[band, cell, i] = smoothed[band]
