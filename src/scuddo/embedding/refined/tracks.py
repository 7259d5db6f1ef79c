"""What describes a cell: for each band and fold, a track of its contacts along the genome."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._compute.simd import LANES, add_scaled, load, store
from scuddo._folds import FOLDS
from scuddo._maps import Array, Maps
from scuddo._settings import Settings
from scuddo.embedding.refined.scales import Scales
from scuddo.embedding.smoothing import gaussian_taps, smooth_rows

PROFILE = "profile"
PEAK = ".peak"
# A tap that weighs less cannot change a byte.
_FAINTEST = 1e-5


def track_name(band: int, fold: int) -> str:
    return f"track_{band}_{fold}"


def describe(
    lengths: Array,
    pixels: Array,
    scales: Scales,
    settings: Settings,
    chosen: list[int] | None = None,
) -> dict[str, Array]:
    """Each track as bytes (cells, bins), and the `PROFILE` of distances (cells, folds, steps).

    `lengths` and `pixels` are those of `Contacts`. A track holds the square roots of each bin's
    smoothed contacts, which evens out Poisson noise. Its largest entry is 255, which stands for
    the root of its `PEAK` (cells,). With `chosen`, the contacts and tracks are those chromosomes'.
    """
    chosen = chosen or list(range(len(scales.layout.bins)))
    within = np.isin(scales.segments[:, 1], chosen)
    (folds, chromosomes, starts, stops), widths = (
        scales.segments[within].T,
        scales.widths[:, within],
    )
    first = np.cumsum((0, *scales.layout.bins))
    segment_of = np.empty(first[-1], np.uint16)
    for segment, offset in enumerate(first[chromosomes]):
        segment_of[offset + starts[segment] : offset + stops[segment]] = segment
    edges = np.cumsum([0, *widths.flat])
    origins = edges[:-1].reshape(widths.shape) - starts // scales.factors[:, None]
    cuts = np.searchsorted(folds, np.arange(FOLDS))
    tracks = np.append(edges[np.arange(len(origins))[:, None] * len(folds) + cuts], edges[-1])

    distances = np.arange(len(scales.shares))
    steps = len(scales.steps) - 1
    step_of = np.searchsorted(scales.steps, distances, "right") - 1
    step_of[step_of == steps] = -1
    taps = gaussian_taps(1, settings.sigma, settings.kernel_size)[1][0]
    touched = np.argsort(-scales.shares, axis=1, kind="stable")[:, :3]
    out = np.empty((len(lengths), edges[-1]), np.uint8)
    profile = np.zeros((len(lengths), FOLDS, steps))
    peaks = np.empty((len(lengths), len(tracks) - 1), np.float32)
    _fill(
        np.ascontiguousarray(lengths, np.int64),
        np.require(pixels, requirements=["C", "W"]),
        first[chosen],
        segment_of,
        folds.copy(),
        np.ascontiguousarray(touched, np.uint8),
        np.take_along_axis(scales.shares, touched, 1),
        np.ascontiguousarray(origins.T),
        -(-(2**32) // scales.factors),
        step_of.astype(np.int8),
        edges,
        tracks,
        taps[taps > _FAINTEST].astype(np.float32),
        out,
        profile,
        peaks,
    )
    names = [track_name(band, fold) for band in range(len(scales.bands)) for fold in range(FOLDS)]
    described = dict(zip(names, np.split(out, tracks[1:-1], axis=1), strict=True))
    described |= {name + PEAK: peak for name, peak in zip(names, peaks.T, strict=True)}
    return described | {PROFILE: profile.astype(np.float32)}


def smoothed_map(maps: Maps, cell: int, settings: Settings) -> Array:
    """One cell's map under the same Gaussian, for display: (bins, bins)."""
    taps = gaussian_taps(maps.bins, settings.sigma, settings.kernel_size)
    return smooth_rows(smooth_rows(maps.dense(cell), *taps).T, *taps)


@compiled
def _fill(
    lengths: Array,
    pixels: Array,
    first: Array,
    segment_of: Array,
    folds: Array,
    touched: Array,
    shares: Array,
    origins: Array,
    inverses: Array,
    step_of: Array,
    edges: Array,
    tracks: Array,
    taps: Array,
    out: Array,
    profile: Array,
    peaks: Array,
) -> None:
    """A pixel counts at both ends, in the bands that its distance has `touched`.

    Its second end is left out if that lies in another fold. A bin's column is its segment's
    origin plus its bin in the band, which `inverses` give without a division. Smoothing stays
    within `edges`, and scaling within `tracks`.
    """
    width, reach = out.shape[1], len(taps) // 2
    # Smoothing goes by whole lanes. What it writes past a segment, the next one overwrites.
    sums, roots = np.zeros(width + LANES, np.float32), np.zeros(width + LANES, np.float32)
    padded = np.zeros(width + 2 * reach + LANES, np.float32)
    nothing = load(padded, 0)
    at = 0
    for cell in range(len(lengths)):
        sums[:] = 0
        for chromosome in range(lengths.shape[1]):
            segments = segment_of[first[chromosome] :]
            for pixel in pixels[at : at + lengths[cell, chromosome]]:
                row, col, count = np.int64(pixel["row"]), np.int64(pixel["col"]), pixel["count"]
                one, two = segments[pixel["row"]], segments[pixel["col"]]
                apart = np.uint64(col - row)
                if step_of[apart] >= 0:
                    profile[cell, folds[one], step_of[apart]] += count
                for n in range(touched.shape[1]):
                    band, share = touched[apart, n], count * shares[apart, n]
                    if share > 0:
                        first_end = origins[one, band] + (row * inverses[band] >> 32)
                        second_end = origins[two, band] + (col * inverses[band] >> 32)
                        sums[np.uint64(first_end)] += share
                        if one == two:
                            sums[np.uint64(second_end)] += share
            at += lengths[cell, chromosome]
        for n in range(len(edges) - 1):
            start, length = edges[n], edges[n + 1] - edges[n]
            for i in range(0, length, LANES):
                store(padded, reach + i, load(sums, start + i))
            for i in range(reach):
                padded[i], padded[reach + length + i] = sums[start], sums[start + length - 1]
            for i in range(0, length, LANES):
                total = nothing
                for tap in range(len(taps)):
                    total = add_scaled(total, taps[tap], load(padded, i + tap))
                store(roots, start + i, total)
        for n in range(len(tracks) - 1):
            smooth, own = roots[tracks[n] : tracks[n + 1]], out[cell, tracks[n] : tracks[n + 1]]
            # Floats that are not negative order as their bits do, and integers compare in bulk.
            bits, top = smooth.view(np.int32), np.int32(0)
            for i in range(len(bits)):
                top = max(top, bits[i])
            peaks[cell, n] = np.int32(top).view(np.float32)
            scale = np.float32(255**2) / max(np.int32(top).view(np.float32), np.float32(1e-30))
            for i in range(len(smooth)):
                own[i] = np.int32(np.sqrt(smooth[i] * scale) + np.float32(0.5))
