"""The comparison of each group with the others, which every kind of marker comes from.

Cells are the replicates. With `--sample-column`, a difference must also hold across the samples.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.base import Analysis
from scuddo.analyses.counts import Features
from scuddo.analyses.dosage import feature_dosage
from scuddo.analyses.replicates import Replicates
from scuddo.analyses.replicates.markers import across_samples, scores_across_samples, with_peers
from scuddo.analyses.replicates.sample_sums import band_counts
from scuddo.analyses.replicates.score_sums import ScoreSums, score_weights
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.biology.moments import Contrast, dense_moments, welch_test

# From a group's index to its contrast with `Level.reference_groups`. Threads may share it.
GroupTest = Callable[[int], Contrast]
_CELLS_AT_ONCE = 1024


def replicates_of(analysis: Analysis) -> Replicates | None:
    """The analysis that knows each cell's sample, or None if the user named no samples."""
    if analysis.study.settings.sample_column is None:
        return None
    return cast(Replicates, analysis.analyses[Replicates.name])


def feature_test(analysis: Analysis, sums: Sums, features: Features, level: Level) -> GroupTest:
    """The test of `features` between the groups of `level`. `sums` has their `FeatureCounts`."""
    moments, dosage = sums.moments(features, level), feature_dosage(analysis, features)
    replicates = replicates_of(analysis)
    sample_sums = replicates and replicates.sides(sums, features, level)

    def test(group: int) -> Contrast:
        target, rest = np.array([group]), level.reference_groups(group)
        if dosage is None:
            sides = moments[target], moments[rest]
        else:
            sides = dosage.net_moments(moments, level, target, rest)
        contrast = welch_test(*sides, features.stratum)
        if not (replicates and sample_sums):
            return contrast
        sets = replicates.sample_cells(level.member == group, np.isin(level.member, rest))
        factors = None if dosage is None else lambda tested: dosage.expected(sets, tested)
        return across_samples(contrast, *sample_sums(group), sides[0] + sides[1], factors)

    return test


def distance_test(analysis: Analysis, by_band: Array, level: Level) -> GroupTest:
    """The test of the share of contacts in each band, given `by_band` (cells, folds, bands)."""
    replicates = replicates_of(analysis)

    def test(group: int) -> Contrast:
        counts = [
            np.einsum("cfb,fc->cb", by_band, np.isin(level.held_out, groups).astype(float))
            for groups in (np.array([group]), level.reference_groups(group))
        ]
        target, rest = (dense_moments(side, analysis.study.scales) for side in counts)
        contrast = welch_test(target, rest, np.zeros(by_band.shape[2], int))
        if not replicates:
            return contrast
        target_sums, rest_sums = (replicates.add_up(band_counts(side)) for side in counts)
        return across_samples(contrast, target_sums, rest_sums, target + rest)

    return test


def score_test(
    analysis: Analysis, scores: Array, fold: Array, level: Level
) -> Callable[[int, Array, Array], Array] | None:
    """The test across samples of the cells' `scores`, or None if the user named no samples.

    `scores` (cells, bins) is in the order of the AnnData, and `fold` has each bin's. The test takes
    a group, some bins, and the group's difference from the rest in all bins. It returns the
    p-values of those bins.
    """
    if not (replicates := replicates_of(analysis)):
        return None
    study, samples = analysis.study, replicates.samples
    cells, weights = np.flatnonzero(replicates.sample >= 0), score_weights(study)

    def test(group: int, wanted: Array, difference: Array) -> Array:
        bins = with_peers(wanted, len(fold))
        by_sample, of_cells = np.zeros((2, samples, 2 * len(bins))), np.zeros((2, len(bins)))
        for side, groups in enumerate((np.array([group]), level.reference_groups(group))):
            on_side = np.isin(level.held_out, groups)
            members = cells[on_side[:, cells].any(axis=0)]
            for start in range(0, len(members), _CELLS_AT_ONCE):
                block = members[start : start + _CELLS_AT_ONCE]
                values = scores[np.ix_(study.output_rows[block], bins)]
                values[~on_side[np.ix_(fold[bins], block)].T] = np.nan
                sums = ScoreSums.of(values, weights[block], replicates.sample[block], samples)
                by_sample[side] += sums.by_sample
                of_cells += sums.of_cells
        sums = ScoreSums(by_sample.reshape(2 * samples, -1), of_cells)
        return scores_across_samples(sums, difference[bins])[np.searchsorted(bins, wanted)]

    return test
