"""What a contact on each pixel says of a cell's group, from the groups' pseudobulk maps."""

import numpy as np
from scipy.ndimage import uniform_filter

from scuddo._genome.maps import Array
from scuddo.analyses.reference.pixels import PixelGrid

# The widths in bins of the windows over which a map is smoothed, each refining the one before.
_WINDOWS = (27, 9, 3, 1)
# A window is shrunk towards the wider one by so many contacts, plus those of so many cells, as one
# cell's contacts come in clumps. Both were chosen among 8 to 300 on cortex and cell lines.
_PRIOR_CONTACTS, _PRIOR_CELLS = 30, 30
# Contacts beyond this distance mostly reflect compartments, and nearer ones domains.
_FAR = 5_000_000
# The columns of `pixel_weights` that follow those of the groups.
COMMON_COLUMNS = 2


def pixel_weights(grid: PixelGrid, maps: Array, cells: Array) -> Array:
    """The weights (pixels, groups + 2) whose means over a cell's contacts are its scores.

    A group's column is the log ratio of its smoothed map to that of all groups. It is normalised
    within bands of distance, as the decay of contacts differs between experiments. The last two
    columns are the log of observed over expected in all groups together, for near and for far
    pixels. They tell how well a cell fits what all groups share.

    Parameters
    ----------
    maps
        (groups, pixels): the pseudobulk maps.
    cells
        (groups,): the number of cells in each.
    """
    distance, total = grid.distance, maps.sum(axis=0, dtype=np.float64)
    band = (2 * np.log2(distance)).astype(int)
    band_totals = np.bincount(band, total).clip(1e-9)
    weights = np.zeros((len(grid), len(maps) + COMMON_COLUMNS), np.float32)
    for group, observed in enumerate(maps):
        in_band = np.bincount(band, observed)
        expected = total * (in_band / band_totals)[band]
        ratio = np.concatenate(
            [
                _smoothed_ratio(observed[span], expected[span], bins, max(cells[group], 1))
                for chromosome, bins in enumerate(grid.layout.bins)
                for span in [grid.span(chromosome)]
            ]
        )
        mean_ratio = (np.bincount(band, expected * ratio) + 1) / (in_band + 1)
        weights[:, group] = np.log(ratio / mean_ratio[band])
    decay = (np.bincount(distance, total) / np.bincount(distance).clip(1))[distance]
    common = np.log((total + _PRIOR_CONTACTS) / (decay + _PRIOR_CONTACTS))
    is_far = distance * grid.layout.resolution > _FAR
    weights[:, -2], weights[:, -1] = common * ~is_far, common * is_far
    return weights


def _smoothed_ratio(observed: Array, expected: Array, bins: int, cells: int) -> Array:
    """Observed over expected for one chromosome's pixels, as detailed as the counts allow.

    It starts from the bins' coverage, which copy number scales.
    """
    is_upper = np.triu(np.ones((bins, bins), bool), 1)
    both = np.zeros((2, bins, bins), np.float32)
    both[0][is_upper], both[1][is_upper] = observed, expected
    coverage = both.sum(axis=1) + both.sum(axis=2) + _PRIOR_CONTACTS
    ratio = np.outer(*[coverage[0] / coverage[1]] * 2)
    for width in _WINDOWS:
        seen, predicted = (
            uniform_filter(values, width, mode="constant").clip(0) * width**2
            for values in (both[0], both[1] * ratio)
        )
        prior = _PRIOR_CONTACTS + _PRIOR_CELLS * predicted / cells
        ratio *= (seen + prior) / (predicted + prior)
    smoothed: Array = ratio[is_upper]
    return smoothed
