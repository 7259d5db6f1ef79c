"""From the tested tiles to a group's list of marker regions."""

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.markers.tiles import Tiles
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, Contrast

# Scanpy's and Seurat's customary least effect for a marker.
LEAST_LOG2_FOLD_CHANGE = 0.25
MOST_REGIONS = 100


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
        # Each listed tile displaces only its few neighbours, so the rest cannot get in.
        rows = rows[: 20 * MOST_REGIONS]
        ranked.append(rows[_local_maxima(contrast.feature[rows], tiles)])
    return contrast.take(np.concatenate(ranked))


def _local_maxima(ranked: Array, tiles: Tiles) -> list[int]:
    """Positions in `ranked` of the first tiles that touch no earlier one among them."""
    chromosome, side = tiles.chromosome[ranked], tiles.side[ranked]
    sides = (tiles.first[ranked], tiles.second[ranked])
    free = np.ones(len(ranked), bool)
    maxima: list[int] = []
    while free.any() and len(maxima) < MOST_REGIONS:
        maxima.append(best := int(free.argmax()))
        touching = chromosome == chromosome[best]
        for start in sides:
            touching &= (start <= start[best] + side[best]) & (start[best] <= start + side)
        free &= ~touching
    return maxima
