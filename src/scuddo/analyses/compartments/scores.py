"""Each cell's A/B scores, and the bin sizes of the scores and of the groups' tracks."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array, Layout
from scuddo.biology.pseudobulk import zoom_resolutions

# The finest bins of a group's track, and the usual bins of a cell's scores.
_FINEST, _USUAL = 100_000, 1_000_000
# A track's bins are made larger until the median group has this many contacts in each.
_CONTACTS_PER_BIN = 5000
_NAN_BITS = np.float32("nan").view(np.uint32)


def track_resolutions(stored: Layout, contacts: Array) -> tuple[int, int]:
    """The bin sizes of the groups' tracks, by their `contacts`, and of the cells' scores."""
    sizes = zoom_resolutions(stored.resolution, stored.resolution)
    usual = next((size for size in sizes if size >= _USUAL), sizes[-1])
    finest = max(_FINEST, _CONTACTS_PER_BIN * sum(stored.sizes) / max(np.median(contacts), 1))
    return next((size for size in sizes if size >= finest and usual % size == 0), usual), usual


def bins_within(fine: Layout, coarse: Layout) -> Array:
    """The genome-wide bin of `coarse` that holds each bin of `fine`."""
    origin, factor = np.cumsum((0, *coarse.bins)), coarse.resolution // fine.resolution
    return np.concatenate([origin[c] + np.arange(n) // factor for c, n in enumerate(fine.bins)])


def coarsen_track(track: Array, fine: Layout, coarse: Layout) -> Array:
    """The mean of a track's known values in each bin of `coarse`, or NaN."""
    target = bins_within(fine, coarse)
    sums, known = (
        np.bincount(target, values) for values in (np.nan_to_num(track), ~np.isnan(track))
    )
    return np.where(known > 0, sums / known.clip(1), np.nan)


def ab_scores(stored: Layout, layout: Layout, lengths: Array, pixels: Array, track: Array) -> Array:
    """The mean (cells, bins) of `track` over the other bins that a bin touches in a cell, or NaN.

    `pixels` are on `stored`, and the track and the scores on `layout`.
    """
    scores = np.empty((len(lengths), len(track)), np.float32)
    known = np.column_stack([np.nan_to_num(track), ~np.isnan(track)]).astype(np.float32)
    coarse = np.arange(max(stored.bins)) // (layout.resolution // stored.resolution)
    _add_partners(pixels, lengths, coarse, np.cumsum((0, *layout.bins)), known, scores)
    return scores


@compiled
def _add_partners(
    pixels: Array, lengths: Array, coarse: Array, origin: Array, known: Array, out: Array
) -> None:
    # Compiled sums may assume that there is no NaN, so it is written as its bits.
    start, sums, bits = 0, np.empty((2, len(known)), np.float32), out.view(np.uint32)
    for cell in range(len(lengths)):
        sums[:] = 0
        for c in range(lengths.shape[1]):
            for p in range(start, start + lengths[cell, c]):
                i, j = origin[c] + coarse[pixels[p].row], origin[c] + coarse[pixels[p].col]
                if i != j:
                    for n in range(2):
                        sums[n, i] += pixels[p].count * known[j, n]
                        sums[n, j] += pixels[p].count * known[i, n]
            start += lengths[cell, c]
        for i in range(len(known)):
            out[cell, i] = sums[0, i] / max(sums[1, i], np.float32(1e-30))
        for i in range(len(known)):
            bits[cell, i] = bits[cell, i] if sums[1, i] > 0 else _NAN_BITS
