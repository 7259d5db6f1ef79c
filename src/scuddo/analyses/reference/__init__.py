"""Gives each cell one of the groups of a finished run, `--reference`, or none.

The reference's pseudobulk maps become a weight for each pixel and group before any new contact is
read. Each chunk then only adds up its cells' weights. `docs/naming.md` describes the method.
"""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.wording import some
from scuddo._settings import Settings
from scuddo.analyses.base import Analysis, AnnDataSlots, Description, Prepared
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.counts import Counts, PerCell
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.analyses.reference.rows import ReferenceRow, reference_rows
from scuddo.analyses.sums import Sums
from scuddo.biology.study import Study
from scuddo.inputs.opening import Named
from scuddo.outputs.formats.rows import ResultTable, write_rows
from scuddo.store.annotation import Annotation

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn


class ReferenceTypes(Analysis):
    """Transfers the groups of the reference to the kept cells, and places them in its embedding.

    If they can be placed, the model has their `coordinates` and `groups`, and the
    `reference_coordinates` and `reference_groups` of a sample of the reference's cells.
    """

    name = "reference"
    files = ("reference_types.tsv",)
    tables: ClassVar = {
        "reference_types": ResultTable(
            "reference_types.tsv",
            ReferenceRow,
            "How many cells of each group got each of the reference's groups, as in "
            "`reference_types.tsv`. Needs `reference`.",
            lambda metrics: "reference" in metrics,
            "The run had no reference, and so its cells have no types from one. Give it "
            "'reference'.",
        )
    }

    @staticmethod
    def prepare(
        files: Mapping[str, Named], annotation: Annotation, layout: Layout, settings: Settings
    ) -> Prepared | None:
        if "reference" not in files:
            return None
        from scuddo.analyses.reference.training import read_reference

        return read_reference(files["reference"], layout)

    @staticmethod
    def is_wanted(study: Study) -> bool:
        return ReferenceTypes.name in study.annotation.prepared

    @cached_property
    def _grid(self) -> PixelGrid:
        return PixelGrid(Layout.from_dict(self.study.annotation.prepared[self.name]["layout"]))

    @cached_property
    def _weights(self) -> Array:
        """The pixels' weights, and a last column of ones that counts the contacts."""
        weights = self.study.annotation.prepared[self.name]["weights"]
        return np.column_stack([weights, np.ones(len(weights), np.float32)])

    def tally(self, cells: CellBlock) -> Counts:
        counts = self._grid.counts(cells.layout, cells.lengths, cells.pixels)
        return {"sums": PerCell(counts @ self._weights)}

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        from scuddo.analyses.reference.classifier import assign
        from scuddo.analyses.reference.training import Trained

        main, trained = self.study.main, Trained(**self.study.annotation.prepared[self.name])
        shared = self._grid.chromosomes_of(self.study.quality.stored)
        shared = np.unique(shared[shared >= 0])
        group, confidence, coordinates = assign(trained, shared, sums.per_cell("sums"))
        rows = reference_rows(main, trained.labels, group, confidence)
        write_rows(out / "reference_types.tsv", ReferenceRow, rows)

        untyped = [int((group[main.member == n] < 0).sum()) for n in range(len(main))]
        sizes = np.bincount(main.member + 1, minlength=len(main) + 1)[1:]
        mostly_untyped = [main.title(n) for n in range(len(main)) if 2 * untyped[n] > sizes[n]]
        warnings = []
        if not len(shared):
            warnings.append("No cell has a contact on the reference's chromosomes, nor a type.")
        elif mostly_untyped:
            warnings.append(
                f"Most cells of {some(mostly_untyped)} fit no group of the reference. They may be "
                "of a type that it lacks, of poor quality, or made by another protocol."
            )
        types = [None if n < 0 else trained.labels[n] for n in group.tolist()]
        confidences = [None if np.isnan(p) else round(p, 4) for p in confidence.tolist()]
        summary = {
            "groups": trained.labels,
            "chromosomes": [self._grid.layout.names[n] for n in shared],
            "resolution": self._grid.layout.resolution,
            "calibration_cells": len(trained.groups),
            "cells_without_type": int((group < 0).sum()),
        }
        placed = {
            "coordinates": coordinates.astype(np.float32),
            "groups": group,
            "reference_coordinates": trained.embedding,
            "reference_groups": trained.groups,
        }
        return Description(
            columns={
                "reference_type": ("text", types),
                "reference_confidence": ("float", confidences),
            },
            groups={"cells_without_reference_type": untyped},
            metrics={"reference": summary},
            warnings=warnings,
            model=placed if np.isfinite(coordinates).any() else {},
        )

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        if not self.model:
            return AnnDataSlots()
        order = np.argsort(self.study.output_rows)
        return AnnDataSlots(obsm={"X_reference": self.model["coordinates"][order]})

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        if "reference" not in findings.metrics:
            return []
        from scuddo.analyses.reference.report import commonest_type_column

        return [commonest_type_column(findings)]

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        if "reference" not in findings.metrics:
            return []
        from scuddo.analyses.reference.report import placement_section, reference_sections

        return [reference_sections(findings), placement_section(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        if "reference" not in findings.metrics:
            return []
        scored = (
            "Each cell was scored against each group of a reference run by the mean, over its "
            "contacts, of the log ratio of the group's smoothed pseudobulk map to that of all "
            "groups."
        )
        placed = (
            "It was placed in the reference's embedding at the centre of its likely groups, plus "
            "an offset from ridge regression on its contacts that was shrunk by its depth."
        )
        if not findings.metrics["reference"]["calibration_cells"]:
            return [scored, "It got the likeliest group, unless all together fitted better."]
        return [
            scored,
            "It got a group by linear discriminant analysis of those scores, trained on the "
            "reference's cross-validated cells, or none if it was an outlier of that group.",
            *([placed] if findings.models.get("reference") else []),
        ]
