"""Find versions of one cell, such as its contacts before and after a filter.

Two different cells are at least as far apart as their counting noise makes them, however deep and
alike they are. Two versions of a cell share that noise, and are nearer. Versions come as a rule and
not singly, so a fixed number of cells is compared with all others, and the time is linear.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from scuddo._genome.maps import Array
from scuddo.store.sketches import PROJECTED_WIDTH, StoredSketches

_PROBES = 1000
# Versions are this many times as far apart, in squares, as noise allows, and as a usual neighbour
# is. The first holds if one version has a third of the other's contacts. The second protects maps
# that are not counts, whose noise is unknown.
_NEARER = 0.5
# The usual neighbour is the one of this rank, so that a cell may have several versions.
_USUAL_NEIGHBOUR = 5
# The chance that a cell is taken for a version of any other by noise alone.
_FALSE_RATE = 1e-4
_BLOCK_CELLS = 4096


class Duplicates(NamedTuple):
    """The `pairs` (n, 2) of versions, and the `share` of the probed cells that are in one."""

    pairs: Array
    share: float


def find_duplicates(sketches: StoredSketches, depth: Array, probed: Array) -> Duplicates:
    """Pair the first cells with their versions. The cells are in random order.

    Parameters
    ----------
    sketches
        The cells' sketches.
    depth
        (cells,): their off-diagonal contacts.
    probed
        (cells,): a mask of the cells to compare. The others are ignored.
    """
    probes = np.flatnonzero(probed)[:_PROBES]
    rank = min(_USUAL_NEIGHBOUR, int(probed.sum()) - 1)
    if rank < 2:
        return Duplicates(np.zeros((0, 2), int), 0.0)
    neighbours, ratios = _nearest(sketches, 1 / depth.clip(1), probed, probes, rank)

    # A squared distance has fewer degrees of freedom if few tiles or few contacts make it up.
    shares = sketches.pooled / (sketches.pooled.sum() or 1)
    fewest = np.minimum(depth[probes], depth[neighbours[:, 0]]).clip(1)
    freedom = 1 / (shares @ shares + 1 / PROJECTED_WIDTH + 1 / fewest)
    by_chance = chdtri(freedom, 1 - _FALSE_RATE / probed.sum()) / freedom
    is_version = ratios[:, 0] < np.minimum(by_chance, _NEARER * np.minimum(ratios[:, -1], 1))
    pairs = np.column_stack([probes, neighbours[:, 0]])[is_version]
    return Duplicates(np.unique(np.sort(pairs, axis=1), axis=0), float(is_version.mean()))


def _nearest(
    sketches: StoredSketches, noise: Array, probed: Array, probes: Array, count: int
) -> tuple[Array, Array]:
    """Each probe's nearest cells (probes, count), and their squared distances over the noise."""
    points = np.zeros((len(probes), PROJECTED_WIDTH))
    for positions, projections in sketches.projections():
        is_probe = np.isin(positions, probes)
        points[np.searchsorted(probes, positions[is_probe])] = projections[is_probe]
    neighbours, ratios = np.zeros((len(probes), 0), int), np.zeros((len(probes), 0))
    for positions, projections in sketches.projections():
        rows = np.flatnonzero(probed[positions])
        for start in range(0, len(rows), _BLOCK_CELLS):
            block = rows[start : start + _BLOCK_CELLS]
            cells, others = positions[block], projections[block].astype(float)
            squares = np.vecdot(points, points)[:, None] + np.vecdot(others, others)
            squares = (squares - 2 * points @ others.T) / (noise[probes, None] + noise[cells])
            squares[probes[:, None] == cells] = np.inf
            ratios = np.hstack([ratios, squares])
            neighbours = np.hstack([neighbours, np.broadcast_to(cells, squares.shape)])
            best = np.argpartition(ratios, min(count, ratios.shape[1]) - 1, axis=1)[:, :count]
            neighbours, ratios = (np.take_along_axis(x, best, 1) for x in (neighbours, ratios))
    order = np.argsort(ratios, axis=1)
    return np.take_along_axis(neighbours, order, 1), np.take_along_axis(ratios, order, 1)
