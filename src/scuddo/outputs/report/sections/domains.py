"""Each group's domain boundaries, and those that differ."""

from collections import Counter

from scuddo.outputs.markers import read_rows
from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, number, shorten, table
from scuddo.outputs.report.sections.identity import groups, noun, some_genes
from scuddo.store.rows import NONE, BoundaryRow

_MOST_ROWS, _CLEAREST = 40, 16
# Most topologically associating domains are under 1 Mb, and a window is ten bins.
_DOMAIN_BINS = 100_000


def domains(findings: Findings) -> ReportPart:
    if not findings.metrics["description"]["domains"]["boundaries"]:
        return ReportPart([])
    described, kind = groups(findings), noun(findings)
    differing = read_rows(findings.run["boundary_differences.tsv"], BoundaryRow)
    counts = Counter((str(row.cluster), row.boundary) for row in differing)
    rows = [
        [
            group.key,
            bin_size(group.facts["insulation_resolution"]),
            f"{group.facts['boundaries']:,}",
            *(f"{counts[label, way]:,}" for way in ("stronger", "weaker")),
        ]
        for label, group in list(described.items())[:_MOST_ROWS]
    ]
    header = [kind.capitalize(), "Bin size", "Boundaries", "Stronger than in the rest", "Weaker"]
    text = (
        f"Boundaries are clear minima of the insulation score, at the finest bins that a {kind}'s "
        f"depth supports, so a deeper {kind} has more. The files are "
        "<code>pooled/*.insulation.bedGraph</code> and <code>pooled/*.boundaries.bed</code>."
    )
    if any(group.facts["insulation_resolution"] > _DOMAIN_BINS for group in described.values()):
        text += f" Bins over {bin_size(_DOMAIN_BINS)} show only structures larger than TADs."
    sections = [Section("domains", "Domains", text, table(header, rows, (0,)))]
    if differing:
        sections.append(_differing(findings, differing))
    return ReportPart(sections)


def _differing(findings: Findings, differing: list[BoundaryRow]) -> Section:
    described, kind = groups(findings), noun(findings)
    header = [kind.capitalize(), "Chromosome", "Position (Mb)", "Is", "Insulation", "In the rest"]
    header += ["Genes"] * any(row.genes != NONE for row in differing)
    rows = [
        [
            described[str(row.cluster)].key,
            shorten(row.chrom, 30),
            f"{row.start / 1e6:.7g} to {row.end / 1e6:.7g}",
            row.boundary,
            number(row.insulation, ".2f"),
            number(row.insulation_rest, ".2f"),
            "" if row.genes == NONE else some_genes(row.genes.split(",")),
        ][: len(header)]
        for row in differing
        if row.rank <= max(1, _CLEAREST // len(described))
    ]
    text = (
        f"Boundaries that fewer or more contacts cross in a {kind} than in the rest, with cells as "
        "replicates. Insulation is 0.5 if as many cross as lie beside it, and 0 if none do. "
        f"These are the clearest of {len(differing):,} in <code>boundary_differences.tsv</code>."
    )
    return Section("boundaries", "Boundaries that differ", text, table(header, rows, (0, 1, 3, 6)))
