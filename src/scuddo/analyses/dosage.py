"""How many contacts the copy number of a feature's loci leads one to expect.

Dosage is measured over whole segments, as the copy-number analysis cut them. A change in the
contacts of one tile or gene hardly moves its segment's coverage, and so is not removed with it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array, Layout
from scuddo._messages.wording import some
from scuddo.analyses.base import Analysis
from scuddo.analyses.counts import Features
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, GroupMoments, Moments, welch_test

# A feature spans a breakpoint if the ratio between two sets' dosages changes this much within it.
# It is the smallest ratio at which a segment is called.
_STEP = 1.15
# A split is called mostly dosage only if at least this many features differ before the correction.
_FEWEST_DIFFERENCES = 10


class FeatureDosage:
    """The dosage of a family of features, in any set of cells.

    Parameters
    ----------
    model
        The model of the copy-number analysis. `copy_number.differences` describes its entries.
    """

    def __init__(self, model: dict[str, Any], features: Features, layout: Layout) -> None:
        self._features, self._segment = features, model["dosage_segment"]
        self._expected, self._is_sex_linked = (
            model["dosage_expected"],
            model["dosage_is_sex_linked"],
        )
        self._ends = model["dosage_observed"] * model["dosage_weights"][:, None].astype(np.float32)

        loci, origins = features.loci, np.cumsum((0, *layout.bins))
        lowest, highest = origins[loci.chromosome], origins[loci.chromosome + 1] - 1

        def bins(position: Array, margin: int = 0) -> Array:
            located: Array = (lowest + position // layout.resolution + margin).clip(lowest, highest)
            return located

        # Each side is taken one bin further either way, as a breakpoint is known only to a bin.
        sides = (loci.start1, loci.end1), (loci.start2, loci.end2)
        spans = [bins(start, -1) * origins[-1] + bins(end - 1, 1) for start, end in sides]
        distinct, span_of = np.unique(np.concatenate(spans), return_inverse=True)
        self._span_of = span_of.reshape(2, -1)
        self._span_edges = (
            np.column_stack(np.divmod(distinct, origins[-1])) + np.array([0, 1])
        ).ravel()

        middles = np.array([bins((start + end) // 2) for start, end in sides])
        pairs = self._segment[middles[0]] * len(self._expected) + self._segment[middles[1]]
        distinct, self._pair_of = np.unique(pairs, return_inverse=True)
        self._pairs = np.divmod(distinct, len(self._expected))
        # The strata of all folds at one size and distance share their exposure.
        self._class_of = features.stratum % (features.strata // FOLDS)
        has_contacts = model["dosage_is_used"][middles].all(axis=0) & (loci.end2 > loci.start2)
        counts = np.zeros((len(distinct), features.strata // FOLDS))
        np.add.at(counts, (self._pair_of, self._class_of), has_contacts + 1e-9)
        self._class_shares = counts / counts.sum(axis=0).clip(1e-9)

    def of_segments(self, sets: Any) -> Array:
        """Return each set's share of the coverage over the baseline's: (sets, segments)."""
        observed = csr_matrix(sets, dtype=np.float32) @ self._ends
        expected = observed.sum(axis=1, keepdims=True) * self._expected
        # One contact is added to both, so that the dosage of a lost segment is still positive.
        dosage: Array = (observed + 2) / (expected + 2)
        return dosage

    def expected(self, sets: Any, rows: Array | None = None) -> Array:
        """Return the factors (sets, features) by which dosage scales each feature's share.

        Parameters
        ----------
        sets
            A dense or sparse matrix (sets, cells), which is 1 where a cell is in a set.
        rows
            The features that are wanted. By default all.
        """
        wanted = slice(None) if rows is None else rows
        dosage = self.of_segments(sets)
        # A contact within a chromosome needs both of its loci on the same copy.
        by_pair = np.minimum(dosage[:, self._pairs[0]], dosage[:, self._pairs[1]])
        factors: Array = by_pair[:, self._pair_of[wanted]]
        if self._features.exposure == "stratum":
            factors /= (by_pair @ self._class_shares)[:, self._class_of[wanted]]
        return factors

    def crosses_step(self, first: Array, second: Array) -> Array:
        """Return which features span a breakpoint between two sets of cells, given as masks.

        Their contacts depend on how the pieces are joined, which dosage does not tell.
        """
        dosage = self.of_segments(np.array([first, second]))
        ratio = np.r_[(dosage[0] / dosage[1])[self._segment], 1]
        low = np.minimum.reduceat(ratio, self._span_edges)[::2][self._span_of].min(axis=0)
        high = np.maximum.reduceat(ratio, self._span_edges)[::2][self._span_of].max(axis=0)
        crosses: Array = high > _STEP * low
        return crosses

    def net_moments(
        self, moments: GroupMoments, level: Level, target: Array, rest: Array
    ) -> tuple[Moments, Moments]:
        """Return the moments of the groups `target` and of the groups `rest`, at equal dosage.

        The side with more copies is scaled down, so that the noise of counting is never
        understated. A feature that spans a breakpoint is marked as seen in no cell.
        """
        features = self._features
        factors, is_tested = np.ones((2, len(features))), np.ones(len(features), bool)
        for fold, held_out in enumerate(level.held_out):
            rows = np.flatnonzero(features.stratum // (features.strata // FOLDS) == fold)
            sets = np.array([np.isin(held_out, target), np.isin(held_out, rest)])
            factors[:, rows] = self.expected(sets, rows)
            is_tested[rows] = ~self.crosses_step(*sets)[rows]
        factors /= factors.min(axis=0)
        first, second = moments[target].divided_by(factors[0]), moments[rest].divided_by(factors[1])
        return (
            replace(first, tested=first.tested * is_tested[:, None]),
            replace(second, tested=second.tested * is_tested[:, None]),
        )

    def differs_only_by_sex(self, first: Array, second: Array) -> bool:
        """Return whether two sets of cells differ in the dosage of a sex chromosome alone."""
        dosage = self.of_segments(np.array([first, second]))
        differs = np.abs(np.log(dosage[0] / dosage[1])) > np.log(_STEP)
        shares = np.bincount(self._is_sex_linked, differs * self._expected, 2)
        # A few short segments differ by chance.
        return bool(shares[1] > 10 * shares[0])


def feature_dosage(analysis: Analysis, features: Features) -> FeatureDosage | None:
    """Return the dosage of these features, or None if there is nothing to correct for."""
    copy_number = analysis.analyses.get("copy_number")
    if features.exposure == "flanks" or not (copy_number and "dosage_segment" in copy_number.model):
        return None
    layout = analysis.study.quality.stored.at(copy_number.model["dosage_resolution"])
    return FeatureDosage(copy_number.model, features, layout)


def dosage_warnings(analysis: Analysis, sums: Sums, features: Features) -> list[str]:
    """Return a warning for each level that has groups which differ from the rest mostly by dosage.

    That is so if over half of the features that differ no longer do at equal dosage.
    """
    if (dosage := feature_dosage(analysis, features)) is None:
        return []

    def differences(target: Moments, rest: Moments) -> int:
        q_values = welch_test(target, rest, features.stratum).q_value
        return int(np.sum(q_values <= FALSE_DISCOVERY_RATE))

    warnings = []
    for level in analysis.study.compared_levels:
        moments, labels, is_sex = sums.moments(features, level), [], True
        for group, label in enumerate(level.labels):
            target, rest = np.array([group]), level.reference_groups(group)
            if (level.parent[rest] != level.parent[group]).any():
                continue  # This group is the whole of a coarser one, which was looked at before.
            before = differences(moments[target], moments[rest])
            if before < _FEWEST_DIFFERENCES:
                continue
            if differences(*dosage.net_moments(moments, level, target, rest)) < before / 2:
                labels.append(label)
                is_sex &= dosage.differs_only_by_sex(
                    level.member == group, np.isin(level.member, rest)
                )
        if labels:
            subject = f"{level.kind.capitalize()}s {some(labels)} differ"
            if len(labels) == 1:
                subject = f"{level.kind.capitalize()} {labels[0]} differs"
            cause = (
                "the dosage of a sex chromosome, which is probably sex,"
                if is_sex
                else "copy number,"
            )
            warnings.append(
                f"{subject} from the others mostly by {cause} and less by folding. "
                "Their markers are tested net of dosage."
            )
    return warnings
