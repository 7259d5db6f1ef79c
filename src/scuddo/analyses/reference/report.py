"""The report's count of the reference's types in each group, and its picture of the cells."""

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from sklearn.neighbors import KNeighborsRegressor

from scuddo._messages.wording import counted
from scuddo.analyses.reference.rows import ReferenceRow
from scuddo.outputs.report.charts import IDENTITY, Bars, Picture, ReportPart, Section
from scuddo.outputs.report.colours import GREY, PALETTE, cluster_colour
from scuddo.outputs.report.drawing import chart_figure, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, number, shorten, table
from scuddo.outputs.report.sections.embedding import tsne
from scuddo.outputs.report.sections.overview import OverviewColumn, described_groups

_NO_TYPE, _OTHER_TYPES = "(no type)", "(other types)"
_TYPES_IN_TABLE = 4
# In the t-SNE of the reference, a new cell is drawn among so many nearest cells.
_NEIGHBOURS = 5


def _rows_by_group(findings: Findings) -> dict[str, list[ReferenceRow]]:
    by_group: dict[str, list[ReferenceRow]] = {label: [] for label in described_groups(findings)}
    for row in findings.rows("reference_types.tsv", ReferenceRow):
        by_group[str(row.cluster)].append(row)
    return by_group


def _share(row: ReferenceRow) -> str:
    return f"{shorten(row.reference_type, 30) or 'none'} ({row.fraction:.0%})"


def commonest_type_column(findings: Findings) -> OverviewColumn:
    texts = [_share(rows[0]) if rows else "" for rows in _rows_by_group(findings).values()]
    return OverviewColumn("Reference type", texts, leads=True)


def reference_sections(findings: Findings) -> ReportPart:
    summary, noun = findings.metrics["reference"], findings.group_noun
    groups, by_group = described_groups(findings), _rows_by_group(findings)
    picture_text = (
        f"Each cell was compared with the reference's {counted(len(summary['groups']), 'group')}, "
        f"on {counted(len(summary['chromosomes']), 'chromosome')} in bins of "
        f"{bin_size(summary['resolution'])}. <code>cells.tsv</code> has its "
        "<code>reference_type</code> and <code>reference_confidence</code>."
    )
    table_text = (
        f"Of the {len(findings.clusters.cells):,} cells, {summary['cells_without_type']:,} fit no "
        "group of the reference. Up to about a tenth is usual, even if it has every type. A "
        f"{noun} in which most cells fit none may be a new type."
    )
    rows = []
    for label, group in groups.items():
        cells, untyped = group.metrics["cells"], group.metrics["cells_without_reference_type"]
        typed = [row for row in by_group[label] if row.reference_type]
        rows.append(
            [
                group.key,
                f"{cells:,}",
                f"{untyped:,} ({untyped / max(cells, 1):.0%})",
                ", ".join(map(_share, typed[:_TYPES_IN_TABLE])),
                number(typed[0].mean_confidence, ".2f") if typed else "",
            ]
        )
    header = (noun.capitalize(), "Cells", "Without a type", "Types", "Confidence of the first")
    picture = Picture("reference_types", f"The reference's types among the cells of each {noun}")
    sections = [
        Section("reference", "Types from the reference", picture_text, picture),
        Section("untyped", "Cells without a type", table_text, table(header, rows, (0, 3))),
    ]
    figure = _bars(
        [group.title for group in groups.values()], list(by_group.values()), summary["groups"]
    )
    return ReportPart(sections, {"reference_types": figure}, IDENTITY)


def _bars(titles: list[str], by_group: list[list[ReferenceRow]], labels: list[str]) -> Figure:
    """A bar for each group, divided by type. Past the palette, the rarest types share a colour."""
    cells: dict[str, list[int]] = {}
    for group, rows in enumerate(by_group):
        for row in rows:
            cells.setdefault(row.reference_type, [0] * len(titles))[group] = row.cells
    untyped = cells.pop("", [0] * len(titles))
    types = sorted(cells, key=lambda name: -sum(cells[name]))
    # Where the palette is enough, a type keeps the colour that it has in the reference's report.
    fits_palette = len(labels) <= len(PALETTE)
    colours = (
        [cluster_colour(labels.index(name) + 1) for name in types] if fits_palette else PALETTE
    )
    parts = {
        shorten(name, 30): (colour, cells[name])
        for name, colour in zip(types, colours, strict=False)
    }
    if rare := [cells[name] for name in types[len(PALETTE) :]]:
        parts[_OTHER_TYPES] = ("#333333", [sum(counts) for counts in zip(*rare, strict=True)])
    bars = Bars("Types from the reference", "Cells", titles, parts | {_NO_TYPE: (GREY, untyped)})
    figure = chart_figure([bars])
    figure.axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.set_size_inches(7, min(9, max(2.4, 1 + 0.35 * len(titles), 1 + 0.2 * len(parts))))
    return figure


def placement_section(findings: Findings) -> ReportPart:
    """The new cells drawn over the reference's own, if they could be placed."""
    if not (model := findings.models.get("reference")):
        return ReportPart([])
    labels, known = findings.metrics["reference"]["groups"], model["reference_coordinates"]
    shown = findings.shown[np.isfinite(model["coordinates"][findings.shown, 0])]
    new = model["coordinates"][shown]
    views = {
        "First axes of V": [np.pad(points, ((0, 0), (0, 1)))[:, :2] for points in (known, new)]
    }
    if known.shape[1] > 1 and np.ptp(known, axis=0).any() and len(new):
        flat = tsne(known, findings.settings.seed)
        nearest = KNeighborsRegressor(_NEIGHBOURS, weights="distance").fit(known, flat)
        views = {"t-SNE of V": [flat, nearest.predict(new)]} | views

    # The last colour is for the group -1, which is none.
    colours = to_rgba_array([*(cluster_colour(n + 1) for n in range(len(labels))), GREY])
    figure, places = panels(len(views), 2, 4.6, 3.6)
    size = float(np.clip(2500 / max(len(new), 1), 4, 22))
    for axes, (title, (behind, front)) in zip(places, views.items(), strict=True):
        pale = colours[model["reference_groups"]]
        axes.scatter(behind[:, 0], behind[:, 1], 70, pale, alpha=0.18, linewidths=0)
        own = colours[model["groups"][shown]]
        axes.scatter(front[:, 0], front[:, 1], size, own, edgecolors="black", linewidths=0.4)
        axes.set(title=title, xticks=[], yticks=[])
    if len(labels) <= len(PALETTE):
        marks = [Line2D([], [], color=colour, marker="o", ls="", ms=5) for colour in colours]
        names = [*(shorten(label, 30) for label in labels), _NO_TYPE]
        figure.legend(marks, names, loc="outside right center")
    text = (
        "The new cells (outlined) over the reference's own cells (pale), in the reference's "
        "embedding and coloured by type. A shallow cell lies near the centre of its type. A cell "
        "without a type is grey, and lies by the type that it resembles most. The coordinates are "
        f"<code>obsm['X_reference']</code> in <code>scuddo.h5ad</code>. {findings.subsample_note}"
    )
    picture = Picture("reference_embedding", "The new cells in the embedding of the reference")
    section = Section("placed", "The cells in the reference's embedding", text, picture)
    return ReportPart([section], {"reference_embedding": figure}, IDENTITY)
