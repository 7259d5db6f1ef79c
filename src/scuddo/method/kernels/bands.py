"""Each bin's contacts, summed by band of distance."""

from scuddo.method.kernels.jit import compiled
from scuddo.method.maps import Array


@compiled
def band_sums(pixels: Array, starts: Array, stops: Array, shares: Array, out: Array) -> None:
    """Add to out (cells, bins, bands) each pixel at both ends, split by `shares` (bins, bands)."""
    for cell in range(len(starts)):
        sums = out[cell]
        for pixel in pixels[starts[cell] : stops[cell]]:
            row, col, count = pixel["row"], pixel["col"], pixel["count"]
            share, first, second = shares[col - row], sums[row], sums[col]
            for band in range(len(share)):
                first[band] += count * share[band]
            for band in range(len(share)):
                second[band] += count * share[band]
