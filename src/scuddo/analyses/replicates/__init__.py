"""Tests that treat samples, and not cells, as the replicates.

`regression` and `moderated` are the test, and `sample_sums` its input. The analysis here adds up
every family of features by sample, so that `contrasts` can hold markers to that test.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix, vstack

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo._settings import Settings
from scuddo.analyses.base import Analysis, Description
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.counts import Counts, FeatureCounts, Features, Summed
from scuddo.analyses.replicates.confounding import confounding_warnings
from scuddo.analyses.replicates.markers import FEWEST_SAMPLES, marker_model
from scuddo.analyses.replicates.sample_sums import SampleSums, indicator, no_sums, sum_by_sample
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.biology.study import Study
from scuddo.store.manifest import MISSING, Manifest

if TYPE_CHECKING:
    from scuddo.outputs.report.findings import Findings


class Replicates(Analysis):
    """Adds up each group's counts by sample, or warns that the user's groups need samples."""

    name = "replicates"

    @staticmethod
    def check(manifest: Manifest, settings: Settings) -> None:
        if (column := settings.sample_column) is None:
            return
        if len(samples := set(manifest.columns[column]) - MISSING) < FEWEST_SAMPLES:
            named = f"only one sample, {some(samples)}" if samples else "no sample"
            raise InputError(
                f"The column '{column}' names {named}, and tests across samples need at least "
                f"{FEWEST_SAMPLES}. Correct --sample-column, or leave it out."
            )

    @staticmethod
    def is_wanted(study: Study) -> bool:
        return bool(study.settings.sample_column or study.group_column)

    @cached_property
    def sample(self) -> Array:
        """Each cell's sample, numbered from 0 with -1 for none."""
        names = self.study.column(str(self.study.settings.sample_column))
        number = {name: n for n, name in enumerate(sorted(filter(None, set(names))))}
        return np.array([number.get(name or "", -1) for name in names])

    @cached_property
    def samples(self) -> int:
        return int(self.sample.max()) + 1

    def sample_cells(self, *sides: Array) -> csr_matrix:
        """Return each sample's cells on each of these `sides`: (sides * samples, cells)."""
        rows = (np.where(side & (self.sample >= 0), self.sample, self.samples) for side in sides)
        return vstack([indicator(row, self.samples + 1)[:-1] for row in rows], format="csr")

    def add_up(self, counted: FeatureCounts) -> SampleSums:
        """Return the sums by sample of the counts of all kept cells."""
        sums = sum_by_sample(counted, self.sample >= 0, self.sample, self.samples)
        return SampleSums.read(counted.features, sums)

    def tally(self, cells: CellBlock) -> Counts:
        if self.study.settings.sample_column is None:
            return {}
        families = [
            counted
            for counts in cells.counted.values()
            for counted in counts.values()
            if isinstance(counted, FeatureCounts)
        ]
        sample, sums = self.sample[cells.places], dict[str, Summed]()
        for level in self.study.compared_levels:
            held_out = np.where(sample >= 0, level.held_out[:, cells.places], -1)
            for group in np.unique(held_out[held_out >= 0]).tolist():
                for counted in families:
                    by_sample = sum_by_sample(counted, held_out == group, sample, self.samples)
                    sums[_key(counted.features, level, group)] = Summed(by_sample)
        return sums

    score = tally

    def sides(
        self, sums: Sums, features: Features, level: Level
    ) -> Callable[[int], tuple[SampleSums, SampleSums]]:
        """Return a function from a group to its sums, and those of its `reference_groups`.

        The second are a difference from a total, so that few groups are in memory at a time.
        """

        def total(groups: Iterable[int]) -> csr_matrix:
            parts = (sums.of(self.name).total(_key(features, level, group)) for group in groups)
            return sum(
                (part for part in parts if part is not None), no_sums(features, self.samples)
            )

        compared = [frozenset([n, *level.reference_groups(n).tolist()]) for n in range(len(level))]
        totals = {groups: total(sorted(groups)) for groups in set(compared)}

        def of_group(group: int) -> tuple[SampleSums, SampleSums]:
            target = total([group])
            rest = totals[compared[group]] - target
            return SampleSums.read(features, target), SampleSums.read(features, rest)

        return of_group

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        if self.study.settings.sample_column is None:
            return Description(serious_warnings=confounding_warnings(self.study))
        level, column, warnings = self.study.main, self.study.settings.sample_column, []
        if missing := int((self.sample < 0).sum()):
            warnings.append(
                f"{missing:,} of the kept cells have no value in '{column}', and are left out of "
                "the tests across samples."
            )
        # The last row and the last column are for cells without a group or a sample.
        has_cells = np.zeros((len(level) + 1, self.samples + 1), bool)
        has_cells[level.member, self.sample] = True
        untested = [
            label
            for group, label in enumerate(level.labels if len(level) > 1 else ())
            for rest in [has_cells[level.reference_groups(group), :-1].sum(axis=0) > 0]
            if marker_model(has_cells[group, :-1], rest) is None
        ]
        if untested:
            warnings.append(
                f"Markers were not tested for {some(untested)}: a group and the other cells must "
                f"each come from at least {FEWEST_SAMPLES} samples of '{column}'."
            )
        return Description(
            summary={"samples": {"column": column, "count": self.samples}}, warnings=warnings
        )

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        if not (samples := findings.metrics["description"].get("samples")):
            return []
        return [
            f"Markers also had to hold with the {samples['count']:,} samples as replicates, in a "
            "negative binomial quasi-likelihood test of each sample's summed contacts."
        ]


def _key(features: Features, level: Level, group: int) -> str:
    return f"{features.name}.{level.kind}.{group}"
