"""The report's table of suggested types."""

from scuddo.analyses.names.matching import NameRow
from scuddo.biology.moments import FALSE_DISCOVERY_RATE
from scuddo.outputs.report.charts import IDENTITY, ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import number, shorten, table
from scuddo.outputs.report.sections.overview import OverviewColumn, described_groups, some_genes


def suggested_type_column(findings: Findings) -> OverviewColumn:
    groups = findings.metrics["description"]["groups"]
    texts = [shorten(group["suggested_type"] or "", 40) for group in groups]
    return OverviewColumn("Suggested type", texts, leads=True)


def names_section(findings: Findings) -> ReportPart:
    groups, matches = described_groups(findings), findings.rows("cluster_names.tsv", NameRow)
    rows = [
        [
            groups[str(match.cluster)].key,
            shorten(match.type, 40),
            _verdict(match, matches),
            number(match.score, ".1f"),
            number(match.p_value, ".1g"),
            f"{len(markers)} of {match.genes_tested}",
            some_genes(markers),
        ]
        for match in matches
        for markers in [match.markers.split(",") if match.markers else []]
        if match.rank == 1 or (markers and match.p_value <= FALSE_DISCOVERY_RATE)
    ]
    if not rows:
        return ReportPart([])
    noun = findings.group_noun
    text = (
        f"The known type that fits each {noun} best, and any other that fits. The score says how "
        "high the type's genes rank among all genes, in standard errors. A type is suggested if "
        "its p-value is at most 0.05, one of its genes is a marker, and no other type comes close."
    )
    header = (noun.capitalize(), "Type", "Verdict", "Score", "p", "Markers", "Which")
    section = Section("names", "Suggested types", text, table(header, rows, (0, 1, 2, 6)))
    return ReportPart([section], chapter=IDENTITY)


def _verdict(match: NameRow, matches: list[NameRow]) -> str:
    """Whether a group's best type is suggested, or else which of the three conditions it fails."""
    if match.suggested:
        return "suggested"
    if match.rank > 1:
        return ""
    if match.p_value > FALSE_DISCOVERY_RATE:
        return "not suggested: could be chance"
    rivals = [other.type for other in matches if (other.cluster, other.rank) == (match.cluster, 2)]
    if match.markers and rivals:
        return f"not suggested: {shorten(rivals[0], 40)} fits about as well"
    return "not suggested: none of its genes is a significant marker"
