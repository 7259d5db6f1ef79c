"""Each cell's gene scores, and each group's marker genes."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo._settings.values import format_base_pairs
from scuddo.analyses.base import Analysis, AnnDataSlots, Description
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.contrasts import feature_test
from scuddo.analyses.counts import Counts, FeatureCounts, Features, PerCell
from scuddo.analyses.genes.rows import GeneRow, gene_rows, rank_genes
from scuddo.analyses.genes.scores import (
    GeneBodies,
    expected_contacts,
    gene_bodies,
    gene_scores,
    observed_contacts,
    scorable_genes,
)
from scuddo.analyses.sums import Sums
from scuddo.biology.intervals import Loci, chromosome_indices
from scuddo.biology.levels import Level
from scuddo.outputs.formats.rows import ResultTable, write_rows
from scuddo.outputs.formats.tracks import write_genes
from scuddo.store.annotation import Genes

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn

# A group lists at least this many genes, significant or not, and as many are in `metrics.json`.
_FIRST_GENES = 10
# The report's dot plot has at most this many genes in all, and of one group.
_DOT_GENES, _DOT_GENES_PER_GROUP = 40, 8


class GeneScores(Analysis):
    """Scores the genes of `--genes` in every cell, and tests them between the groups."""

    name = "genes"
    files = (
        *(f"{prefix}gene_markers.tsv" for prefix in ("", "subcluster_", "state_")),
        "pooled/genes.bed",
    )
    tables: ClassVar = {
        "gene_markers": ResultTable(
            "gene_markers.tsv",
            GeneRow,
            "Each group's marker genes, as in `gene_markers.tsv`. Empty without genes.",
            lambda metrics: metrics.get("description", {}).get("genes"),
            "The run had no genes, and so has no marker genes. Give it 'genes'.",
        )
    }

    @cached_property
    def genes(self) -> Genes | None:
        """The genes that get a score, or None without `--genes`."""
        given = self.study.annotation.genes
        return None if given is None else scorable_genes(given, self.study.quality.stored)

    @cached_property
    def bodies(self) -> GeneBodies | None:
        """None if no gene gets a score."""
        return gene_bodies(self.genes, self.study.quality.stored) if self.genes else None

    @cached_property
    def features(self) -> Features | None:
        """The genes as features. Those of one fold and one length in bins share a stratum."""
        if not (self.genes and self.bodies):
            return None
        chromosome = chromosome_indices(self.genes, self.study.quality.stored)
        start, end = self.genes.start, self.genes.end
        fold, lengths = (
            self.study.fold_of(chromosome, (start + end) // 2),
            self.bodies.shapes.shape[1],
        )
        stratum = fold * lengths + self.bodies.length_class
        return Features(
            "genes", Loci(chromosome, start, end, start, end), stratum, FOLDS * lengths, "genome"
        )

    def tally(self, cells: CellBlock) -> Counts:
        if not (self.features and self.bodies):
            return {}
        observed, expected = _observed_and_expected(cells, self.bodies)
        return {"genes": FeatureCounts(self.features, observed, np.tile(expected, FOLDS))}

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        study = self.study
        rows = {
            level.kind: self._marker_genes(sums, level, threads) for level in study.compared_levels
        }
        main_rows, counts = rows.get(study.main.kind, []), None
        if (given := study.annotation.genes) is not None:
            for prefix, level in study.level_by_prefix.items():
                write_rows(out / f"{prefix}gene_markers.tsv", GeneRow, rows.get(level.kind, []))
            placed = given.take(np.isin(given.chromosome, study.quality.stored.names))
            write_genes(out / "pooled/genes.bed", placed)
            scored = len(self.genes or ())
            counts = {
                "read": study.annotation.genes_read,
                "elsewhere": study.annotation.genes_read - len(placed),
                "too_short": len(placed) - scored,
                "scored": scored,
            }
        significant = [
            [row.gene for row in main_rows if row.cluster == label and row.significant]
            for label in study.main.labels
        ]
        return Description(
            groups={
                "marker_genes": [len(names) for names in significant],
                "first_genes": [names[:_FIRST_GENES] for names in significant],
            },
            summary={"genes": counts},
            warnings=self._warnings(counts),
            model=self._dot_plot(sums, main_rows),
        )

    def _marker_genes(self, sums: Sums, level: Level, threads: int) -> list[GeneRow]:
        if not (self.features and self.genes):
            return []
        contrasts = thread_map(
            feature_test(self, sums, self.features, level), range(len(level)), threads
        )
        return [
            row
            for label, contrast in zip(level.labels, contrasts, strict=True)
            for row in gene_rows(label, rank_genes(contrast, _FIRST_GENES), self.genes)
        ]

    def _warnings(self, counts: dict[str, int] | None) -> list[str]:
        if not counts or counts["too_short"] <= 3 * counts["scored"]:
            return []
        return [
            f"{counts['too_short']:,} genes are shorter than the input's bins of "
            f"{format_base_pairs(self.study.quality.stored.resolution)}, so only "
            f"{counts['scored']:,} have a score. Pairs, or maps with finer bins, would score more."
        ]

    def _dot_plot(self, sums: Sums, rows: list[GeneRow]) -> dict[str, Any]:
        """The first markers, with each group's mean scores and shares of cells (groups, genes)."""
        per_group = min(_DOT_GENES_PER_GROUP, max(1, _DOT_GENES // len(self.study.main)))
        names = list(dict.fromkeys(row.gene for row in rows if row.rank <= per_group))[:_DOT_GENES]
        if not (names and self.features and self.genes):
            return {}
        moments = sums.moments(self.features, self.study.main)
        columns = [self.genes.name.tolist().index(name) for name in names]
        totals = moments.totals[:, moments.stratum[columns]].clip(1e-12)
        ratios = (moments.tested[:, columns] / totals).astype(np.float32)
        return {"dot_genes": names, "mean_scores": ratios[..., 0], "detected": ratios[..., 3]}

    def score(self, cells: CellBlock) -> Counts:
        if not self.bodies:
            return {}
        observed, expected = _observed_and_expected(cells, self.bodies)
        return {"scores": PerCell(gene_scores(observed, expected, self.bodies))}

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        from scuddo.outputs.formats.h5ad import categories_in_order, frame, storable

        if (genes := self.genes) is None:
            return AnnDataSlots()
        columns = {
            "chrom": categories_in_order(genes.chromosome),
            "start": genes.start,
            "end": genes.end,
            "strand": categories_in_order(genes.strand),
            "gene_id": np.array(storable(genes.gene_id.tolist()), object),
        }
        if (genes.biotype != "").any():
            columns["biotype"] = categories_in_order(genes.biotype)
        if len(genes):
            scores = sums.per_cell("scores", self.study.output_rows)
        else:
            scores = csr_matrix((len(self.study.depth), 0), dtype=np.float32)
        return AnnDataSlots(X=scores, var=frame(None, genes.name.tolist(), columns))

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        from scuddo.analyses.genes.report import first_genes_column

        return [first_genes_column(findings)]

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.genes.report import dot_plot_section

        return [dot_plot_section(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        if not findings.metrics["description"]["genes"]:
            return []
        return [
            "A gene was scored by the contacts within its body, over those expected from the "
            "cell's own decay of contacts with distance."
        ]


def _observed_and_expected(cells: CellBlock, bodies: GeneBodies) -> tuple[csr_matrix, Array]:
    observed = observed_contacts(cells.layout, cells.lengths, cells.pixels, bodies)
    return observed, expected_contacts(cells.by_distance, bodies)
