"""The report's sections on the regions and distances that set each group apart."""

from collections import Counter

import numpy as np

from scuddo.analyses.genes.rows import GeneRow
from scuddo.analyses.markers.rows import DistanceRow, RegionRow
from scuddo.biology.intervals import NO_GENES
from scuddo.biology.moments import FALSE_DISCOVERY_RATE
from scuddo.outputs.report.charts import IDENTITY, Lines, ReportPart, Section, Series
from scuddo.outputs.report.colours import cluster_colour
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import folded, note, number, shorten, swatch, table
from scuddo.outputs.report.sections.overview import (
    Group,
    OverviewColumn,
    described_groups,
    some_genes,
)

# A group's first few regions are in view, and more are a click away.
_RANKS_IN_VIEW, _RANKS_FOLDED, _MOST_ROWS = 3, 15, 400
_FEW_GROUPS, _GENES_PER_GROUP = 8, 6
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
_TEXT_COLUMNS = (0, 2, 9)
_STATES = (
    "States are the finest groups that held-out chromosomes reproduce. No gap need separate them, "
    "so they may be overlapping types, or slices of a continuum. "
)


def marker_sections(findings: Findings) -> ReportPart:
    sections = [
        _regions(findings),
        _distances(findings),
        _finer_level(findings, "subcluster", "cluster", "submarkers"),
        _finer_level(findings, "state", "subcluster", "states", _STATES),
    ]
    return ReportPart([section for section in sections if section], chapter=IDENTITY)


def first_region_column(findings: Findings) -> OverviewColumn:
    first = _first_regions(findings.rows("markers.bedpe", RegionRow))
    texts = [first.get(label, "") for label in described_groups(findings)]
    return OverviewColumn("First marker region", texts)


def method_sentences(findings: Findings) -> list[str]:
    description = findings.metrics["description"]
    if len(description["groups"]) < 2:
        return []
    held_out = ", as assigned without the quarter of the genome that was tested"
    return [
        "Markers were ranked by Welch's t statistic on distance-normalised contact shares, "
        f"each group against all other cells{'' if description['group_column'] else held_out}, "
        f"with cells as replicates and a false discovery rate of {FALSE_DISCOVERY_RATE:.0%}."
    ]


def _first_regions(regions: list[RegionRow]) -> dict[str, str]:
    """The place of each group's first marker region, by the group's label."""
    return {
        str(
            row.cluster
        ): f"{shorten(row.chrom1, 20)}, {row.start1 / 1e6:g} to {row.end2 / 1e6:g} Mb"
        for row in regions
        if row.rank == 1
    }


def _regions(findings: Findings) -> Section | None:
    if not (regions := findings.rows("markers.bedpe", RegionRow)):
        return None
    noun = findings.group_noun
    text = (
        f"Pairs of regions that touch more often in a {noun} than in all other cells (or less "
        "often, if the fold change is under 1), allowing for depth and for the decay of "
        "contacts with distance. The score is the difference in standard errors, with cells "
        "as replicates. "
    )
    if findings.metrics["description"].get("samples"):
        text += "A listed region also holds with samples as replicates. "
    if noun == "cluster":
        text += "Each region is tested between clusters that were assigned without it. "
    if not findings.metrics["description"].get("copy_number"):
        text += "Differences in copy number show here too. "
    text += f"<code>markers.bedpe</code> lists all {len(regions):,} significant regions."
    return Section("markers", "Distinguishing regions", text, _region_tables(findings, regions))


def _region_cells(region: RegionRow, group: Group) -> list[str]:
    """One row of the table. Of the genes in the two regions, the group's markers come first."""
    inside = dict.fromkeys(f"{region.genes1},{region.genes2}".split(","))
    genes = dict.fromkeys([*(g for g in group.metrics["first_genes"] if g in inside), *inside])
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
        some_genes([name for name in genes if name != NO_GENES], 4),
    ]


def _region_tables(findings: Findings, regions: list[RegionRow]) -> str:
    groups, has_genes = described_groups(findings), bool(findings.metrics["description"]["genes"])
    header = [findings.group_noun.capitalize(), *_HEADER][: len(_HEADER) + has_genes]

    def rows_ranked(above: int, up_to: int) -> list[list[str]]:
        chosen = (region for region in regions if above < region.rank <= up_to)
        return [_region_cells(row, groups[str(row.cluster)])[: len(header)] for row in chosen]

    in_view = _RANKS_IN_VIEW if len(groups) <= _FEW_GROUPS else 1
    last = min(_RANKS_FOLDED, _MOST_ROWS // len(groups))
    body: str = table(header, rows_ranked(0, in_view), _TEXT_COLUMNS)
    if more := rows_ranked(in_view, last):
        body += folded(f"Ranks {in_view + 1} to {last}", table(header, more, _TEXT_COLUMNS))
    if without := [group.title for group in groups.values() if not group.metrics["marker_regions"]]:
        body += note(f"No region differs significantly in: {', '.join(without)}.")
    return body


def _distances(findings: Findings) -> Section | None:
    rows, series = findings.rows("marker_distances.tsv", DistanceRow), []
    step = findings.layout.resolution
    for label, group in described_groups(findings).items():
        points = sorted(
            ((row.distance_from * (row.distance_to - step)) ** 0.5 / 1e6, row.log2_fold_change)
            for row in rows
            if str(row.cluster) == label
        )
        if points:
            series.append(Series(group.plain_title, group.colour, *np.array(points).T))
    if not series:
        return None
    title = "Distinguishing distances"
    text = (
        f"A {findings.group_noun}'s share of contacts at each distance, against that of all other "
        "cells: above 0 it has more. <code>marker_distances.tsv</code> ranks the distances."
    )
    chart = Lines(title, "Distance (Mb)", "log2 fold change", series, log_x=True, dots=True)
    return Section("distances", title, text, chart)


def _finer_level(
    findings: Findings, kind: str, coarser: str, anchor: str, introduction: str = ""
) -> Section | None:
    """A row for each subcluster or state, if there are more of them than at the `coarser` level."""
    clusters = findings.clusters
    labels = getattr(clusters, kind)
    is_finer = labels.max() > getattr(clusters, coarser).max()
    if f"{kind}_markers.bedpe" not in findings.run or not is_finer:
        return None
    first = _first_regions(findings.rows(f"{kind}_markers.bedpe", RegionRow))
    genes = [
        row
        for row in findings.rows(f"{kind}_gene_markers.tsv", GeneRow)
        if row.significant and row.rank <= _GENES_PER_GROUP
    ]
    sizes, rows = Counter(labels[~clusters.excluded].tolist()), []
    for label in np.unique(labels).tolist():
        parent = int(clusters.cluster[labels == label][0])
        rows.append(
            [
                swatch(cluster_colour(parent), f"Cluster {parent}"),
                str(label),
                f"{sizes[label]:,}",
                first.get(str(label), ""),
                some_genes([row.gene for row in genes if row.cluster == label]),
            ][: 4 + bool(genes)]
        )
    header = ("Cluster", kind.capitalize(), "Cells", "First marker region", "Marker genes")
    text = (
        f"{introduction}Each {kind} is compared with the rest of its {coarser}, or with all other "
        f"cells if it is the whole {coarser}. The markers are in the files <code>{kind}_*</code>, "
        f"and the maps in <code>pooled/{kind}_*.mcool</code>."
    )
    return Section(
        anchor, f"What the {kind}s are", text, table(header[: len(rows[0])], rows, (0, 3, 4))
    )
