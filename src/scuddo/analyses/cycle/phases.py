"""Shares of near and mitotic contacts (Nagano et al., Nature 2017), and groups that are phases."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

from scuddo._genome.maps import Array, Layout
from scuddo.biology.distances import cycle_edges, fine_edges
from scuddo.biology.levels import Level
from scuddo.biology.moments import FEWEST_CELLS, GroupMoments, divergence

# Coarser bins cannot tell the contacts under 25 kb, which do not count, from the near ones.
_COARSEST_BINS = 100_000
_FEWEST_CONTACTS = 100
# Nagano et al.'s cells fresh from mitosis have at least the first share, and at most the second.
# A cell with more near contacts counts if the two keep that ratio. The paper's looser rule for
# cells about to divide would take in any cell whose contacts simply fall as 1 / distance.
_MITOTIC_SHARE, _NEAR_SHARE = 0.3, 0.5
# The share must pass its bar by this much counting noise, or shallow cells would by chance.
_STANDARD_ERRORS = 2
# Two groups are phases if the near share separates their cells at this AUROC, while their maps,
# once the decay with distance is taken out, have less than this `divergence`.
_LEAST_AUROC = 0.85
_MOST_DIVERGENCE = 0.15


class CycleShares(NamedTuple):
    """Each cell's shares, NaN where it has no contact to tell by, and whether it is mitotic."""

    near: Array
    mitotic_range: Array
    mitotic: Array


def cycle_shares(by_distance: Array, stored: Layout) -> CycleShares | None:
    """The shares from the cells' `distance_profiles`, or None if the bins are too coarse."""
    if stored.resolution > _COARSEST_BINS:
        return None
    part = np.searchsorted(cycle_edges(stored.resolution), fine_edges(stored)[:-1], "right")
    near, middle, far = (by_distance[:, part == n].sum(axis=1) for n in (1, 2, 3))
    total = near + middle + far
    near, middle = (counts / np.where(total > 0, total, np.nan) for counts in (near, middle))
    least = np.maximum(_MITOTIC_SHARE, near * _MITOTIC_SHARE / _NEAR_SHARE)
    has_band = middle >= least + _STANDARD_ERRORS * np.sqrt(least * (1 - least) / total.clip(1))
    return CycleShares(near, middle, has_band & (total >= _FEWEST_CONTACTS))


class Phases(NamedTuple):
    """The groups that are mostly `mitotic`, and sets that are `alike` but for the cycle."""

    mitotic: list[int]
    alike: list[set[int]]

    def includes(self, group: int) -> bool:
        return group in self.mitotic or any(group in groups for groups in self.alike)


def cycle_phases(shares: CycleShares, level: Level, tiles: GroupMoments) -> Phases:
    """The groups of `level` that may be phases of the cycle, given their moments in `tiles`."""
    member = np.where(np.isnan(shares.near), -1, level.member)
    members = {group: member == group for group in range(len(level))}
    members = {group: cells for group, cells in members.items() if cells.sum() >= FEWEST_CELLS}
    mitotic = [group for group, cells in members.items() if shares.mitotic[cells].mean() > 0.5]
    near = {group: shares.near[cells] for group, cells in members.items() if group not in mitotic}
    alike: list[set[int]] = []
    for first, second in combinations(near, 2):
        if 1 - _LEAST_AUROC < _auroc(near[first], near[second]) < _LEAST_AUROC:
            continue
        if divergence(tiles[first], tiles[second], tiles.stratum) < _MOST_DIVERGENCE:
            pair = {first, second}
            joined = pair.union(*(groups for groups in alike if groups & pair))
            alike = [*(groups for groups in alike if not groups & joined), joined]
    return Phases(mitotic, alike)


def _auroc(first: Array, second: Array) -> float:
    wins = mannwhitneyu(first, second, method="asymptotic").statistic
    return float(wins / (len(first) * len(second)))
