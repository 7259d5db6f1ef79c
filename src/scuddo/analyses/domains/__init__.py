"""Each group's domain boundaries, each cell's insulation there, and the boundaries that differ."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array
from scuddo.analyses.base import Analysis, AnnDataSlots, Description, PooledMap
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.contrasts import feature_test
from scuddo.analyses.counts import Counts, FeatureCounts, Features, PerCell
from scuddo.analyses.domains.boundaries import (
    Boundaries,
    GroupBoundaries,
    crossing_contacts,
    merge_boundaries,
)
from scuddo.analyses.domains.differences import (
    BoundaryRow,
    boundary_features,
    boundary_rows,
    differing_boundaries,
)
from scuddo.analyses.domains.insulation import WINDOW, find_boundaries, supported_insulation
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.outputs.formats.rows import ResultTable, write_rows
from scuddo.outputs.formats.tracks import write_boundaries, write_track

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings


class Domains(Analysis):
    """Finds boundaries in each group's map, and then compares the groups' cells at all of them.

    The model has the boundaries of all groups together, as genome-wide `bins` of one `resolution`.
    """

    name = "domains"
    files = (
        *(
            f"pooled/{kind}_*.{suffix}"
            for kind in ("cluster", "group")
            for suffix in ("insulation.bedGraph", "boundaries.bed")
        ),
        *(f"{prefix}boundary_differences.tsv" for prefix in ("", "subcluster_", "state_")),
    )
    tables: ClassVar = {
        "boundary_differences": ResultTable(
            "boundary_differences.tsv",
            BoundaryRow,
            "The boundaries that are stronger or weaker in a group, as in "
            "`boundary_differences.tsv`.",
        )
    }

    @cached_property
    def boundaries(self) -> Boundaries:
        layout = self.study.quality.stored.at(self.model["resolution"])
        return Boundaries(layout, self.model["bins"])

    @cached_property
    def features(self) -> Features:
        return boundary_features(self.boundaries, self.study.fold_of)

    @staticmethod
    def pool(pooled: PooledMap) -> dict[str, Array]:
        """Write the insulation and boundaries at the finest bin size that the depth supports."""
        if pooled.kept:
            return {}
        insulation = supported_insulation(
            pooled.pseudobulk, pooled.weights, last=pooled.is_coarsest
        )
        if insulation is None:
            return {}
        layout, (bins, strengths) = insulation.layout, find_boundaries(insulation)
        write_track(Path(f"{pooled.stem}.insulation.bedGraph"), layout, insulation.score, ())
        write_boundaries(Path(f"{pooled.stem}.boundaries.bed"), layout, bins, strengths)
        return {"resolution": np.array([layout.resolution]), "bins": bins, "strengths": strengths}

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        by_group = [
            GroupBoundaries(
                sums.pooled(group, "resolution").item(),
                sums.pooled(group, "bins"),
                sums.pooled(group, "strengths"),
            )
            for group in range(len(self.study.main))
        ]
        merged = merge_boundaries(by_group, self.study.quality.stored)
        resolution = merged.layout.resolution
        return Description(
            groups={
                "insulation_resolution": [group.resolution for group in by_group],
                "boundaries": [len(group.bins) for group in by_group],
            },
            summary={"domains": {"resolution": resolution, "boundaries": len(merged)}},
            model={"resolution": resolution, "bins": merged.bins},
        )

    def score(self, cells: CellBlock) -> Counts:
        crossings = crossing_contacts(cells.layout, cells.lengths, cells.pixels, self.boundaries)
        exposure = np.zeros((len(cells), self.features.strata))
        exposure[:, self.features.stratum] = crossings.expected
        counts = csr_matrix(crossings.across, dtype=np.float64)
        return {
            "insulation": PerCell(crossings.insulation.astype(np.float16)),
            "boundaries": FeatureCounts(self.features, counts, exposure),
        }

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        from scuddo.outputs.formats.h5ad import region_frame

        study = self.study
        rows = {level.kind: self._differences(sums, level) for level in study.compared_levels}
        for prefix, level in study.level_by_prefix.items():
            path = out / f"{prefix}boundary_differences.tsv"
            write_rows(path, BoundaryRow, rows.get(level.kind, []))
        chromosome, start, end = self.boundaries.places
        names = np.array(self.boundaries.layout.names)[chromosome]
        return AnnDataSlots(
            obsm={"X_insulation": sums.per_cell("insulation", study.output_rows)},
            uns={"boundaries": region_frame(names, start, end)},
        )

    def _differences(self, sums: Sums, level: Level) -> list[BoundaryRow]:
        test, rows = feature_test(self, sums, self.features, level), list[BoundaryRow]()
        for group, label in enumerate(level.labels):
            ranked = differing_boundaries(test(group), self.boundaries)
            rows += boundary_rows(label, ranked, self.boundaries, self.study.genes_in)
        return rows

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.domains.report import domain_sections

        return [domain_sections(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        return [
            "Domain boundaries were the prominent minima of each pseudobulk map's insulation "
            f"score, with a window of {WINDOW} bins."
        ]
