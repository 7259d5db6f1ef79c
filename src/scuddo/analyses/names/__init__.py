"""A suggested cell type for each group, from `--expression` or `--known-markers`.

Both give each type a signature over the genes. It is matched with how active each gene looks in a
group, by its gene score and its compartment. `docs/naming.md` describes the method.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._settings import Settings
from scuddo.analyses.base import Analysis, Description, Prepared
from scuddo.analyses.compartments import Compartments
from scuddo.analyses.contrasts import feature_test
from scuddo.analyses.genes import GeneScores
from scuddo.analyses.genes.rows import is_significant_gain
from scuddo.analyses.names.evidence import GeneEvidence, partner_sums
from scuddo.analyses.names.expression import Expression
from scuddo.analyses.names.matching import Evidence, match_types
from scuddo.analyses.names.rows import NameRow, name_rows
from scuddo.analyses.names.signatures import combined, expression_signatures, marker_signatures
from scuddo.analyses.sums import Sums
from scuddo.biology.intervals import chromosome_indices
from scuddo.inputs.opening import Named
from scuddo.outputs.formats.rows import ResultTable, write_rows
from scuddo.store.annotation import Annotation, Genes

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn

_ONE_GROUP = (
    "No type is suggested, as there is only one group, and a group is named by how it differs from "
    "the others. Add cells of other types, or give --reference."
)


class Names(Analysis):
    """Matches each main group to the known cell types.

    The model has the `types`, the `scores` (groups, types), and which of those are `suggested`.
    """

    name = "names"
    files = ("cluster_names.tsv",)
    tables: ClassVar = {
        "cluster_names": ResultTable(
            "cluster_names.tsv",
            NameRow,
            "The types that fit each group, as in `cluster_names.tsv`. Needs `expression` or "
            "`known_markers`.",
            lambda metrics: "suggested_type" in metrics.get("columns", {}),
            "The run had no RNA reference and no known markers, and so suggests no types. Give it "
            "'expression' or 'known_markers'.",
        )
    }

    @staticmethod
    def prepare(
        files: Mapping[str, Named], annotation: Annotation, layout: Layout, settings: Settings
    ) -> Prepared | None:
        if "expression" not in files:
            return None
        from scuddo.analyses.names.reading import read_expression

        return read_expression(files["expression"], settings.expression_column, annotation.genes)

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        main, annotation = self.study.main, self.study.annotation
        if annotation.genes is None or not (annotation.types or self.name in annotation.prepared):
            return Description(groups={"suggested_type": [None] * len(main)})
        genes = annotation.genes
        genes = genes.take(chromosome_indices(genes, self.study.quality.stored) >= 0)
        signatures = marker_signatures(annotation, genes)
        if expression := annotation.prepared.get(self.name):
            signatures = combined(
                expression_signatures(Expression(**expression), genes), signatures
            )
        types, matrix = list(signatures), np.array(list(signatures.values()))

        rows: list[NameRow] = []
        scores = np.full((len(main), len(types)), np.nan)
        is_suggested, names = np.zeros(scores.shape, bool), list[str | None]([None] * len(main))
        for group, (views, is_marker) in enumerate(self._evidence(sums, genes)):
            matches = match_types(views, matrix)
            scores[group], is_suggested[group, matches.suggested()] = matches.score, True
            names[group] = " or ".join(types[kind] for kind in matches.suggested()) or None
            label = main.labels[group]
            rows += name_rows(label, matches, views[0], signatures, genes.name, is_marker)
        write_rows(out / "cluster_names.tsv", NameRow, rows)
        by_cell = [None if group < 0 else names[group] for group in main.member.tolist()]
        return Description(
            columns={"suggested_type": ("text", by_cell)},
            groups={"suggested_type": names},
            warnings=[_ONE_GROUP] if len(main) < 2 else [],
            model={"types": types, "scores": scores, "suggested": is_suggested},
        )

    def _evidence(self, sums: Sums, genes: Genes) -> Iterator[tuple[list[Evidence], Array]]:
        """Each group's evidence for `genes`, and which of them are its significant markers."""
        main, scorer = self.study.main, self.analyses["genes"]
        assert isinstance(scorer, GeneScores)
        if len(main) < 2 or not len(genes):
            return
        track, layout, partners = self._compartments(sums.of("compartments"))
        evidence_from = GeneEvidence(genes, layout, track)
        test = scorer.features and feature_test(self, sums.of("genes"), scorer.features, main)
        scored = np.flatnonzero(np.isin(genes.name, scorer.genes.name if scorer.genes else []))
        for group in range(len(main)):
            t_statistics, is_marker = np.full(len(genes), np.nan), np.zeros(len(genes), bool)
            if test:
                contrast = test(group)
                t_statistics[scored[contrast.feature]] = contrast.score
                is_marker[scored[contrast.feature]] = is_significant_gain(contrast)
            rest = partners[main.reference_groups(group)].sum(axis=0)
            yield evidence_from(t_statistics, partners[group], rest), is_marker

    def _compartments(self, sums: Sums) -> tuple[Array, Layout, Array]:
        """The common track where it is oriented, its bins, and each group's `partner_sums`."""
        compartments = self.analyses["compartments"]
        assert isinstance(compartments, Compartments)
        fine, coarse = compartments.track_layout, compartments.score_layout

        def upper_map(group: int, chromosome: int) -> Array:
            return sums.pooled(group, f"map_{chromosome}")

        partners = [
            partner_sums(partial(upper_map, group), compartments.model["tracks"][-1], fine, coarse)
            for group in range(len(self.study.main))
        ]
        is_unoriented = np.isin(coarse.names, compartments.model["unoriented"]).repeat(coarse.bins)
        return (
            np.where(is_unoriented, np.nan, compartments.common_track),
            coarse,
            np.array(partners),
        )

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        from scuddo.analyses.names.report import suggested_type_column

        return [suggested_type_column(findings)]

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.names.report import names_sections

        return [names_sections(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        if not findings.models.get("names"):
            return []
        return [
            "Cell types were suggested from the covariance, over all genes, of each known type's "
            "specific expression or markers with a group's differences in gene scores and A/B "
            "scores. It was tested against circular shifts along the genome, with Bonferroni's "
            "correction for the number of tests."
        ]
