"""The imputed maps as results: their check on held-out contacts, in the metrics and the report.

The maps need no groups, so they are made beside the embedding, by the stages `impute_maps` and
`write_maps` from the methods in `scuddo.imputation`.
"""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from scuddo.analyses.base import Analysis, Description
from scuddo.analyses.imputed_maps.held_out import HeldOutRow
from scuddo.analyses.sums import Sums
from scuddo.outputs.formats.rows import ResultTable
from scuddo.store.records import Stored

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings


class ImputedMaps(Analysis):
    """Passes on what the `write_maps` stage found, if maps were asked for."""

    name = "imputed_maps"
    files = ("imputed.scool", "imputed_held_out.tsv")
    tables: ClassVar = {
        "imputed_held_out": ResultTable(
            "imputed_held_out.tsv",
            HeldOutRow,
            "The check of the imputed maps, as in `imputed_held_out.tsv`. Empty without them.",
            lambda metrics: metrics.get("imputation"),
            "The run has no imputed maps. Give it 'imputed_maps'.",
        )
    }

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        if "imputation.npz" not in sums.files:
            return Description(metrics={"imputation": None})
        check = Stored(sums.files["imputation.npz"], "imputation").meta
        return Description(metrics={"imputation": check["metrics"]}, warnings=check["warnings"])

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.imputed_maps.report import held_out_section

        return [held_out_section(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        from scuddo.analyses.imputed_maps.report import method_sentences

        return method_sentences(findings)
