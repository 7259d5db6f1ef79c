"""The tree of tested splits, and the continua within its groups."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scuddo._messages.wording import counted, some
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.report.charts import Picture, ReportPart, ScatterPanel, Section, ValueColours
from scuddo.outputs.report.colours import RED, cluster_colour
from scuddo.outputs.report.drawing import draw_scatter, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import code, folded, number, table

_Split = dict[str, str]
_INK, _FAINT = "#333333", "#8a8f94"
_MOST_CONTINUA = 6


def tree(findings: Findings) -> ReportPart:
    columns = read_table(findings.run["cluster_tree.tsv"])
    splits = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    sections, figures = [], {}
    if splits:
        text = (
            "A group is split only if its cells leave a gap that no gradient would. Large splits "
            "make the clusters, and the others the subclusters. Each fork has its number in "
            "<code>cluster_tree.tsv</code>, and stands at the distance between its sides."
        )
        figures["tree"] = _figure(findings, splits)
        sections.append(Section("tree", "Tree of splits", text, Picture("tree", "Tree of splits")))
        text = (
            "Each split is tested on its two closest subclusters. The separation is in standard "
            "deviations of a cell, and p is the chance of one as large in a gradient of as many "
            "cells. A split needs p ≤ 0.05, and a held-out z of 4, which is how well parts of the "
            "genome agree on it. The valley is the density of cells between the sides, over that "
            "of the lower peak."
        )
        sections.append(Section("splits", "Evidence for each split", text, _table(splits)))
    if continua := findings.metrics["continua"]:
        column = findings.metrics["columns"]["continuum"]["name"]
        text = (
            "In these groups the cells differ by degrees, with no gap between them, as they do in "
            f"the cell cycle. The column {code(column)} has each cell's place, from 0 to 1. Which "
            "end comes first means nothing."
        )
        if len(continua) > _MOST_CONTINUA:
            text += f" Shown are the largest {_MOST_CONTINUA} of {len(continua)}."
        figures["continua"] = _continua(findings, column)
        sections.append(Section("continua", "Continua", text, Picture("continua", "Continua")))
    return ReportPart(sections, figures)


def _table(splits: list[_Split]) -> str:
    forms = {"separation": ".1f", "p_value": ".3f", "held_out_z": ".1f", "valley": ".2f"}
    rows = [
        [
            each["split"],
            each["level"].capitalize(),
            *(
                f"{some(each[s].split(','), 6)} ({int(each[f'{s}_cells']):,})"
                for s in ("left", "right")
            ),
            *(number(float(each[name]), form) for name, form in forms.items()),
            _remark(each),
        ]
        for each in splits
    ]
    header = ["Split", "Level", "Subclusters (cells)", "against", "Separation", "p", "Held-out z"]
    whole = table([*header, "Valley", "Remark"], rows, left=(0, 1, 2, 3, 8))
    return whole if len(rows) <= 20 else folded(counted(len(rows), "split"), whole)


def _remark(split: _Split) -> str:
    remarks = ["not supported"] * (split["supported"] != "True")
    if split["coincides_with"]:
        remarks.append(f"coincides with {split['coincides_with'].replace(',', ' and ')}")
    return "; ".join(remarks)


def _figure(findings: Findings, splits: list[_Split]) -> Figure:
    clusters, by_sides = findings.clusters, {}
    for each in splits:
        by_sides[frozenset(f"{each['left']},{each['right']}".split(","))] = each
    count = len(splits) + 1
    figure, (axes,) = panels(1, 1, 8.5, 1.5 + count * (0.3 if count <= 40 else 0.16))
    places: dict[frozenset[str], tuple[float, float]] = {}
    leaves: list[int] = []
    waiting = [max(by_sides, key=len)]
    while waiting:
        if fork := by_sides.get(node := waiting.pop()):
            waiting += [frozenset(fork[side].split(",")) for side in ("right", "left")]
        else:
            places[node] = 0, len(leaves)
            leaves.append(int(min(node)))
    step = 0.03 * (max(float(each["distance"]) for each in splits) or 1)
    for node, fork in reversed(by_sides.items()):
        (x1, y1), (x2, y2) = (places[frozenset(fork[s].split(","))] for s in ("left", "right"))
        x, y = places[node] = max(float(fork["distance"]), x1 + step, x2 + step), (y1 + y2) / 2
        main, held = fork["level"] == "cluster", fork["supported"] == "True"
        colour = (_INK if main else _FAINT) if held else RED
        style = "-" if held else "--"
        axes.plot([x1, x, x, x2], [y1, y1, y2, y2], style, color=colour, lw=1.8 if main else 1)
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": colour, "lw": 0.6}
        axes.text(x, y, fork["split"], size=7, ha="center", va="center", bbox=box)
        if remark := _remark(fork):
            axes.annotate(
                remark, (x, y), (9, 0), textcoords="offset points", size=7, color=RED, va="center"
            )
    sizes = np.bincount(clusters.subcluster[~clusters.excluded], minlength=count + 1)
    parents = dict(zip(clusters.subcluster.tolist(), clusters.cluster.tolist(), strict=True))
    colours = [cluster_colour(parents[n]) for n in leaves]
    axes.scatter(np.zeros(count), range(count), 45, colours, zorder=3, clip_on=False)
    names = [f"Subcluster {n} of cluster {parents[n]}: {counted(sizes[n], 'cell')}" for n in leaves]
    axes.set_yticks(range(count), names, size=8)
    axes.tick_params(axis="y", right=False, left=False, labelleft=False, labelright=True, pad=8)
    axes.spines["left"].set_visible(False)
    axes.set(title="Tree of splits", xlabel="Distance between the sides", ylim=(count - 0.5, -0.5))
    axes.set_xlim(1.05 * max(x for x, _ in places.values()), 0)
    key = [Line2D([], [], color=_INK, lw=1.8), Line2D([], [], color=_FAINT, lw=1)]
    names = ["Between clusters", "Between subclusters"]
    figure.legend(key, names, loc="outside lower center", ncols=2)
    return figure


def _continua(findings: Findings, column: str) -> Figure:
    """Each continuum's cells on their own two leading axes of V."""
    from scuddo.embedding.linear import pca

    continua, clusters = findings.metrics["continua"][:_MOST_CONTINUA], findings.clusters
    places = np.array([np.nan if x in (None, "") else float(x) for x in findings.of_kept(column)])
    figure, panes = panels(len(continua), 3, 3.8, 3.2)
    for axes, each in zip(panes, continua, strict=True):
        rows = np.flatnonzero(np.isin(clusters.subcluster, each["subclusters"]) & ~np.isnan(places))
        rows = rows[:: -(-len(rows) // 3000)]
        points = pca(np.column_stack([clusters.embedding[rows], np.zeros(len(rows))]), 2)
        title = f"Subcluster {some(each['subclusters'], 4)}" + ", a cycle" * each["cycle"]
        view = ScatterPanel(
            title, "First axis of its cells in V", "Second axis", points, scaled=False
        )
        draw_scatter(axes, view, ValueColours("Place", places[rows], 0, 1))
    return figure
