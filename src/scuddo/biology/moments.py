"""The test behind all markers: a group's share of contacts in a feature, against other cells'.

Cell c has x_c contacts in a feature, such as a tile of the map, and an exposure n_c. For a tile,
that is the cell's contacts in the tile's stratum: all tiles of the same size and distance from the
diagonal. For a gene it is the expected count. Comparing x / n takes out depth and distance decay.

A group's share is sum(s x) / sum(s n), where s_c scales a deep cell down to the median depth of its
group. The variance of the share comes from the scatter between cells, so cells are the replicates.

Every feature lies in one fold of the genome, and is tested between the groups as they were assigned
without that fold. This cross-validation keeps the noise that shaped the groups from being taken for
a difference between them.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.sparse import csr_matrix

from scuddo._compute.jit import compiled
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array

FALSE_DISCOVERY_RATE = 0.05
# A group with fewer cells is not tested.
FEWEST_CELLS = 3


def depth_scales(depth: Array, group: Array) -> Array:
    """Each cell's weight s (cells,): 1, or less if the cell is deeper than its group's median."""
    scales = np.ones(len(depth))
    for number in np.unique(group[depth > 0]):
        members = (group == number) & (depth > 0)
        scales[members] = np.minimum(1, np.median(depth[members]) / depth[members])
    return scales


@dataclass(frozen=True)
class Moments:
    """Sums over a group of cells, with u = s x and w = s n.

    Attributes
    ----------
    tested
        (features, 4): the sums of u, u^2 and u w, and the number of cells with x > 0.
    totals
        (strata, 4): the sums of w, w^2 and s w, and the number of cells.
    """

    tested: Array
    totals: Array

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.tested + other.tested, self.totals + other.totals)

    def divided_by(self, factors: Array) -> "Moments":
        """The moments that result if every cell's x is divided by `factors` (features,)."""
        return Moments(self.tested / factors[:, None] ** np.array([1, 2, 1, 0]), self.totals)


class GroupMoments:
    """The `Moments` of several groups, to which cells are added a block at a time.

    `stratum` (features,) gives each feature's stratum. There are `strata` in all, and those of one
    fold are numbered consecutively.
    """

    def __init__(self, groups: int, stratum: Array, strata: int) -> None:
        self.stratum = stratum
        self.tested = np.zeros((groups, len(stratum), 4))
        self.totals = np.zeros((groups, strata, 4))

    def add(self, counts: csr_matrix, exposure: Array, scales: Array, held_out: Array) -> None:
        """Add cells with these `counts` (cells, features) and `exposure` (cells, strata).

        `held_out` (folds, cells) has each cell's group without each fold, or -1 for none.
        """
        group = np.repeat(held_out.T, exposure.shape[1] // FOLDS, axis=1)
        sparse = (counts.data, counts.indices, counts.indptr)
        _add_moments(*sparse, exposure, scales, group, self.stratum, self.tested, self.totals)

    def __getitem__(self, groups: Array | int) -> Moments:
        """The moments of these groups together."""
        rows = np.atleast_1d(groups)
        return Moments(self.tested[rows].sum(axis=0), self.totals[rows].sum(axis=0))


def dense_moments(counts: Array, scales: Array) -> Moments:
    """The moments of `counts` (cells, features), with all features in one stratum."""
    u = counts * scales[:, None]
    w = u.sum(axis=1)
    tested = np.column_stack([term.sum(axis=0) for term in (u, u * u, u * w[:, None], counts > 0)])
    return Moments(tested, np.array([[w.sum(), (w * w).sum(), (w * scales).sum(), (w > 0).sum()]]))


@dataclass(frozen=True)
class Contrast:
    """A group against the cells that it is compared with, for each `feature` that could be tested.

    `score` is the t statistic, and `variance` is that of the difference between the two shares.
    `detected` is the fraction of cells with a contact in the feature.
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


class MeanEstimate(NamedTuple):
    """One side of Welch's test: a mean, its variance, and the degrees of freedom of that."""

    mean: Array
    variance: Array
    freedom: Array


def welch(target: MeanEstimate, rest: MeanEstimate) -> tuple[Array, Array]:
    """The t statistics and the two-sided p-values of Welch's test."""
    summaries = [
        summary
        for side in (target, rest)
        for summary in (side.mean, np.sqrt(side.variance * (side.freedom + 1)), side.freedom + 1)
    ]
    test = stats.ttest_ind_from_stats(*summaries, equal_var=False)
    return test.statistic, test.pvalue


def q_values(p_values: Array) -> Array:
    """The Benjamini-Hochberg adjusted p-values. An undefined p-value counts as 1."""
    adjusted: Array = stats.false_discovery_control(np.nan_to_num(p_values, nan=1.0))
    return adjusted


def _share_and_scatter(tested: Array, totals: Array) -> tuple[Array, Array, Array]:
    """A group's share, the sum of its cells' squared departures from it, and degrees of freedom."""
    (u, uu, uw, _), (w, ww, _, _) = tested.T, totals.T
    share, freedom = u / w, w * w / ww - 1
    return share, (uu - 2 * share * uw + share * share * ww) * (freedom + 1) / freedom, freedom


def welch_test(target: Moments, rest: Moments, stratum: Array) -> Contrast:
    """Test each feature for a difference in its share, with cells as replicates.

    Parameters
    ----------
    target, rest
        The moments of the group, and of the cells that it is compared with.
    stratum
        (features,): each feature's stratum.
    """
    # The scatter of a group can be estimated only from two or more cells, counted by their weights.
    is_replicated = np.ones(len(target.totals), bool)
    for w, ww, _, cells in (target.totals.T, rest.totals.T):
        is_replicated &= (cells >= FEWEST_CELLS) & (w * w >= 2 * ww) & (ww > 1e-9)
    is_detected = np.maximum(target.tested[:, 3], rest.tested[:, 3]) >= FEWEST_CELLS
    feature = np.flatnonzero(is_detected & is_replicated[stratum])
    sums, sums_rest = target.tested[feature], rest.tested[feature]
    totals, totals_rest = target.totals[stratum[feature]], rest.totals[stratum[feature]]

    share, scatter, freedom = _share_and_scatter(sums, totals)
    share_rest, scatter_rest, freedom_rest = _share_and_scatter(sums_rest, totals_rest)
    # In a single cell most tiles are low and a few are very high, so a small group that misses the
    # high ones looks steady. A group's scatter is therefore taken as no less than Poisson noise
    # at the common share, plus the overdispersion that both groups show together.
    totals_both = totals + totals_rest
    common_share = (sums[:, 0] + sums_rest[:, 0]) / totals_both[:, 0]
    poisson_scatter = share * totals[:, 2] + share_rest * totals_rest[:, 2]
    overdispersion = (scatter + scatter_rest - poisson_scatter).clip(0) / totals_both[:, 1]
    variance, variance_rest = (
        np.maximum(observed, common_share * sw + overdispersion * ww) / (w * w)
        for observed, (w, ww, sw, _) in ((scatter, totals.T), (scatter_rest, totals_rest.T))
    )
    score, p_value = welch(
        MeanEstimate(share, variance, freedom),
        MeanEstimate(share_rest, variance_rest, freedom_rest),
    )
    # A pseudocount of one contact in the smaller group keeps the ratio finite.
    pseudocount = 1 / np.minimum(totals[:, 0], totals_rest[:, 0])
    return Contrast(
        feature=feature,
        score=score,
        variance=variance + variance_rest,
        log2_fold_change=np.log2((share + pseudocount) / (share_rest + pseudocount)),
        q_value=q_values(p_value),
        share=share,
        share_rest=share_rest,
        detected=sums[:, 3] / totals[:, 3],
        detected_rest=sums_rest[:, 3] / totals_rest[:, 3],
    )


def divergence(first: Moments, second: Moments, stratum: Array) -> float:
    """The root mean square of two groups' relative difference in a feature, beyond its noise.

    Features are weighted by their precision. The result is NaN if none can be tested.
    """
    contrast = welch_test(first, second, stratum)
    if not len(contrast.feature):
        return np.nan
    both = first + second
    mean = both.tested[contrast.feature, 0] / both.totals[stratum[contrast.feature], 0]
    excess = (contrast.score**2 - 1).sum() / (mean**2 / contrast.variance).sum()
    return float(np.sqrt(max(excess, 0)))


@compiled
def _add_moments(
    values: Array,
    features: Array,
    stops: Array,
    exposure: Array,
    scales: Array,
    group_of: Array,
    stratum_of: Array,
    tested: Array,
    totals: Array,
) -> None:
    """Add cells to `tested` and `totals`. `group_of` (cells, strata) is -1 for no group."""
    for cell in range(len(exposure)):
        s = scales[cell]
        for entry in range(stops[cell], stops[cell + 1]):
            feature, u = features[entry], s * values[entry]
            group = group_of[cell, stratum_of[feature]]
            if group >= 0:
                tested[group, feature, 0] += u
                tested[group, feature, 1] += u * u
                tested[group, feature, 2] += u * s * exposure[cell, stratum_of[feature]]
                tested[group, feature, 3] += 1
        for stratum in range(exposure.shape[1]):
            group = group_of[cell, stratum]
            if group >= 0:
                w = s * exposure[cell, stratum]
                totals[group, stratum, 0] += w
                totals[group, stratum, 1] += w * w
                totals[group, stratum, 2] += s * w
                totals[group, stratum, 3] += 1
