"""What differs between conditions within each group, with samples as the replicates.

`design` reads and checks the user's columns, `comparison` tests one group, and `results` writes the
files. Cells count for the group that they were finally given, and not for their held-out groups as
in the markers. The groups were found without the conditions, so whatever noise shaped them is the
same on both sides of a comparison.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.parallel import single_threaded
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo._settings import Settings
from scuddo.analyses.base import Analysis, AnnDataSlots, Description
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.compartments import Compartments
from scuddo.analyses.conditions.cohort import Cohort
from scuddo.analyses.conditions.design import check_design, read_design
from scuddo.analyses.conditions.results import ResultWriter
from scuddo.analyses.conditions.tables import SampleRow, UntestedRow, result_tables
from scuddo.analyses.counts import Counts, FeatureCounts, Summed
from scuddo.analyses.domains import Domains
from scuddo.analyses.genes import GeneScores
from scuddo.analyses.markers import Markers
from scuddo.analyses.replicates.sample_sums import band_counts, cell_products, sum_by_sample
from scuddo.analyses.replicates.score_sums import ScoreSums, score_weights
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.biology.study import Study
from scuddo.outputs.formats.rows import write_rows
from scuddo.store.manifest import Manifest

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings


class Conditions(Analysis):
    """Adds up each sample's cells in each described group, and tests across the samples."""

    name = "conditions"
    tables: ClassVar = result_tables()
    files = (
        *(table.file for table in tables.values()),
        "conditions/sums.h5ad",
        "conditions/maps/condition_*.mcool",
    )

    @staticmethod
    def check(manifest: Manifest, settings: Settings) -> None:
        if settings.condition_column is None:
            if settings.control is not None or settings.adjust_for:
                option = "--adjust-for" if settings.adjust_for else "--control"
                raise InputError(f"{option} belongs to a comparison. Give --condition-column too.")
        elif settings.sample_column is None:
            raise InputError(
                "--condition-column needs --sample-column, which names the biological replicates, "
                "such as donors. The cells of one sample are not independent, and a test that "
                "treats them as replicates finds differences where there are none."
            )
        else:
            check_design(read_design(manifest.columns, settings))

    @staticmethod
    def is_wanted(study: Study) -> bool:
        return study.settings.condition_column is not None

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort(self.study)

    def extra_levels(self) -> list[Level]:
        return [self.cohort.map_level]

    def tally(self, cells: CellBlock) -> Counts:
        markers, genes = cells.counted[Markers.name], cells.counted[GeneScores.name]
        distances = band_counts(markers["by_band"].values.sum(axis=1))
        return self._add_up(cells, markers["regions"], distances, genes.get("genes"))

    def _add_up(self, cells: CellBlock, *families: FeatureCounts | None) -> dict[str, Summed]:
        """Return each group's sums under keys of its own, so that one can be read at a time."""
        design, sums = self.cohort.design, {}
        sample = design.sample[cells.places]
        for counted in filter(None, families):
            for group, in_group in self.cohort.groups_in(cells.places):
                key = f"{counted.features.name}.{group}"
                sums[key] = Summed(sum_by_sample(counted, in_group, sample, len(design)))
                sums[f"{key}.products"] = Summed(cell_products(counted, in_group))
        return sums

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        cohort, design = self.cohort, self.cohort.design
        with single_threaded():
            model = ResultWriter(self, cohort, sums, out, threads).first_pass()
        untested = [
            UntestedRow(label, contrast, reason)
            for label, of_group in zip(cohort.labels, cohort.models, strict=True)
            for contrast, reason in of_group.untested.items()
        ]
        write_rows(out / "conditions/not_tested.tsv", UntestedRow, untested)
        shares = cohort.cells / cohort.cells.sum(axis=1, keepdims=True).clip(1)
        samples = [
            SampleRow(name, design.condition.text(value), label, int(cells), float(share))
            for name, value, *of_sample in zip(
                design.sample_names, design.condition.values, cohort.cells, shares, strict=True
            )
            for label, cells, share in zip(cohort.labels, *of_sample, strict=True)
        ]
        write_rows(out / "conditions/samples.tsv", SampleRow, samples)
        model |= {
            "samples": design.sample_names,
            "sample_class": cohort.sample_class,
            "sample_value": design.condition.values,
            "cells": cohort.cells,
        }
        metrics = {"conditions": self._metrics(untested)}
        return Description(metrics=metrics, warnings=self._warnings(untested), model=model)

    def _metrics(self, untested: list[UntestedRow]) -> dict[str, Any]:
        cohort, design, level = self.cohort, self.cohort.design, self.cohort.map_level
        has_cells, levels = cohort.cells.sum(axis=1) > 0, design.condition.levels
        return {
            "sample_column": design.replicate.name,
            "condition_column": design.condition.name,
            "control": levels[0] if levels else None,
            "contrasts": design.contrasts,
            "adjusted_for": {
                column.name: "categories" if column.levels else "numbers"
                for column in design.covariates
            },
            "conditions": [
                {
                    "name": name,
                    "samples": int(has_cells[cohort.sample_class == number].sum()),
                    "cells": int(cohort.cells[cohort.sample_class == number].sum()),
                }
                for number, name in enumerate(cohort.classes)
            ],
            "maps": [
                {
                    "group": cohort.labels[group],
                    "condition": cohort.classes[condition],
                    "cells": int((level.member == number).sum()),
                    "file": level.stems[number],
                }
                for number, (group, condition) in enumerate(cohort.map_pairs)
            ],
            "not_tested": [row._asdict() for row in untested],
        }

    def _warnings(self, untested: list[UntestedRow]) -> list[str]:
        design, warnings = self.cohort.design, []
        if self.cohort.unassigned:
            warnings.append(
                f"{self.cohort.unassigned:,} of the cells lack a value in "
                f"'{design.replicate.name}' or '{design.condition.name}', and are left out of the "
                "comparison of conditions."
            )
        if empty := np.array(design.sample_names)[~self.cohort.cells.any(axis=1)].tolist():
            warnings.append(f"These samples have no kept cell in any group: {some(empty)}.")
        if untested:
            groups = dict.fromkeys(row.group for row in untested)
            warnings.append(
                f"Some conditions were not compared in {some(groups)}, for lack of samples. "
                "conditions/not_tested.tsv has the reasons."
            )
        return warnings

    def score(self, cells: CellBlock) -> Counts:
        sums = self._add_up(cells, cells.counted[Domains.name]["boundaries"])
        scores, design = cells.counted[Compartments.name]["scores"].values, self.cohort.design
        weights, sample = score_weights(self.study)[cells.places], design.sample[cells.places]
        for group, rows in self.cohort.groups_in(cells.places):
            added = ScoreSums.of(scores[rows], weights[rows], sample[rows], len(design))
            sums[f"compartments.{group}"] = Summed(csr_matrix(added.by_sample))
            sums[f"compartments.{group}.products"] = Summed(added.of_cells)
        return sums

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        ResultWriter(self, self.cohort, sums, out).second_pass()
        return AnnDataSlots()

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        if not findings.metrics.get("conditions"):
            return []
        from scuddo.analyses.conditions.report import condition_chapter

        return [condition_chapter(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        if not findings.metrics.get("conditions"):
            return []
        from scuddo.analyses.conditions.report import method_sentences

        return method_sentences(findings)

    @staticmethod
    def plots() -> Mapping[str, Callable[..., Any]]:
        from scuddo.analyses.conditions.plots import volcano

        return {"volcano": volcano}
