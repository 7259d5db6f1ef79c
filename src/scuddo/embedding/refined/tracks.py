"""Tracks: for each band of distance, each bin's contacts downstream and upstream of it.

Tracks are sparse and not normalised, and each entry depends on only one cell and one chromosome.
They are therefore the same however the cells and chromosomes are divided among tasks.
"""

import numpy as np

from scuddo._compute.compact_csr import CompactCsr, index_type, to_bfloat16
from scuddo._compute.jit import compiled, fixed
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import PIXEL, Array, Maps
from scuddo._settings import Settings
from scuddo.embedding.refined.scales import Scales
from scuddo.embedding.smoothing import gaussian_taps, smooth_rows
from scuddo.store.tracks import Tracks


def count_tracks(lengths: Array, pixels: Array, scales: Scales, chromosomes: list[int]) -> Tracks:
    """The tracks and distance profiles of some cells on some chromosomes.

    Parameters
    ----------
    lengths, pixels
        The fields of their `Contacts`. `lengths` is (cells, chromosomes).
    scales
        The bands and folds in which to count.
    chromosomes
        The numbers of these chromosomes in the layout of `scales`.
    """
    cells, pixels = len(lengths), fixed(pixels, PIXEL)
    stops = np.cumsum(lengths, dtype=np.int64).reshape(lengths.shape)
    starts, first = stops - lengths, np.cumsum([0, *(scales.layout.bins[c] for c in chromosomes)])
    offset = dict(zip(chromosomes, first, strict=False))
    steps, distances = len(scales.steps) - 1, np.arange(len(scales.shares))
    step_of = np.searchsorted(scales.steps, distances, "right") - 1
    profile, matrices = np.zeros((cells, FOLDS, steps + 1)), {}
    buffers = np.empty(2 * len(pixels), np.uint32), np.empty(2 * len(pixels), np.float32)
    fold_of_bin = np.zeros(first[-1], np.int64)

    for fold in range(FOLDS):
        segments = scales.segments[scales.segments[:, 0] == fold]
        if not len(present := np.flatnonzero(np.isin(segments[:, 1], chromosomes))):
            continue
        numbers = np.flatnonzero(np.isin(chromosomes, segments[:, 1]))
        maps = starts[:, numbers].copy(), stops[:, numbers].copy(), first[numbers], pixels
        for number, band in enumerate(scales.bands):
            origins = np.cumsum([0, *scales.segment_widths(number, fold)])
            column, factor = np.full(first[-1], -1, np.int64), scales.factors[number]
            for (_, chromosome, start, stop), origin in zip(
                segments[present], origins[present], strict=True
            ):
                bins = np.arange(start, stop)
                column[offset[chromosome] + bins] = origin + bins // factor - start // factor
                fold_of_bin[offset[chromosome] + bins] = fold
            width, indptr = int(origins[-1]) * band.sides, np.zeros(cells + 1, np.int64)
            shares = np.ascontiguousarray(scales.shares[:, number])
            _sum_by_bin(*maps, shares, column, band.sides, np.zeros(width), indptr, *buffers)
            indices, roots = (buffer[: indptr[-1]] for buffer in buffers)
            matrices[number, fold] = CompactCsr(
                indptr, indices.astype(index_type(width)), to_bfloat16(roots), width
            )
    _sum_by_step(starts, stops, first, pixels, fold_of_bin, step_of, profile)
    return Tracks(lambda band, fold: matrices.get((band, fold)), lambda: profile[:, :, :steps])


def smoothed_map(maps: Maps, cell: int, settings: Settings) -> Array:
    """One cell's map under the tracks' Gaussian, for display: (bins, bins)."""
    taps = gaussian_taps(maps.bins, settings.sigma, settings.kernel_size)
    return smooth_rows(smooth_rows(maps.dense(cell), *taps).T, *taps)


@compiled
def _sum_by_bin(
    starts: Array,
    stops: Array,
    first: Array,
    pixels: Array,
    shares: Array,
    column: Array,
    sides: int,
    sums: Array,
    indptr: Array,
    indices: Array,
    roots: Array,
) -> None:
    """Fill the CSR arrays of one band's tracks in one fold. `column` is -1 outside the fold.

    A pixel counts at both of its ends, with the band's share of its distance. It belongs to the
    fold of its first end, so that no two folds share a contact.
    """
    filled = 0
    for cell in range(len(starts)):
        for chromosome in range(len(first)):
            columns = column[first[chromosome] :]
            for pixel in pixels[starts[cell, chromosome] : stops[cell, chromosome]]:
                amount = pixel["count"] * shares[np.uint64(pixel["col"] - pixel["row"])]
                if amount <= 0 or columns[pixel["row"]] < 0:
                    continue
                for at in (columns[pixel["row"]] * sides, (columns[pixel["col"]] + 1) * sides - 1):
                    if at >= 0:
                        indices[filled] = at
                        filled += sums[at] == 0
                        sums[at] += amount
        for entry in range(indptr[cell], filled):
            roots[entry], sums[indices[entry]] = np.sqrt(sums[indices[entry]]), 0
        indptr[cell + 1] = filled


@compiled
def _sum_by_step(
    starts: Array,
    stops: Array,
    first: Array,
    pixels: Array,
    fold_of_bin: Array,
    step_of: Array,
    profile: Array,
) -> None:
    for cell, chromosome in np.ndindex(starts.shape):
        for pixel in pixels[starts[cell, chromosome] : stops[cell, chromosome]]:
            fold = fold_of_bin[first[chromosome] + pixel["row"]]
            profile[cell, fold, step_of[pixel["col"] - pixel["row"]]] += pixel["count"]
