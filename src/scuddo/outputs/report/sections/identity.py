"""What each group is: its size, its suggested type, its marker genes and its cell cycle."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from scuddo.biology.markers import FALSE_DISCOVERY_RATE
from scuddo.outputs.markers import read_rows
from scuddo.outputs.report.charts import Picture, ReportPart, Section
from scuddo.outputs.report.colours import cluster_colour
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import (
    Html,
    bin_size,
    folded,
    note,
    number,
    shorten,
    swatch,
    table,
)
from scuddo.store.rows import GeneRow, NameRow, RegionRow

_ROWS, _GENES, _DOT_ROWS = 15, 6, 40
# Each finer level's anchor, the level above it, and what it is.
_FINER = {
    "subcluster": ("submarkers", "cluster", ""),
    "state": (
        "states",
        "subcluster",
        "States are the finest groups that held-out chromosomes reproduce. They need no gap, so "
        "they may be types that overlap, or slices of a continuum. ",
    ),
}


class Group(NamedTuple):
    """`facts` is the group's entry in `metrics.json`."""

    title: str
    colour: str
    facts: dict[str, Any]

    @property
    def key(self) -> Html:
        return swatch(self.colour, self.title)


def groups(findings: Findings) -> dict[str, Group]:
    """The groups that are described, by their names in the tables."""
    told = findings.metrics["description"]
    prefix = "" if told["group_column"] else "Cluster "
    return {
        str(each["name"]): Group(shorten(f"{prefix}{each['name']}", 30), cluster_colour(n), each)
        for n, each in enumerate(told["groups"], 1)
    }


def noun(findings: Findings) -> str:
    return "group" if findings.metrics["description"]["group_column"] else "cluster"


def some_genes(names: list[str], most: int = _GENES) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shorten(name, 25) for name in names[:most]) + more


def _place(region: RegionRow) -> str:
    return f"{shorten(region.chrom1, 20)}, {region.start1 / 1e6:g} to {region.end2 / 1e6:g} Mb"


def _overview(findings: Findings) -> str:
    """A row for each group, with the columns that any of them can fill."""
    told, described = findings.metrics["description"], groups(findings)
    firsts = {str(r.cluster): _place(r) for r in findings.regions if r.rank == 1}

    def share(name: str) -> Callable[[dict[str, Any]], str]:
        return lambda each: "" if each[name] is None else f"{each[name]:.0%}"

    words: dict[str, Callable[[dict[str, Any]], str]] = {
        "Suggested type": lambda each: shorten(each["suggested_type"] or "", 40),
        "Marker genes": lambda each: some_genes(each["first_genes"][:_GENES]),
        "First marker region": lambda each: firsts.get(str(each["name"]), ""),
        "Cell cycle": lambda each: "may be a phase" * each["phase"],
    }
    numbers: dict[str, Callable[[dict[str, Any]], str]] = {
        "Near contacts": share("near_share"),
        "Between chromosomes": share("trans_share"),
        "Mitotic cells": lambda each: f"{each['mitotic_cells']:,}" if told["mitotic_cells"] else "",
    }
    columns = {
        title: texts
        for title, make in (words | numbers).items()
        if any(texts := [make(group.facts) for group in described.values()])
    }
    header = [noun(findings).capitalize(), "Cells", *columns]
    left = [0, *(n for n, title in enumerate(header) if title in words)]
    rows = [
        [group.key, f"{group.facts['cells']:,}", *(texts[n] for texts in columns.values())]
        for n, group in enumerate(described.values())
    ]
    body: str = table(header, rows[:_ROWS], left)
    if len(rows) > _ROWS:
        body += folded(f"{len(rows) - _ROWS} more", table(header, rows[_ROWS:], left))
    if told["group_column"]:
        body += note(
            f"These are your own groups, from the column '{shorten(told['group_column'])}'."
        )
    if not told["genes"] and len(rows) > 1:
        body += note("Give --genes for marker genes, and --known-markers for suggested types.")
    return body


def identity(findings: Findings) -> ReportPart:
    parts = [_dots(findings), _names(findings), *(_finer(findings, kind) for kind in _FINER)]
    figures = {name: figure for part in parts for name, figure in part.figures.items()}
    first = Section("overview", f"The {noun(findings)}s at a glance", "", _overview(findings))
    return ReportPart([first, *(section for part in parts for section in part.sections)], figures)


def _dots(findings: Findings) -> ReportPart:
    if not findings.profiles.dot_genes:
        return ReportPart([])
    told = findings.metrics["description"]
    counts = told["genes"]
    text = (
        f"The first marker genes of each {noun(findings)}. A gene's score is the contacts "
        "within its body, over those expected from the cell's depth and its decay with "
        f"distance. Of {counts['read']:,} genes, {counts['scored']:,} were scored, "
        f"{counts['too_short']:,} are shorter than the input's bins of "
        f"{bin_size(told['stored_resolution'])}, and {counts['elsewhere']:,} lie on other "
        "chromosomes. <code>gene_markers.tsv</code> has every marker, and "
        "<code>scuddo.h5ad</code> every score."
    )
    clear = {gene for group in told["groups"] for gene in group["first_genes"]}
    if not clear.issuperset(findings.profiles.dot_genes):
        text += " Genes in grey rank first, but could be chance: they are not significant."
    picture = Picture("gene_markers", "Scores of the marker genes in each group")
    return ReportPart(
        [Section("genes", "Marker genes", text, picture)], {"gene_markers": _plot(findings, clear)}
    )


def _plot(findings: Findings, clear: set[str]) -> Figure:
    names = [shorten(name, 18) for name in findings.profiles.dot_genes]
    titles = [group.title for group in groups(findings).values()][:_DOT_ROWS]
    means, seen = findings.profiles.dots[:, : len(titles)]
    change = np.log2((means / means.mean(axis=0).clip(1e-9)).clip(1e-3))
    reach = float(np.clip(change.max(), 0.3, 2))
    figure, (axes,) = panels(1, 1, 3.8 + 0.22 * len(names), max(2.4, 1.3 + 0.27 * len(titles)))
    y, x = np.indices(means.shape).reshape(2, -1)
    area = 150 / max(float(seen.max()), 1e-9)
    look: dict[str, Any] = {"cmap": "RdBu_r", "edgecolors": "#555555", "linewidths": 0.4}
    norm = TwoSlopeNorm(0, -reach, reach)
    dots = axes.scatter(x, y, area * seen.ravel(), change.ravel(), norm=norm, **look)
    axes.set_xticks(range(len(names)), names, rotation=90, style="italic")
    for label, name in zip(axes.get_xticklabels(), findings.profiles.dot_genes, strict=True):
        label.set_color("black" if name in clear else "#999999")
    axes.set_yticks(range(len(titles)), titles)
    axes.set(xlim=(-0.7, len(names) - 0.3), ylim=(len(titles) - 0.4, -0.6))
    figure.colorbar(dots, ax=axes, label="log2 (score / mean)", aspect=12, pad=0.02)
    shares = float(seen.max()) * np.array([1, 0.5, 0.2])
    marks = [axes.scatter([], [], area * share, "#999999") for share in shares]
    texts = [f"{share:.0%}" for share in shares]
    figure.legend(
        marks, texts, title="Cells with\na contact", loc="outside right upper", labelspacing=1
    )
    return figure


def _type_verdict(row: NameRow, listed: list[NameRow]) -> str:
    """Of a group's best type: that it is suggested, or which of the three conditions it fails."""
    if row.suggested or row.rank > 1:
        return "suggested" * row.suggested
    if row.p_value > FALSE_DISCOVERY_RATE:
        return "not suggested: could be chance"
    rivals = [other.type for other in listed if (other.cluster, other.rank) == (row.cluster, 2)]
    if row.markers and rivals:
        return f"not suggested: {shorten(rivals[0], 40)} fits about as well"
    return "not suggested: none of its genes is a significant marker"


def _names(findings: Findings) -> ReportPart:
    if "cluster_names.tsv" not in findings.run:
        return ReportPart([])
    described, listed = groups(findings), read_rows(findings.run["cluster_names.tsv"], NameRow)
    rows = [
        [
            described[str(row.cluster)].key,
            shorten(row.type, 40),
            _type_verdict(row, listed),
            number(row.score, ".1f"),
            number(row.p_value, ".1g"),
            f"{len(marking)} of {row.genes_tested}",
            some_genes(marking),
        ]
        for row in listed
        for marking in [row.markers.split(",") if row.markers else []]
        if row.rank == 1 or (marking and row.p_value <= FALSE_DISCOVERY_RATE)
    ]
    if not rows:
        return ReportPart([])
    text = (
        f"The known type that fits each {noun(findings)} best, and any other that fits. The "
        "score says how high the type's genes rank among all genes, in standard errors. A type is "
        "suggested if its p-value is at most 0.05, one of its genes is a marker, and no other "
        "comes close."
    )
    header = (noun(findings).capitalize(), "Type", "Verdict", "Score", "p", "Markers", "Which")
    return ReportPart(
        [Section("names", "Suggested types", text, table(header, rows, (0, 1, 2, 6)))]
    )


def _finer(findings: Findings, kind: str) -> ReportPart:
    """A row for each subcluster or state, if there are more of them than at the level above."""
    (anchor, above, lead), run, clusters = _FINER[kind], findings.run, findings.clusters
    labels = getattr(clusters, kind)
    if f"{kind}_markers.bedpe" not in run or labels.max() == getattr(clusters, above).max():
        return ReportPart([])
    regions = read_rows(run[f"{kind}_markers.bedpe"], RegionRow)
    firsts = {region.cluster: _place(region) for region in regions if region.rank == 1}
    name = f"{kind}_gene_markers.tsv"
    listed = read_rows(run[name], GeneRow) if name in run else []
    genes = [row for row in listed if row.significant and row.rank <= _GENES]
    rows = []
    for fine in np.unique(labels).tolist():
        members = labels == fine
        parent = int(clusters.cluster[members][0])
        rows.append(
            [
                swatch(cluster_colour(parent), f"Cluster {parent}"),
                str(fine),
                f"{(members & ~clusters.excluded).sum():,}",
                firsts.get(fine, ""),
                some_genes([row.gene for row in genes if row.cluster == fine]),
            ][: 4 + bool(genes)]
        )
    header = ("Cluster", kind.capitalize(), "Cells", "First marker region", "Marker genes")
    text = (
        f"{lead}Each {kind} is compared with the rest of its {above}, or with all other cells if "
        f"it is the whole of it. The files <code>{kind}_*</code> have the full lists, and "
        f"<code>pooled/{kind}_*.mcool</code> the maps."
    )
    body = table(header[: len(rows[0])], rows, (0, 3, 4))
    return ReportPart([Section(anchor, f"What the {kind}s are", text, body)])
