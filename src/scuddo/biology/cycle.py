"""The cell cycle, from the distances of a cell's contacts (Nagano et al., Nature 2017)."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.biology.levels import Level
from scuddo.biology.markers import FEWEST_CELLS, GroupMoments, divergence

# Contacts count from the first distance on. Near ones end at the second, mitotic ones at the third.
_DISTANCES = np.array([25_000, 2_000_000, 12_000_000])
_COARSEST_BINS = 100_000
_FEWEST_CONTACTS = 100
# Nagano et al.'s cells fresh from mitosis have at least the first share, and at most the second.
# A cell with more near contacts counts if the two keep that ratio. The paper's looser rule for
# cells about to divide would take in any cell whose contacts simply fall as 1 / distance.
_MITOTIC, _NEAR = 0.3, 0.5
# Two groups are phases if a share tells their cells apart at this AUROC, and their maps, once the
# decay with distance is taken out, differ by less than this.
_APART = 0.85
_ALIKE = 0.15


class CycleShares(NamedTuple):
    """Each cell's shares, NaN where it has no contact to tell by, and whether it is mitotic."""

    near: Array
    mitotic_range: Array
    mitotic: Array


def cycle_edges(resolution: int) -> Array:
    """The first diagonal at or beyond each of the three distances."""
    edges: Array = -(-_DISTANCES // resolution)
    return edges


def cycle_shares(by_distance: Array, edges: Array, resolution: int) -> CycleShares | None:
    """From contacts (cells, bands) between the diagonals `edges`. None if bins are too coarse."""
    if resolution > _COARSEST_BINS:
        return None
    part = np.searchsorted(cycle_edges(resolution), edges[:-1], "right")
    near, middle, far = (by_distance[:, part == n].sum(axis=1) for n in (1, 2, 3))
    total = near + middle + far
    near, middle = (each / np.where(total > 0, total, np.nan) for each in (near, middle))
    has_band = (middle >= _MITOTIC) & (middle >= near * _MITOTIC / _NEAR)
    return CycleShares(near, middle, has_band & (total >= _FEWEST_CONTACTS))


class Phases(NamedTuple):
    """The groups that are mostly `mitotic`, and sets that are `alike` but for the cycle."""

    mitotic: list[int]
    alike: list[set[int]]

    def has(self, group: int) -> bool:
        return group in self.mitotic or any(group in each for each in self.alike)


def cycle_phases(shares: CycleShares | None, level: Level, tiles: GroupMoments | None) -> Phases:
    """The groups that may be phases of the cycle. Without `tiles`, groups are not compared."""
    if shares is None or len(level) < 2:
        return Phases([], [])
    known = np.where(np.isnan(shares.near), -1, level.member)
    cells = {g: members for g in range(len(level)) if (members := known == g).sum() >= FEWEST_CELLS}
    mitotic = [group for group, members in cells.items() if shares.mitotic[members].mean() > 0.5]
    near = {group: shares.near[members] for group, members in cells.items() if group not in mitotic}
    alike: list[set[int]] = []
    for one, other in combinations(near, 2):
        if 1 - _APART < _auroc(near[one], near[other]) < _APART:
            continue
        if tiles and divergence(tiles[one], tiles[other], tiles.stratum) < _ALIKE:
            joined = {one, other}.union(*(each for each in alike if each & {one, other}))
            alike = [*(each for each in alike if not each & joined), joined]
    return Phases(mitotic, alike)


def _auroc(first: Array, second: Array) -> float:
    ordered = np.sort(second)
    below = np.searchsorted(ordered, first) + np.searchsorted(ordered, first, "right")
    return float(below.mean() / (2 * len(second)))
