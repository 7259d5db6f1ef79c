"""The tree of tested splits, and the continua within its groups."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scuddo._messages.wording import counted, some
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.report.charts import CategoryColours, Picture, ReportPart, ScatterPanel, Section
from scuddo.outputs.report.colours import RED, cluster_colour
from scuddo.outputs.report.drawing import draw_scatter, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import code, folded, number, table

_Split = dict[str, str]
_INK, _FAINT = "#333333", "#8a8f94"
_MOST_CONTINUA, _MOST_POINTS = 6, 3000


def tree(findings: Findings) -> ReportPart:
    columns = read_table(findings.run["cluster_tree.tsv"])
    splits = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    sections, figures, has_subclusters = [], {}, findings.metrics["subclusters"] > findings.k
    if splits:
        text = (
            "A solid line is a split with a gap that a gradient would not leave. A dashed red line "
            "has no such gap, so its sides may be overlapping types or slices of a continuum. Each "
            "split has its number in <code>cluster_tree.tsv</code>, and is drawn at the distance "
            "between its sides."
        )
        figures["tree"] = _figure(findings, splits, has_subclusters)
        sections.append(Section("tree", "Tree of splits", text, Picture("tree", "Tree of splits")))
        text = (
            "Each split is tested on the closest two groups across it. The separation is their "
            "distance in standard deviations of a cell, and p is the probability of a separation "
            "as large in a gradient. The held-out z measures how well parts of the genome agree on "
            "the split. A supported split has p ≤ 0.05 and z ≥ 4. <b>Groups are merged until they "
            "pass this test, so p is small by construction</b> for every gap that scuddo found "
            "itself, and should not be quoted as independent evidence. The valley is the density "
            "of cells between the sides, relative to the lower peak."
        )
        evidence = _table(splits, has_subclusters)
        sections.append(Section("splits", "Evidence for each split", text, evidence))
    if continua := findings.metrics["continua"]:
        column = findings.metrics["columns"]["continuum"]["name"]
        text = (
            "In these groups the cells differ gradually, without a gap. The column "
            f"{code(column)} has each cell's position, from 0 to 1. If a continuum follows the "
            "cell cycle, it starts after mitosis and runs forwards. Otherwise its direction means "
            "nothing. Each cell is drawn at its position, against the main axis of the embedding "
            "that remains when the position is regressed out."
        )
        if len(continua) > _MOST_CONTINUA:
            text += f" Shown are the largest {_MOST_CONTINUA} of {len(continua)}."
        figures["continua"] = _continua(findings, column)
        sections.append(Section("continua", "Continua", text, Picture("continua", "Continua")))
    return ReportPart(sections, figures)


def _table(splits: list[_Split], has_subclusters: bool) -> str:
    forms = {"separation": ".1f", "p_value": ".3f", "held_out_z": ".1f", "valley": ".2f"}
    rows = [
        [
            split["split"],
            split["level"].capitalize(),
            *(
                f"{some(split[s].split(','), 6)} ({int(split[f'{s}_cells']):,})"
                for s in ("left", "right")
            ),
            *(number(float(split[name]), form) for name, form in forms.items()),
            _remark(split),
        ]
        for split in splits
    ]
    sides = f"{'Subclusters' if has_subclusters else 'Clusters'} (cells)"
    header = ["Split", "Level", sides, "against", "Separation", "p", "Held-out z"]
    whole = table([*header, "Valley", "Remark"], rows, left=(0, 1, 2, 3, 8))
    return whole if len(rows) <= 20 else folded(counted(len(rows), "split"), whole)


def _remark(split: _Split) -> str:
    remarks = ["no gap"] * (split["supported"] != "True")
    if split["coincides_with"]:
        remarks.append(f"coincides with {split['coincides_with'].replace(',', ' and ')}")
    return "; ".join(remarks)


def _figure(findings: Findings, splits: list[_Split], has_subclusters: bool) -> Figure:
    clusters, by_sides = findings.clusters, {}
    for split in splits:
        by_sides[frozenset(f"{split['left']},{split['right']}".split(","))] = split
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
    step = 0.03 * (max(float(split["distance"]) for split in splits) or 1)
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
    form = "Subcluster {0} of cluster {1}: {2}" if has_subclusters else "Cluster {1}: {2}"
    names = [form.format(n, parents[n], counted(sizes[n], "cell")) for n in leaves]
    axes.set_yticks(range(count), names, size=8)
    axes.tick_params(axis="y", right=False, left=False, labelleft=False, labelright=True, pad=8)
    axes.spines["left"].set_visible(False)
    axes.set(title="Tree of splits", xlabel="Distance between the sides", ylim=(count - 0.5, -0.5))
    axes.set_xlim(1.05 * max(x for x, _ in places.values()), 0)
    if has_subclusters:
        key = [Line2D([], [], color=_INK, lw=1.8), Line2D([], [], color=_FAINT, lw=1)]
        names = ["Between clusters", "Between subclusters"]
        figure.legend(key, names, loc="outside lower center", ncols=2)
    return figure


def _continua(findings: Findings, column: str) -> Figure:
    """A panel for each continuum, with its cells along its own axis and coloured by cluster."""
    from scuddo.embedding.linear import orthonormal_basis, pca, regress_out

    continua, clusters = findings.metrics["continua"][:_MOST_CONTINUA], findings.clusters
    positions = np.array(
        [np.nan if x in (None, "") else float(x) for x in findings.of_kept(column)]
    )
    figure, all_axes = panels(len(continua), 2, 5.6, 3.2)
    for axes, continuum in zip(all_axes, continua, strict=True):
        in_group = np.isin(clusters.subcluster, continuum["subclusters"])
        rows = np.flatnonzero(in_group & ~np.isnan(positions))
        rows = rows[:: -(-len(rows) // _MOST_POINTS)]
        trend = orthonormal_basis(np.column_stack([np.ones(len(rows)), positions[rows]]))
        across = pca(regress_out(clusters.embedding[rows], trend), 1)
        numbers, codes = np.unique(clusters.cluster[rows], return_inverse=True)
        title = f"{'Clusters' if continuum['clusters'][1:] else 'Cluster'} "
        title += some(continuum["clusters"], 8) + ", a closed ring" * continuum["cycle"]
        x_title = "Position along the continuum"
        if continuum.get("follows_cell_cycle"):
            x_title += " (may be the cell cycle)"
        points = np.column_stack([positions[rows], across])
        view = ScatterPanel(title, x_title, "Main remaining axis of V", points)
        names = [f"Cluster {number}" for number in numbers]
        colours = [cluster_colour(number) for number in numbers]
        draw_scatter(axes, view, CategoryColours("Cluster", names, colours, codes, texts=[]))
        axes.set(xlim=(-0.03, 1.03), yticks=[])
    return figure
