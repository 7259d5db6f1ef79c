"""From the tested tiles to a group's list of marker regions."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, Contrast
from scuddo.biology.tiles import Tiles

# Scanpy's and Seurat's customary least effect for a marker.
LEAST_LOG2_FOLD_CHANGE = 0.25


def rank_regions(contrast: Contrast, tiles: Tiles) -> Contrast:
    """The significant gains, strongest first, and then the significant losses, strongest first.

    A tile that touches a stronger one in the list is left out, so that one place takes one row.
    """
    is_significant = contrast.q_value <= FALSE_DISCOVERY_RATE
    ranked = []
    for sign in (1, -1):
        is_large = sign * contrast.log2_fold_change >= LEAST_LOG2_FOLD_CHANGE
        rows = np.flatnonzero(is_significant & is_large)
        rows = rows[np.argsort(-sign * contrast.score[rows], kind="stable")]
        ranked.append(rows[_local_maxima(contrast.feature[rows], tiles)])
    return contrast.take(np.concatenate(ranked))


def _local_maxima(ranked: Array, tiles: Tiles) -> Array:
    """Which of the `ranked` tiles touch no earlier one that is itself kept."""
    is_kept = np.zeros(len(ranked), bool)
    for chromosome in np.unique(tiles.chromosome[ranked]):
        on_it = tiles.chromosome[ranked] == chromosome
        chosen = ranked[on_it]
        is_kept[on_it] = _keep_apart(tiles.first[chosen], tiles.second[chosen], tiles.side[chosen])
    return is_kept


@compiled
def _keep_apart(first: Array, second: Array, side: Array) -> Array:
    is_kept = np.ones(len(side), np.bool_)
    for best in range(len(side)):
        if is_kept[best]:
            for other in range(best + 1, len(side)):
                rows_touch = -side[other] <= first[other] - first[best] <= side[best]
                columns_touch = -side[other] <= second[other] - second[best] <= side[best]
                is_kept[other] &= not (rows_touch and columns_touch)
    return is_kept
