"""The knee of a droplet experiment: the gap in depth between its cells and its empty droplets."""

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import USUAL_MIN_CONTACTS

# No knee lies lower. Below it, the steps between whole numbers would look like gaps.
LOWEST_KNEE = 30
_STEP, _BLUR = 0.02, 0.12  # in decades
_FEWEST_CELLS = 10
# Droplets that hold ambient DNA are deeper than `USUAL_MIN_CONTACTS` only if they are this many
# for each of at least so many cells, and even then under this depth.
_AMBIENT_PER_CELL, _AMBIENT_CELLS, _AMBIENT_DEPTH = 10, 200, 2000
_RANKS = 300


def find_knee(depth: Array) -> int | None:
    """The least depth of a cell, or None if no gap sets cells apart from empty droplets.

    A gap is a valley in the density of log depth, under half as high as the peak on either side.
    Real cells of two depths have one too. So the barcodes just below it must also outnumber those
    above, be ten times shallower, and be too shallow to be cells.
    """
    depth = np.sort(depth)
    if len(depth) < 2 * _FEWEST_CELLS or depth[-_FEWEST_CELLS] < LOWEST_KNEE:
        return None
    counts = np.bincount((np.log10(depth.clip(1)) / _STEP).astype(int))
    taps = np.exp(-0.5 * (np.arange(-18, 19) * _STEP / _BLUR) ** 2)
    # Half a barcode everywhere makes a stretch with next to none one flat valley.
    density = np.maximum(np.convolve(counts, taps)[18:-18], 0.5)
    gaps = [max(round(10 ** (_STEP * (at + 0.5))), LOWEST_KNEE) for at in _valleys(density)]
    edges = [0, *np.searchsorted(depth, gaps)]
    for n in reversed(range(len(gaps))):
        below, above = depth[edges[n] : edges[n + 1]], depth[edges[n + 1] :]
        if not _FEWEST_CELLS <= len(above) <= len(below):
            continue
        typical = np.median(below)
        is_ambient = len(below) >= _AMBIENT_PER_CELL * len(above) and len(above) >= _AMBIENT_CELLS
        most = _AMBIENT_DEPTH if is_ambient else USUAL_MIN_CONTACTS
        if typical < min(most, np.median(above) / 10):
            return gaps[n]
    return None


def _valleys(density: Array) -> list[float]:
    """The middle of each clear valley, from left to right."""
    knees, peak, low = [], 0, 0
    for at, height in enumerate(density):
        if 2 * density[low] <= min(density[peak], height):
            knees.append(peak + float(np.flatnonzero(density[peak:at] == density[low]).mean()))
            peak = low = at
        elif height > density[peak]:
            peak = low = at
        elif height < density[low]:
            low = at
    return knees


def rank_curve(depth: Array) -> Array:
    """(2, n): ranks from 1, evenly spaced on a log scale, and the depth at each."""
    ranks = np.unique(np.geomspace(1, len(depth), _RANKS).round().astype(int))
    return np.array([ranks, np.sort(depth)[-ranks]])
