"""The regions and distances that set each cluster apart."""

import numpy as np

from scuddo.outputs.report.charts import Lines, ReportPart, Section, Series
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import folded, note, number, shorten, table
from scuddo.outputs.report.sections.identity import Group, groups, noun, some_genes
from scuddo.store.rows import NONE, RegionRow

_FIRST, _LISTED, _MOST_ROWS = 3, 15, 400
_FEW_CLUSTERS = 8
_HEADER = (
    "Rank",
    "Chromosome",
    "Region 1 (Mb)",
    "Region 2 (Mb)",
    "Fold change",
    "Score",
    "Cells with a contact",
    "Among the rest",
    "Genes",
)
_WORDS = (0, 2, 9)


def markers(findings: Findings) -> ReportPart:
    sections, described, kind = [], groups(findings), noun(findings)
    if findings.regions:
        held_out = "Each region is tested with the cells sorted by the rest of the genome. "
        text = (
            f"Pairs of regions that touch more often in a {kind} than in all other cells (or less "
            "often, if the fold change is under 1), allowing for depth and for the decay of "
            "contacts with distance. The score is the difference in standard errors, with cells "
            f"as replicates. {held_out * (kind == 'cluster')}Differences in copy number show here "
            "too. <code>markers.bedpe</code> has the full list."
        )
        sections.append(
            Section("markers", "Distinguishing regions", text, _tables(findings, described))
        )
    if distances := _distances(findings):
        sections.append(distances)
    return ReportPart(sections)


def _row(region: RegionRow, group: Group) -> list[str]:
    """The genes that mark the group come first among those in the two regions."""
    inside = dict.fromkeys(f"{region.genes1},{region.genes2}".split(","))
    genes = dict.fromkeys([*(g for g in group.facts["first_genes"] if g in inside), *inside])
    return [
        group.key,
        str(region.rank),
        shorten(region.chrom1, 30),
        f"{region.start1 / 1e6:.7g} to {region.end1 / 1e6:.7g}",
        f"{region.start2 / 1e6:.7g} to {region.end2 / 1e6:.7g}",
        number(2**region.log2_fold_change, ".2f"),
        number(region.score, ".1f"),
        f"{region.detected:.0%}",
        f"{region.detected_rest:.0%}",
        some_genes([name for name in genes if name != NONE], 4),
    ]


def _tables(findings: Findings, described: dict[str, Group]) -> str:
    has_genes = bool(findings.metrics["description"]["genes"])
    header = [noun(findings).capitalize(), *_HEADER][: len(_HEADER) + has_genes]

    def of_ranks(low: int, high: int) -> list[list[str]]:
        regions = (r for r in findings.regions if low < r.rank <= high)
        return [_row(r, described[str(r.cluster)])[: len(header)] for r in regions]

    first, last = (
        _FIRST if len(described) <= _FEW_CLUSTERS else 1,
        min(_LISTED, _MOST_ROWS // len(described)),
    )
    body: str = table(header, of_ranks(0, first), _WORDS)
    if more := of_ranks(first, last):
        body += folded(f"Ranks {first + 1} to {last}", table(header, more, _WORDS))
    if none := [group.title for group in described.values() if not group.facts["marker_regions"]]:
        body += note(f"No region differs clearly in: {', '.join(none)}.")
    return body


def _distances(findings: Findings) -> Section | None:
    step, series = findings.profiles.layout.resolution, []
    for label, group in groups(findings).items():
        points = sorted(
            ((row.distance_from * (row.distance_to - step)) ** 0.5 / 1e6, row.log2_fold_change)
            for row in findings.profiles.distances
            if str(row.cluster) == label
        )
        if points:
            # MultiQC exports these names as bare CSV, so only plain characters pass.
            name = group.title if noun(findings) == "cluster" else group.facts["file"]
            series.append(Series(name, group.colour, *np.array(points).T))
    if not series:
        return None
    title = "Distinguishing distances"
    text = (
        f"A {noun(findings)}'s share of contacts at each distance, against that of all other "
        "cells: above 0 it has more. <code>marker_distances.tsv</code> ranks the distances."
    )
    chart = Lines(title, "Distance (Mb)", "log2 fold change", series, log_x=True, dots=True)
    return Section("distances", title, text, chart)
