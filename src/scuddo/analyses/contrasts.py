"""The comparison of each group with the others, which every kind of marker comes from."""

from collections.abc import Callable

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.base import Analysis
from scuddo.analyses.counts import Features
from scuddo.analyses.dosage import feature_dosage
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.biology.moments import Contrast, Moments, dense_moments, welch_test

# From a group's index to its contrast with `Level.reference_groups`. Threads may share it.
GroupTest = Callable[[int], Contrast]


def feature_test(analysis: Analysis, sums: Sums, features: Features, level: Level) -> GroupTest:
    """The test of `features` between the groups of `level`. `sums` has their `FeatureCounts`."""
    moments, dosage = sums.moments(features, level), feature_dosage(analysis, features)

    def test(group: int) -> Contrast:
        target, rest = np.array([group]), level.reference_groups(group)
        if dosage is None:
            return welch_test(moments[target], moments[rest], features.stratum)
        return welch_test(*dosage.net_moments(moments, level, target, rest), features.stratum)

    return test


def distance_test(analysis: Analysis, by_band: Array, level: Level) -> GroupTest:
    """The test of the share of contacts in each band, given `by_band` (cells, folds, bands)."""

    def moments(groups: Array) -> Moments:
        is_member = np.isin(level.held_out, groups).astype(float)
        return dense_moments(np.einsum("cfb,fc->cb", by_band, is_member), analysis.study.scales)

    def test(group: int) -> Contrast:
        target, rest = np.array([group]), level.reference_groups(group)
        return welch_test(moments(target), moments(rest), np.zeros(by_band.shape[2], int))

    return test
