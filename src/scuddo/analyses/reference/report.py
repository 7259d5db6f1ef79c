"""The report's count of the reference's types in each group."""

from matplotlib.figure import Figure

from scuddo._messages.wording import counted
from scuddo.analyses.reference.rows import ReferenceRow
from scuddo.outputs.report.charts import IDENTITY, Bars, Picture, ReportPart, Section
from scuddo.outputs.report.colours import GREY, PALETTE
from scuddo.outputs.report.drawing import chart_figure
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, number, shorten, table
from scuddo.outputs.report.sections.overview import OverviewColumn, described_groups

_NO_TYPE, _OTHER_TYPES = "(no type)", "(other types)"
_TYPES_IN_TABLE = 4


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
    figure = _bars([group.title for group in groups.values()], list(by_group.values()))
    return ReportPart(sections, {"reference_types": figure}, IDENTITY)


def _bars(titles: list[str], by_group: list[list[ReferenceRow]]) -> Figure:
    """A bar for each group, divided by type. Past the palette, the rarest types share a colour."""
    cells: dict[str, list[int]] = {}
    for group, rows in enumerate(by_group):
        for row in rows:
            cells.setdefault(row.reference_type, [0] * len(titles))[group] = row.cells
    untyped = cells.pop("", [0] * len(titles))
    types = sorted(cells, key=lambda name: -sum(cells[name]))
    parts = {
        shorten(name, 30): (colour, cells[name])
        for name, colour in zip(types, PALETTE, strict=False)
    }
    if rare := [cells[name] for name in types[len(PALETTE) :]]:
        parts[_OTHER_TYPES] = ("#333333", [sum(counts) for counts in zip(*rare, strict=True)])
    bars = Bars("Types from the reference", "Cells", titles, parts | {_NO_TYPE: (GREY, untyped)})
    figure = chart_figure([bars])
    figure.axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.set_size_inches(7, min(9, max(2.4, 1 + 0.35 * len(titles), 1 + 0.2 * len(parts))))
    return figure
