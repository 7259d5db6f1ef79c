"""A suggested cell type for each group, from the genes of `--known-markers`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.base import Analysis, Description
from scuddo.analyses.contrasts import feature_test
from scuddo.analyses.genes import GeneScores
from scuddo.analyses.names.matching import NameRow, match_types, name_rows
from scuddo.analyses.sums import Sums
from scuddo.outputs.formats.rows import ResultTable, write_rows

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn


class Names(Analysis):
    """Matches each main group's ranking of genes to the known markers of each type."""

    name = "names"
    files = ("cluster_names.tsv",)
    tables: ClassVar = {
        "cluster_names": ResultTable(
            "cluster_names.tsv",
            NameRow,
            "The types that fit each group, as in `cluster_names.tsv`. Needs known markers.",
            lambda metrics: "suggested_type" in metrics.get("columns", {}),
            "The run had no known markers, and so suggests no types. Give it 'known_markers'.",
        )
    }

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        main = self.study.main
        if not self.study.annotation.types:
            return Description(groups={"suggested_type": [None] * len(main)})
        rows = self._rows(sums)
        write_rows(out / "cluster_names.tsv", NameRow, rows)
        suggested = {row.cluster: row.type for row in rows if row.suggested}
        by_group = [suggested.get(label) for label in main.labels]
        by_cell = [None if group < 0 else by_group[group] for group in main.member.tolist()]
        return Description(
            columns={"suggested_type": ("text", by_cell)}, groups={"suggested_type": by_group}
        )

    def _rows(self, sums: Sums) -> list[NameRow]:
        scores, main, annotation = self.analyses["genes"], self.study.main, self.study.annotation
        assert isinstance(scores, GeneScores)
        if not (scores.features and (genes := scores.genes)) or len(main) < 2:
            return []

        def as_features(lists: Mapping[str, list[str]]) -> dict[str, Array]:
            return {name: np.flatnonzero(np.isin(genes.name, lists[name])) for name in lists}

        markers, negative = as_features(annotation.types), as_features(annotation.negative_markers)
        test = feature_test(self, sums.of("genes"), scores.features, main)
        return [
            row
            for group, label in enumerate(main.labels)
            for row in name_rows(
                label, match_types(test(group), markers, negative), annotation.types, genes
            )
        ]

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        from scuddo.analyses.names.report import suggested_type_column

        return [suggested_type_column(findings)]

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.names.report import names_section

        return [names_section(findings)]
