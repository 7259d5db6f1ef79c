"""Markers: a group's share of contacts in a tile, or at a distance, against the rest's.

Cell c has x_c contacts in a tile, out of n_c in the tile's stratum: all tiles of that size and
distance from the diagonal. Comparing shares of a stratum takes out depth and distance decay. A
group's share is sum(s x) / sum(s n), where s_c scales a deep cell down to its cluster's median
depth. The share's variance is the scatter between cells, so cells are the replicates.

A gene is tested alike, with its expected count as n. Every feature lies in one fold of the genome,
and is tested between the groups as they were assigned without that fold. This cross-validation
keeps the noise that shaped the groups from being taken for a difference between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import stdtr

from scuddo._genome.folds import FOLDS, fold_of
from scuddo._genome.maps import Array, Layout
from scuddo.biology.counting import STEPS, add_moments

FALSE_DISCOVERY_RATE = 0.05
LEAST_LOG2_FOLD_CHANGE = 0.25
# A long gene's score rests on many contacts, and so moves less than a tile's.
_LEAST_GENE_CHANGE = 0.1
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
    the bins at which its sides start. Some entries are spare, and never get a contact. A `stratum`
    holds the tiles of one fold, level and distance.
    """

    finest: int
    origins: Array
    chromosome: Array
    first: Array
    second: Array
    side: Array
    fold: Array
    stratum: Array

    def __len__(self) -> int:
        return len(self.stratum)

    @property
    def strata(self) -> int:
        return FOLDS * int(self.origins.shape[1]) * STEPS


def _tile_counts(bins: Sequence[int], finest: int) -> Array:
    """(chromosomes, levels)."""
    levels = np.arange(finest, max(finest + 1, max(bins).bit_length()))
    counts: Array = (((np.array(bins)[:, None] - 1) >> levels) + 1) * STEPS
    return counts


def tile_genome(layout: Layout, contacts: float, groups: int) -> Tiles:
    """The finest tiles that a group of so many `contacts` can fill, and `groups` can afford."""
    bins, most = layout.bins, min(contacts / _CONTACTS_PER_TILE, _MOST_TILES / groups)
    finest = 0
    while _tile_counts(bins, finest).sum() > most and max(bins) >> finest > 2 * STEPS:
        finest += 1
    counts = _tile_counts(bins, finest)
    origins = counts.cumsum().reshape(counts.shape) - counts
    block = np.repeat(np.arange(counts.size), counts.ravel())
    chromosome, level = np.divmod(block, counts.shape[1])
    row, step = np.divmod(np.arange(len(block)) - origins.ravel()[block], STEPS)
    side = 1 << (level + finest)
    middle = (2 * row + 1) * side * layout.resolution // 2
    fold = np.concatenate(
        [fold_of(layout.sizes, c, middle[chromosome == c]) for c in range(len(bins))]
    )
    stratum = (fold * counts.shape[1] + level) * STEPS + step
    return Tiles(finest, origins, chromosome, row * side, (row + step) * side, side, fold, stratum)


def depth_scales(depth: Array, cluster: Array) -> Array:
    """s (cells,): 1, or less for a cell that is deeper than its cluster's median."""
    scales = np.ones(len(depth))
    for number in np.unique(cluster[depth > 0]):
        members = (cluster == number) & (depth > 0)
        scales[members] = np.minimum(1, np.median(depth[members]) / depth[members])
    return scales


@dataclass(frozen=True)
class Moments:
    """Sums over a group of cells, with u = s x and w = s n.

    `tested` (features, 4): u, u^2, u w, and the cells with x > 0.
    `totals` (strata, 4): w, w^2, s w, and the cells.
    """

    tested: Array
    totals: Array

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.tested + other.tested, self.totals + other.totals)

    def __sub__(self, other: "Moments") -> "Moments":
        return Moments((self.tested - other.tested).clip(0), (self.totals - other.totals).clip(0))


class GroupMoments:
    """The `Moments` of each of some groups, in `tested` and `totals`, as cells are added.

    `stratum` has an entry per feature. There are `strata` in all, fold after fold.
    """

    def __init__(self, groups: int, stratum: Array, strata: int) -> None:
        self.stratum = stratum
        self.tested = np.zeros((groups, len(stratum), 4))
        self.totals = np.zeros((groups, strata, 4))

    def add(self, x: csr_matrix, n: Array, scales: Array, held_out: Array) -> None:
        """Add x (cells, features) and n (cells, strata). `held_out` (folds, cells) may hold -1."""
        group = np.repeat(held_out.T, n.shape[1] // FOLDS, axis=1)
        sparse = (x.data, x.indices, x.indptr)
        add_moments(*sparse, n, scales, group, self.stratum, self.tested, self.totals)

    def __getitem__(self, groups: Array | int) -> Moments:
        """The moments of these groups together."""
        rows = np.atleast_1d(groups)
        return Moments(self.tested[rows].sum(axis=0), self.totals[rows].sum(axis=0))


def dense_moments(counts: Array, scales: Array) -> Moments:
    """The moments of x (cells, features), with all features in one stratum."""
    u = counts * scales[:, None]
    w = u.sum(axis=1)
    tested = np.column_stack([term.sum(axis=0) for term in (u, u * u, u * w[:, None], counts > 0)])
    return Moments(tested, np.array([[w.sum(), (w * w).sum(), (w * scales).sum(), (w > 0).sum()]]))


@dataclass(frozen=True)
class Contrast:
    """A cluster against all other cells, with an entry for each `feature` that could be tested.

    `share` is of the stratum's contacts, and `detected` the fraction of cells with a contact.
    `variance` is that of the difference between the two shares.
    """

    feature: Array
    score: Array
    variance: Array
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
    (u, uu, uw, _), (w, ww, _, _) = tested.T, totals.T
    share, freedom = u / w, w * w / ww - 1
    return share, (uu - 2 * share * uw + share * share * ww) * (freedom + 1) / freedom, freedom


def welch_test(target: Moments, rest: Moments, stratum: Array) -> Contrast:
    """Welch's t test of each feature, whose stratum is given by `stratum` (features,)."""
    # A group of fewer than two cells, counted by their weights, has no scatter to speak of.
    replicated = np.ones(len(target.totals), bool)
    for w, ww, _, cells in (target.totals.T, rest.totals.T):
        replicated &= (cells >= FEWEST_CELLS) & (w * w >= 2 * ww) & (ww > 1e-9)
    held = np.maximum(target.tested[:, 3], rest.tested[:, 3]) >= FEWEST_CELLS
    feature = np.flatnonzero(held & replicated[stratum])
    here, there = target.tested[feature], rest.tested[feature]
    of_here, of_there = target.totals[stratum[feature]], rest.totals[stratum[feature]]

    share, scatter, freedom = _scatter(here, of_here)
    share_rest, scatter_rest, freedom_rest = _scatter(there, of_there)
    # In a single cell most tiles are low and a few are very high, so a small group that misses the
    # high ones looks steady. A group's scatter is therefore taken as no less than Poisson noise
    # at the common share, plus the overdispersion that both groups show together.
    both = of_here + of_there
    common = (here[:, 0] + there[:, 0]) / both[:, 0]
    counting = share * of_here[:, 2] + share_rest * of_there[:, 2]
    excess = (scatter + scatter_rest - counting).clip(0) / both[:, 1]
    variance, variance_rest = (
        np.maximum(seen, common * sw + excess * ww) / (w * w)
        for seen, (w, ww, sw, _) in ((scatter, of_here.T), (scatter_rest, of_there.T))
    )
    spread = variance + variance_rest
    score = (share - share_rest) / np.sqrt(spread)
    welch = spread**2 / (variance**2 / freedom + variance_rest**2 / freedom_rest)
    # One contact's worth of share, in the smaller group, keeps the ratio finite.
    prior = 1 / np.minimum(of_here[:, 0], of_there[:, 0])
    return Contrast(
        feature=feature,
        score=score,
        variance=spread,
        log2_fold_change=np.log2((share + prior) / (share_rest + prior)),
        q_value=benjamini_hochberg(2 * stdtr(welch, -np.abs(score))),
        share=share,
        share_rest=share_rest,
        detected=here[:, 3] / of_here[:, 3],
        detected_rest=there[:, 3] / of_there[:, 3],
    )


def welch_test_bands(by_band: Array, scales: Array, target: Array, rest: Array) -> Contrast:
    """Test contacts (cells, folds, bands). `target` and `rest` (folds, cells) mark the groups."""
    sides = (np.einsum("cfb,fc->cb", by_band, side.astype(float)) for side in (target, rest))
    here, there = (dense_moments(counts, scales) for counts in sides)
    return welch_test(here, there, np.zeros(by_band.shape[2], int))


def divergence(one: Moments, other: Moments, stratum: Array) -> float:
    """The root mean square of two groups' relative difference in a feature, beyond its noise.

    Features count by their precision. It is NaN if none can be tested.
    """
    tested = welch_test(one, other, stratum)
    if not len(tested.feature):
        return np.nan
    both = one + other
    mean = both.tested[tested.feature, 0] / both.totals[stratum[tested.feature], 0]
    excess = (tested.score**2 - 1).sum() / (mean**2 / tested.variance).sum()
    return float(np.sqrt(max(excess, 0)))


def benjamini_hochberg(p: Array) -> Array:
    order = np.argsort(p)[::-1]
    q = np.empty_like(p)
    q[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return q


def is_gain(tested: Contrast) -> Array:
    clear: Array = tested.q_value <= FALSE_DISCOVERY_RATE
    return clear & (tested.log2_fold_change >= _LEAST_GENE_CHANGE)


def rank_genes(tested: Contrast, fewest: int = 0) -> Contrast:
    """The clear gains, strongest first, and then the next best until there are `fewest`."""
    clear = is_gain(tested)
    order = np.lexsort((-tested.score, ~clear))[: max(int(clear.sum()), fewest)]
    return tested.take(order[tested.score[order] > 0])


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
        ranked.append(rows[_local_maxima(tested.feature[rows], tiles)])
    return tested.take(np.concatenate(ranked))


def _local_maxima(ranked: Array, tiles: Tiles) -> list[int]:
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
