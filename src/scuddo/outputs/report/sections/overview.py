"""The groups that are described, and the table with a row for each that the analyses fill."""

from typing import Any, NamedTuple

from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.colours import cluster_colour
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import Html, folded, note, shorten, swatch, table

_ROWS_IN_VIEW = 15


class Group(NamedTuple):
    """A described group, with its entry in `metrics.json`.

    `plain_title` has no character that a spreadsheet could act on. Use it to name a series of a
    chart, as MultiQC exports those names as bare CSV.
    """

    title: str
    plain_title: str
    colour: str
    metrics: dict[str, Any]

    @property
    def key(self) -> Html:
        """The title after a swatch of its colour."""
        return swatch(self.colour, self.title)


class OverviewColumn(NamedTuple):
    """A column of the table, with a text for each group. It is left out if all are empty.

    A column that `leads` comes first, and numeric ones last. A `note` is shown under the table.
    """

    title: str
    texts: list[str]
    is_numeric: bool = False
    leads: bool = False
    note: str = ""


def described_groups(findings: Findings) -> dict[str, Group]:
    """The groups that are described, by their labels in the tables."""
    groups = {}
    for number, metrics in enumerate(findings.metrics["description"]["groups"], 1):
        label = str(metrics["name"])
        title = shorten(label, 30) if findings.group_column else f"Cluster {label}"
        plain = metrics["file"].removeprefix("group_") if findings.group_column else title
        plain = plain if plain[:1].isalnum() else metrics["file"]
        groups[label] = Group(title, plain, cluster_colour(number), metrics)
    return groups


def some_genes(names: list[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shorten(name, 25) for name in names[:most]) + more


def overview(findings: Findings) -> ReportPart:
    offered = [column for analysis in findings.analyses for column in analysis.overview(findings)]
    columns = [column for column in offered if any(column.texts)]
    columns.sort(key=lambda column: (not column.leads, column.is_numeric))
    header = [findings.group_noun.capitalize(), "Cells", *(column.title for column in columns)]
    left = [0, *(n for n, column in enumerate(columns, 2) if not column.is_numeric)]
    rows = [
        [group.key, f"{group.metrics['cells']:,}", *(column.texts[n] for column in columns)]
        for n, group in enumerate(described_groups(findings).values())
    ]
    body: str = table(header, rows[:_ROWS_IN_VIEW], left)
    if more := rows[_ROWS_IN_VIEW:]:
        body += folded(f"{len(more)} more", table(header, more, left))
    body += "".join(note(column.note) for column in offered if column.note)
    title = f"The {findings.group_noun}s at a glance"
    return ReportPart([Section("overview", title, "", body)])
