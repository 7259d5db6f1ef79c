"""The report's tables of each group's domain boundaries, and of those that differ."""

from collections import Counter

from scuddo.analyses.domains.differences import BoundaryRow
from scuddo.biology.intervals import NO_GENES
from scuddo.outputs.report.charts import MAPS, ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, number, shorten, table
from scuddo.outputs.report.sections.overview import described_groups, some_genes

_MOST_ROWS, _CLEAREST = 40, 16
# Most topologically associating domains are under 1 Mb, and a window is ten bins.
_DOMAIN_BINS = 100_000


def domain_sections(findings: Findings) -> ReportPart:
    if not findings.metrics["description"]["domains"]["boundaries"]:
        return ReportPart([])
    groups, noun = described_groups(findings), findings.group_noun
    differing = findings.rows("boundary_differences.tsv", BoundaryRow)
    counts = Counter((str(row.cluster), row.boundary) for row in differing)
    rows = [
        [
            group.key,
            bin_size(group.metrics["insulation_resolution"]),
            f"{group.metrics['boundaries']:,}",
            *(f"{counts[label, way]:,}" for way in ("stronger", "weaker")),
        ]
        for label, group in list(groups.items())[:_MOST_ROWS]
    ]
    header = [noun.capitalize(), "Bin size", "Boundaries", "Stronger than in the rest", "Weaker"]
    text = (
        f"Boundaries are clear minima of the insulation score, at the finest bins that a {noun}'s "
        f"depth supports, so a deeper {noun} has more. The files are "
        "<code>pooled/*.insulation.bedGraph</code> and <code>pooled/*.boundaries.bed</code>."
    )
    if any(group.metrics["insulation_resolution"] > _DOMAIN_BINS for group in groups.values()):
        text += f" Bins over {bin_size(_DOMAIN_BINS)} show only structures larger than TADs."
    sections = [Section("domains", "Domains", text, table(header, rows, (0,)))]
    if differing:
        sections.append(_differing(findings, differing))
    return ReportPart(sections, chapter=MAPS)


def _differing(findings: Findings, differing: list[BoundaryRow]) -> Section:
    groups, noun = described_groups(findings), findings.group_noun
    header = [noun.capitalize(), "Chromosome", "Position (Mb)", "Is", "Insulation", "In the rest"]
    header += ["Genes"] * any(row.genes != NO_GENES for row in differing)
    rows = [
        [
            groups[str(row.cluster)].key,
            shorten(row.chrom, 30),
            f"{row.start / 1e6:.7g} to {row.end / 1e6:.7g}",
            row.boundary,
            number(row.insulation, ".2f"),
            number(row.insulation_rest, ".2f"),
            "" if row.genes == NO_GENES else some_genes(row.genes.split(",")),
        ][: len(header)]
        for row in differing
        if row.rank <= max(1, _CLEAREST // len(groups))
    ]
    text = (
        f"Boundaries that fewer or more contacts cross in a {noun} than in the rest, with cells as "
        "replicates. Insulation is 0.5 if as many cross as lie beside it, and 0 if none do. "
        f"These are the clearest of {len(differing):,} in <code>boundary_differences.tsv</code>."
    )
    return Section("boundaries", "Boundaries that differ", text, table(header, rows, (0, 1, 3, 6)))
