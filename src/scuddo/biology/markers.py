"""What sets a cluster apart: its share of contacts in a tile, or at a distance, against the rest.

Cell c has x_c contacts in a tile, out of n_c in the tile's stratum: all tiles of that size and
distance from the diagonal. Comparing shares of a stratum takes out depth and distance decay. A
group's share is sum(s x) / sum(s n), where s_c scales a deep cell down to its cluster's median
depth. The share's variance is the scatter between cells, so cells are the replicates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import stdtr

from scuddo._maps import Array
from scuddo.biology.pooling import STEPS

FALSE_DISCOVERY_RATE = 0.05
LEAST_LOG2_FOLD_CHANGE = 0.25
FEWEST_CELLS = 3
MOST_REGIONS = 100
# Tiles are made larger until an average cluster has this many contacts in an average one.
_CONTACTS_PER_TILE = 10
# A bound on clusters times tiles, and so on memory.
_MOST_TILES = 4_000_000


@dataclass(frozen=True)
class Tiles:
    """Squares that cover each map once, and double in size as they leave the diagonal.

    The side of a tile of level l is 2 ** (finest + l) bins. `origins` (chromosomes, levels) has
    each level's first tile. The other arrays have an entry per tile, `first` and `second` being
    the bins at which its sides start. Some entries are spare, and never get a contact.
    """

    finest: int
    origins: Array
    chromosome: Array
    first: Array
    second: Array
    side: Array
    stratum: Array

    def __len__(self) -> int:
        return len(self.stratum)

    @property
    def strata(self) -> int:
        return int(self.origins.shape[1]) * STEPS


def _tile_counts(bins: Sequence[int], finest: int) -> Array:
    """(chromosomes, levels)."""
    levels = np.arange(finest, max(finest + 1, max(bins).bit_length()))
    counts: Array = (((np.array(bins)[:, None] - 1) >> levels) + 1) * STEPS
    return counts


def tile_genome(bins: Sequence[int], contacts: float, clusters: int) -> Tiles:
    """The finest tiles that `contacts`, spread over `clusters`, can fill."""
    most = min(contacts / _CONTACTS_PER_TILE, _MOST_TILES) / clusters
    finest = 0
    while _tile_counts(bins, finest).sum() > most and max(bins) >> finest > 2 * STEPS:
        finest += 1
    counts = _tile_counts(bins, finest)
    origins = counts.cumsum().reshape(counts.shape) - counts
    block = np.repeat(np.arange(counts.size), counts.ravel())
    chromosome, level = np.divmod(block, counts.shape[1])
    row, step = np.divmod(np.arange(len(block)) - origins.ravel()[block], STEPS)
    side = 1 << (level + finest)
    return Tiles(
        finest, origins, chromosome, row * side, (row + step) * side, side, level * STEPS + step
    )


def depth_scales(depth: Array, cluster: Array) -> Array:
    """s (cells,): 1, or less for a cell that is deeper than its cluster's median."""
    scales = np.ones(len(depth))
    for number in np.unique(cluster[depth > 0]):
        own = (cluster == number) & (depth > 0)
        scales[own] = np.minimum(1, np.median(depth[own]) / depth[own])
    return scales


@dataclass(frozen=True)
class Moments:
    """Sums over a group of cells, with u = s x and w = s n.

    `tested` (features, 4): u, u^2, u w, and the cells with x > 0.
    `totals` (strata, 3): w, w^2 and s w.
    """

    tested: Array
    totals: Array
    cells: int

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.tested + other.tested, self.totals + other.totals, self.cells + other.cells
        )

    def __sub__(self, other: "Moments") -> "Moments":
        tested, totals = self.tested - other.tested, self.totals - other.totals
        return Moments(tested.clip(0), totals.clip(0), self.cells - other.cells)


def stratum_totals(counts: Array, scales: Array) -> Array:
    """`Moments.totals` from n (cells, strata)."""
    w = counts * scales[:, None]
    return np.column_stack([w.sum(axis=0), (w * w).sum(axis=0), (w * scales[:, None]).sum(axis=0)])


def dense_moments(counts: Array, scales: Array) -> Moments:
    """The moments of x (cells, features), with all features in one stratum."""
    u = counts * scales[:, None]
    terms = (u, u * u, u * u.sum(axis=1, keepdims=True), counts > 0)
    tested = np.column_stack([term.sum(axis=0) for term in terms])
    return Moments(tested, stratum_totals(counts.sum(axis=1, keepdims=True), scales), len(counts))


@dataclass(frozen=True)
class Contrast:
    """A cluster against all other cells, with an entry for each `feature` that could be tested.

    `share` is of the stratum's contacts, and `detected` the fraction of cells with a contact.
    """

    feature: Array
    score: Array
    log2_fold_change: Array
    q_value: Array
    share: Array
    share_rest: Array
    detected: Array
    detected_rest: Array

    def take(self, rows: Array) -> "Contrast":
        return Contrast(*(getattr(self, field.name)[rows] for field in fields(self)))


def _scatter(tested: Array, totals: Array) -> tuple[Array, Array, Array]:
    """A group's share, the sum of its cells' squared departures from it, and degrees of freedom."""
    (u, uu, uw, _), (w, ww, _) = tested.T, totals.T
    share, freedom = u / w, w * w / ww - 1
    return share, (uu - 2 * share * uw + share * share * ww) * (freedom + 1) / freedom, freedom


def contrast(own: Moments, rest: Moments, stratum: Array) -> Contrast:
    """Welch's t test of each feature, whose stratum is given by `stratum` (features,)."""
    # A group of fewer than two cells, counted by their weights, has no scatter to speak of.
    replicated = np.full(len(own.totals), min(own.cells, rest.cells) >= FEWEST_CELLS)
    for w, ww, _ in (own.totals.T, rest.totals.T):
        replicated &= (w * w >= 2 * ww) & (ww > 1e-9)
    held = np.maximum(own.tested[:, 3], rest.tested[:, 3]) >= FEWEST_CELLS
    feature = np.flatnonzero(held & replicated[stratum])
    here, there = own.tested[feature], rest.tested[feature]
    of_here, of_there = own.totals[stratum[feature]], rest.totals[stratum[feature]]

    share, scatter, freedom = _scatter(here, of_here)
    share_rest, scatter_rest, freedom_rest = _scatter(there, of_there)
    # In a single cell most tiles are low and a few are very high, so a small group that misses the
    # high ones looks steady. A group's scatter is therefore taken as no less than counting noise
    # at the common share, plus the excess over counting noise that both groups show together.
    both = of_here + of_there
    common = (here[:, 0] + there[:, 0]) / both[:, 0]
    counting = share * of_here[:, 2] + share_rest * of_there[:, 2]
    excess = (scatter + scatter_rest - counting).clip(0) / both[:, 1]
    variance, variance_rest = (
        np.maximum(seen, common * sw + excess * ww) / (w * w)
        for seen, (w, ww, sw) in ((scatter, of_here.T), (scatter_rest, of_there.T))
    )
    spread = variance + variance_rest
    score = (share - share_rest) / np.sqrt(spread)
    welch = spread**2 / (variance**2 / freedom + variance_rest**2 / freedom_rest)
    # One contact's worth of share, in the smaller group, keeps the ratio finite.
    prior = 1 / np.minimum(of_here[:, 0], of_there[:, 0])
    return Contrast(
        feature=feature,
        score=score,
        log2_fold_change=np.log2((share + prior) / (share_rest + prior)),
        q_value=_benjamini_hochberg(2 * stdtr(welch, -np.abs(score))),
        share=share,
        share_rest=share_rest,
        detected=here[:, 3] / own.cells,
        detected_rest=there[:, 3] / max(rest.cells, 1),
    )


def _benjamini_hochberg(p: Array) -> Array:
    order = np.argsort(p)[::-1]
    q = np.empty_like(p)
    q[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return q


def rank_regions(tested: Contrast, tiles: Tiles) -> Contrast:
    """The clear gains, strongest first, and then the clear losses, strongest first.

    A tile that touches a stronger one in the list is left out, so that one place takes one row.
    """
    clear = tested.q_value <= FALSE_DISCOVERY_RATE
    ranked = []
    for sign in (1, -1):
        rows = np.flatnonzero(clear & (sign * tested.log2_fold_change >= LEAST_LOG2_FOLD_CHANGE))
        rows = rows[np.argsort(-sign * tested.score[rows], kind="stable")]
        # Each listed tile displaces only its few neighbours, so the rest cannot get in.
        rows = rows[: 20 * MOST_REGIONS]
        ranked.append(rows[_summits(tested.feature[rows], tiles)])
    return tested.take(np.concatenate(ranked))


def _summits(ranked: Array, tiles: Tiles) -> list[int]:
    """Positions in `ranked` of the first tiles that touch no earlier one among them."""
    chromosome, side = tiles.chromosome[ranked], tiles.side[ranked]
    sides = (tiles.first[ranked], tiles.second[ranked])
    free = np.ones(len(ranked), bool)
    found: list[int] = []
    while free.any() and len(found) < MOST_REGIONS:
        found.append(best := int(free.argmax()))
        touching = chromosome == chromosome[best]
        for start in sides:
            touching &= (start <= start[best] + side[best]) & (start[best] <= start + side)
        free &= ~touching
    return found
