"""The report's dot plot of marker genes."""

from typing import Any

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from scuddo.outputs.report.charts import IDENTITY, Picture, ReportPart, Section
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, shorten
from scuddo.outputs.report.sections.overview import OverviewColumn, described_groups, some_genes
from scuddo.store.profiles import Model

_MOST_GROUPS, _GENES_IN_OVERVIEW = 40, 6


def first_genes_column(findings: Findings) -> OverviewColumn:
    description = findings.metrics["description"]
    texts = [
        some_genes(group["first_genes"][:_GENES_IN_OVERVIEW]) for group in description["groups"]
    ]
    hint = "Give --genes for marker genes, and --expression or --known-markers for suggested types."
    needs_hint = not description["genes"] and len(texts) > 1
    return OverviewColumn("Marker genes", texts, note=hint if needs_hint else "")


def dot_plot_section(findings: Findings) -> ReportPart:
    if not (model := findings.models.get("genes")):
        return ReportPart([])
    description = findings.metrics["description"]
    counts = description["genes"]
    text = (
        f"The first marker genes of each {findings.group_noun}. A gene's score is the contacts "
        "within its body, over those expected from the cell's depth and its decay with "
        f"distance. Of {counts['read']:,} genes, {counts['scored']:,} were scored, "
        f"{counts['too_short']:,} are shorter than the input's bins of "
        f"{bin_size(description['stored_resolution'])}, and {counts['elsewhere']:,} lie on other "
        "chromosomes. <code>gene_markers.tsv</code> has every marker, and "
        "<code>scuddo.h5ad</code> every score."
    )
    significant = {gene for group in description["groups"] for gene in group["first_genes"]}
    if not significant.issuperset(model["dot_genes"]):
        text += " Genes in grey rank first, but could be chance: they are not significant."
    picture = Picture("gene_markers", "Scores of the marker genes in each group")
    figures = {"gene_markers": _dot_plot(findings, model, significant)}
    return ReportPart([Section("genes", "Marker genes", text, picture)], figures, IDENTITY)


def _dot_plot(findings: Findings, model: Model, significant: set[str]) -> Figure:
    names = [shorten(name, 18) for name in model["dot_genes"]]
    titles = [group.title for group in described_groups(findings).values()][:_MOST_GROUPS]
    means, detected = model["mean_scores"][: len(titles)], model["detected"][: len(titles)]
    change = np.log2((means / means.mean(axis=0).clip(1e-9)).clip(1e-3))
    reach = float(np.clip(change.max(), 0.3, 2))
    figure, (axes,) = panels(1, 1, 3.8 + 0.22 * len(names), max(2.4, 1.3 + 0.27 * len(titles)))
    y, x = np.indices(means.shape).reshape(2, -1)
    area = 150 / max(float(detected.max()), 1e-9)
    style: dict[str, Any] = {"cmap": "RdBu_r", "edgecolors": "#555555", "linewidths": 0.4}
    norm = TwoSlopeNorm(0, -reach, reach)
    dots = axes.scatter(x, y, area * detected.ravel(), change.ravel(), norm=norm, **style)
    axes.set_xticks(range(len(names)), names, rotation=90, style="italic")
    for label, name in zip(axes.get_xticklabels(), model["dot_genes"], strict=True):
        label.set_color("black" if name in significant else "#999999")
    axes.set_yticks(range(len(titles)), titles)
    axes.set(xlim=(-0.7, len(names) - 0.3), ylim=(len(titles) - 0.4, -0.6))
    figure.colorbar(dots, ax=axes, label="log2 (score / mean)", aspect=12, pad=0.02)
    shares = float(detected.max()) * np.array([1, 0.5, 0.2])
    marks = [axes.scatter([], [], area * share, "#999999") for share in shares]
    texts = [f"{share:.0%}" for share in shares]
    figure.legend(
        marks, texts, title="Cells with\na contact", loc="outside right upper", labelspacing=1
    )
    return figure
