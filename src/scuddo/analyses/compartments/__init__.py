"""Each group's A and B compartments, each cell's A/B scores, and the regions that switch."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from scuddo._compute.parallel import single_threaded, thread_map
from scuddo._genome.maps import Array, Layout
from scuddo._messages.wording import counted, some
from scuddo.analyses.base import Analysis, AnnDataSlots, Description, PooledMap
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.compartments.eigenvectors import bin_means, compartment_track, gene_density
from scuddo.analyses.compartments.scores import (
    ab_scores,
    bins_within,
    coarsen_track,
    track_resolutions,
)
from scuddo.analyses.compartments.switches import SwitchRow, compartment_switches, score_moments
from scuddo.analyses.contrasts import score_test
from scuddo.analyses.counts import Counts, PerCell
from scuddo.analyses.sums import Sums
from scuddo.outputs.formats.rows import ResultTable, write_rows
from scuddo.outputs.formats.tracks import bins_of, write_eigenvector, write_track

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings

# With fewer bins on a chromosome, the steps are so short that threads only contend for the GIL.
_BINS_FOR_THREADS = 300


class Compartments(Analysis):
    """Takes compartments from the groups' maps, and scores every cell by the common track.

    The model has `tracks` (groups + 1, bins), the last of all groups together, and the chromosomes
    on which the sign is `unoriented`.
    """

    name = "compartments"
    files = (
        *(
            f"pooled/{kind}_*.compartments.{suffix}"
            for kind in ("cluster", "group")
            for suffix in ("bedGraph", "tsv")
        ),
        "compartment_switches.tsv",
    )
    tables: ClassVar = {
        "compartment_switches": ResultTable(
            "compartment_switches.tsv",
            SwitchRow,
            "The regions that change compartment in a group, as in `compartment_switches.tsv`.",
        )
    }

    @cached_property
    def _resolutions(self) -> tuple[int, int]:
        return track_resolutions(self.study.quality.stored, self.study.contacts(self.study.main))

    @property
    def track_layout(self) -> Layout:
        """The bins of the groups' tracks."""
        return self.study.quality.stored.at(self._resolutions[0])

    @property
    def score_layout(self) -> Layout:
        """The bins of the cells' A/B scores."""
        return self.study.quality.stored.at(self._resolutions[1])

    @cached_property
    def common_track(self) -> Array:
        """The compartments of all groups together, in the bins of the cells' scores."""
        return coarsen_track(self.model["tracks"][-1], self.track_layout, self.score_layout)

    def pool_options(self) -> dict[str, Any]:
        return {"resolution": self.track_layout.resolution}

    @staticmethod
    def pool(pooled: PooledMap) -> dict[str, Array]:
        return pooled.dense_maps(pooled.options["resolution"])

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        layout, annotation = self.track_layout, self.study.annotation
        tracks, unoriented = self._tracks(sums, threads)
        for stem, values in zip(self.study.main.stems, tracks, strict=False):
            write_track(out / f"pooled/{stem}.compartments.bedGraph", layout, values, unoriented)
            write_eigenvector(out / f"pooled/{stem}.compartments.tsv", layout, values)
        guide = None
        if annotation.track is not None or annotation.genes is not None:
            guide = "genes" if annotation.track is None else "track"
        warnings = []
        if unoriented and (annotation.genes or annotation.track):
            warnings.append(
                f"The compartments of {counted(len(unoriented), 'chromosome')} are unoriented, as "
                f"the annotation has nothing to go by there: {some(unoriented)}."
            )
        summary = {"resolution": layout.resolution, "oriented_by": guide, "unoriented": unoriented}
        return Description(
            summary={"compartments": summary},
            warnings=warnings,
            model={"tracks": tracks, "unoriented": unoriented},
        )

    def _tracks(self, sums: Sums, threads: int) -> tuple[Array, list[str]]:
        """The tracks (groups + 1, bins), and the chromosomes on which their sign is arbitrary.

        The track of all groups together guides the groups' own, so these agree in sign regardless.
        """
        layout, annotation, groups = self.track_layout, self.study.annotation, len(self.study.main)
        guides: Sequence[Array | None] = [None] * len(layout.names)
        if annotation.track is not None:
            guides = bin_means(annotation.track, layout)
        elif annotation.genes is not None:
            guides = gene_density(annotation.genes, layout)

        def of_chromosome(chromosome: int) -> tuple[Array, bool]:
            name = f"map_{chromosome}"
            total = sums.pooled(0, name)
            for group in range(1, groups):
                total += sums.pooled(group, name)
            common, is_oriented = compartment_track(total, guides[chromosome])
            if groups == 1:
                return np.array([common, common]), is_oriented
            by_group = [
                compartment_track(sums.pooled(group, name), common)[0] for group in range(groups)
            ]
            return np.array([*by_group, common]), is_oriented

        threads = threads if max(layout.bins) >= _BINS_FOR_THREADS else 1
        results = list(thread_map(of_chromosome, range(len(layout.names)), threads))
        unoriented = [
            name
            for name, guide, (tracks, is_oriented) in zip(
                layout.names, guides, results, strict=True
            )
            if guide is None or not (is_oriented or np.isnan(tracks).all())
        ]
        return np.hstack([tracks for tracks, _ in results]).astype(np.float32), unoriented

    def score(self, cells: CellBlock) -> Counts:
        contacts = cells.lengths, cells.pixels
        scores = ab_scores(cells.layout, self.score_layout, *contacts, self.common_track)
        return {"scores": PerCell(scores.astype(np.float16))}

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        from scuddo.outputs.formats.h5ad import region_frame

        scores = sums.per_cell("scores", self.study.output_rows)
        write_rows(out / "compartment_switches.tsv", SwitchRow, self._switches(scores))
        chromosome, start, end = bins_of(self.score_layout)
        names = np.array(self.score_layout.names)[chromosome]
        is_oriented = ~np.isin(names, self.model["unoriented"])
        bins = region_frame(names, start, end, value=self.common_track, oriented=is_oriented)
        return AnnDataSlots(obsm={"X_compartments": scores}, uns={"compartments": bins})

    def _switches(self, scores: Array) -> list[SwitchRow]:
        """The rows of the table, given the cells' `scores` in the order of the AnnData."""
        study, level, layout = self.study, self.study.main, self.track_layout
        if len(level) < 2:
            return []
        chromosome, start, end = bins_of(self.score_layout)
        fold = study.fold_of(chromosome, (start + end) // 2)
        with single_threaded():
            moments = score_moments(scores, study.output_rows, fold, level)
        chromosome, start, end = bins_of(layout)
        score_bin, rows = bins_within(layout, self.score_layout), []
        tracks = self.model["tracks"][:-1]
        test = score_test(self, scores, fold, level)
        for switch in compartment_switches(level, tracks, chromosome, moments, score_bin, test):
            name = layout.names[chromosome[switch.first]]
            region = name, int(start[switch.first]), int(end[switch.last])
            compartment = "A" if switch.value >= 0 else "B"
            rows.append(
                SwitchRow(
                    *region,
                    cluster=level.labels[switch.group],
                    compartment="?" if name in self.model["unoriented"] else compartment,
                    value=switch.value,
                    value_rest=switch.value_rest,
                    q_value=switch.q_value,
                    genes=study.genes_in(*region),
                )
            )
        return rows

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.compartments.report import compartment_sections

        return [compartment_sections(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        return [
            "Compartments were taken from the leading eigenvectors of each pseudobulk map's "
            "balanced, observed over expected contacts."
        ]
