"""The report's picture of groups against types, and its table of suggested types."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from scuddo.analyses.names.rows import NameRow
from scuddo.outputs.report.charts import IDENTITY, Picture, ReportPart, Section
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import number, shorten, table
from scuddo.outputs.report.sections.overview import OverviewColumn, described_groups, some_genes
from scuddo.store.profiles import Model

_MOST_GROUPS, _MOST_TYPES = 40, 40
# The colours reach at least this score, so that chance matches stay pale.
_LEAST_REACH = 5


def suggested_type_column(findings: Findings) -> OverviewColumn:
    groups = findings.metrics["description"]["groups"]
    texts = [shorten(group["suggested_type"] or "", 60) for group in groups]
    return OverviewColumn("Suggested type", texts, leads=True)


def names_sections(findings: Findings) -> ReportPart:
    groups, matches = described_groups(findings), findings.rows("cluster_names.tsv", NameRow)
    if not matches:
        return ReportPart([])
    noun = findings.group_noun
    picture_text = (
        f"How well each {noun} matches each known cell type. The score is high if the type's genes "
        f"have more contacts, or lie further in the A compartment, than in the other {noun}s. It "
        "is in standard deviations of a null that shifts the genes along the genome. Suggested "
        "types are outlined."
    )
    table_text = (
        f"The type that fits each {noun} best is suggested if its p-value is at most 0.05, along "
        "with any other such type whose score is within 1 of it. If the true type is not among "
        "the known ones, a related type may be suggested. <code>cluster_names.tsv</code> has the "
        "runners-up."
    )
    rows = [
        [
            groups[str(match.cluster)].key,
            shorten(match.type, 40),
            _verdict(match),
            number(match.score, ".1f"),
            number(match.p_value, ".1g"),
            some_genes(match.leading_genes.split(",")[:6]) if match.suggested else "",
        ]
        for match in matches
        if match.rank == 1 or match.suggested
    ]
    header = (noun.capitalize(), "Type", "Verdict", "Score", "p", "Leading genes")
    picture = Picture("type_scores", f"The score of each {noun} for each known cell type")
    sections = [
        Section("type_scores", f"{noun.capitalize()}s against known types", picture_text, picture),
        Section("names", "Suggested types", table_text, table(header, rows, (0, 1, 2, 5))),
    ]
    titles = [group.title for group in groups.values()]
    return ReportPart(
        sections, {"type_scores": _heatmap(findings.models["names"], titles)}, IDENTITY
    )


def _verdict(match: NameRow) -> str:
    if not match.suggested:
        return "not suggested: could be chance"
    return "suggested" if match.rank == 1 else "fits about as well"


def _heatmap(model: Model, titles: list[str]) -> Figure:
    """The types with the highest scores, each beside the others that fit the same group best."""
    titles = titles[:_MOST_GROUPS]
    scores = np.nan_to_num(model["scores"][: len(titles)])
    shown = np.argsort(-scores.max(axis=0), kind="stable")[:_MOST_TYPES]
    shown = shown[np.argsort(scores[:, shown].argmax(axis=0), kind="stable")]
    size = 3.6 + 0.36 * len(shown), max(2.6, 1.6 + 0.32 * len(titles))
    figure, (axes,) = panels(1, 1, *size)
    reach = max(float(scores.max()), _LEAST_REACH)
    image = axes.imshow(scores[:, shown], "RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    for row, column in np.argwhere(model["suggested"][: len(titles), shown]):
        corner = (column - 0.5, row - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=1.8, clip_on=False))
    names = [shorten(model["types"][kind], 24) for kind in shown]
    axes.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(titles)), titles)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, ax=axes, label="Score", aspect=12, pad=0.02)
    return figure
