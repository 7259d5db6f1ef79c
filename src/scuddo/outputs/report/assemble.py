"""The parts of the report, in their order."""

from collections.abc import Callable, Sequence

from scuddo.outputs.report.charts import Part
from scuddo.outputs.report.findings import Findings

Maker = Callable[[Findings], Part]


def all_parts() -> Sequence[Maker]:
    """Asking for them loads Matplotlib, which the helper need not wait for."""
    from scuddo.outputs.report.sections.agreement import agreement
    from scuddo.outputs.report.sections.clusters import clusters
    from scuddo.outputs.report.sections.compartments import compartments
    from scuddo.outputs.report.sections.embedding import embedding
    from scuddo.outputs.report.sections.identity import identity
    from scuddo.outputs.report.sections.imputation import imputation, stress
    from scuddo.outputs.report.sections.markers import markers
    from scuddo.outputs.report.sections.methods import methods
    from scuddo.outputs.report.sections.pooled import pooled
    from scuddo.outputs.report.sections.quality import quality
    from scuddo.outputs.report.sections.record import record
    from scuddo.outputs.report.sections.scales import scales
    from scuddo.outputs.report.sections.summary import summary

    return (
        summary,
        identity,
        quality,
        embedding,
        clusters,
        agreement,
        scales,
        pooled,
        markers,
        compartments,
        imputation,
        stress,
        record,
        methods,
    )
