"""The clusters' sizes and confidence, and how well V falls into other numbers of them."""

import numpy as np

from scuddo.outputs.report.charts import Bars, Lines, ReportPart, Section, Series
from scuddo.outputs.report.colours import PALETTE, cluster_colour
from scuddo.outputs.report.drawing import draw_bars, draw_lines, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import number, swatch, table
from scuddo.outputs.report.sections.tree import tree


def clusters(findings: Findings) -> ReportPart:
    splits, choice, sizes = tree(findings), _choice(findings), _sizes(findings)
    lines = [section.body for section in choice if isinstance(section.body, Lines)]
    figure, places = panels(1 + len(lines), 2, 4.8, 3.6)
    for chart in lines:
        draw_lines(places[0], chart)
    draw_bars(places[-1], sizes)
    sections = list(splits.sections)
    text = (
        "A cell's confidence is the probability that it belongs to its cluster, given its own "
        "noise. Doublets are counted with the cluster that they resemble most."
    )
    sections.append(Section("clusters", "Clusters in numbers", text, _table(findings)))
    return ReportPart(sections + choice, splits.figures | {"clusters": figure})


def _choice(findings: Findings) -> list[Section]:
    metrics, evidence, title = findings.metrics, findings.evidence, "A guide to giving k"
    if not evidence["k"]:
        return []
    numbers = [name for name in evidence if name not in ("clear", "chosen")]
    measures = {name: np.array(evidence[name], float) for name in numbers}
    ks = measures.pop("k")
    if metrics["k_chosen_from_data"]:
        text = (
            "These scores played no part in choosing the clusters. They describe the spectral "
            "clustering of V from which a run with <code>--k</code> would start."
        )
    else:
        text = "You gave k. Without <code>--k</code>, it is chosen from the data."
    text += (
        " Stability is the agreement between repeats on subsets of the cells, the silhouette is "
        "how far apart the clusters lie in V, the eigengap is how much harder the neighbour graph "
        "is to cut into one more part, and separation is how much more easily it cuts than a cloud "
        "without clusters. The score combines the first three."
    )
    if len(ks) == 1:
        row = [f"{ks[0]:.0f}", *(number(values[0], ".3f") for values in measures.values())]
        return [Section("k", title, text, table(["k", *map(_words, measures)], [row], left=()))]
    order = np.argsort(ks)
    series = [
        Series(_words(name), PALETTE[0 if name == "score" else n], ks[order], values[order])
        for n, (name, values) in enumerate(measures.items(), 1)
    ]
    marks = {f"k = {metrics['k']}": metrics["k"]} if metrics["k"] > 1 else {}
    chart = Lines(title, "Number of clusters, k", "Value", series, dots=True, marks=marks)
    return [Section("k", title, text, chart)]


def _words(column: str) -> str:
    return column.replace("_", " ").capitalize()


def _sizes(findings: Findings) -> Bars:
    counts = np.bincount(findings.clusters.cluster - 1, minlength=findings.k).tolist()
    names = [f"Cluster {n + 1}" for n in range(findings.k)]
    return Bars("Cluster sizes", "Cells", names, {"Cells": (PALETTE[0], counts)})


def _table(findings: Findings) -> str:
    cluster, depth = findings.clusters.cluster, findings.of_kept("off_diagonal_contacts")
    doublet = findings.clusters.doublet
    pooled = findings.of_kept("used_contacts") * ~findings.clusters.excluded
    has_subclusters, rows = findings.metrics["subclusters"] > findings.k, []
    for n in range(1, findings.k + 1):
        members = cluster == n
        rows.append(
            [
                swatch(cluster_colour(n), f"Cluster {n}"),
                f"{members.sum():,}",
                f"{members.mean():.1%}",
                *[str(len(np.unique(findings.clusters.subcluster[members])))] * has_subclusters,
                f"{doublet[members].sum():,}",
                f"{findings.confidence[members].mean():.2f}",
                f"{np.median(depth[members]):,.0f}",
                f"{pooled[members].sum():,.0f}",
            ]
        )
    header = [
        "Cluster",
        "Cells",
        "Share",
        *["Subclusters"] * has_subclusters,
        "Doublets",
        "Mean confidence",
    ]
    header += ["Median depth", "Pseudobulk contacts"]
    return table(header, rows) + _every_k(findings)


def _every_k(findings: Findings) -> str:
    clusterings = findings.metrics["clusterings"]
    if len(clusterings) == 1:
        return ""
    names = {"stability": "Stability", "ari": "ARI", "nmi": "NMI"}
    scores = [score for score in names if score in clusterings[0]]
    rows = [
        [
            str(clustering["k"]),
            *(number(clustering[score], ".2f") for score in scores),
            "yes" if clustering["supported"] else "no",
            ", ".join(f"{size:,}" for size in clustering["cluster_sizes"]),
        ]
        for clustering in clusterings
    ]
    header = ["k", *(names[score] for score in scores), "Supported", "Cluster sizes"]
    return (
        "<p>Every clustering that was asked for is in <code>cells.tsv</code>. The pseudobulk maps, "
        f"the markers and the rest of this report describe k = {clusterings[0]['k']}.</p>"
    ) + table(header, rows, left=(0, len(header) - 1))
