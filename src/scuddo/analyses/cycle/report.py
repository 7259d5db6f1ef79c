"""The cell cycle in the report: its columns in the table of groups, and a plot of the shares."""

import numpy as np

from scuddo._genome.maps import Array
from scuddo.outputs.report.charts import QUALITY, ReportPart, Scatter, ScatterPanel, Section
from scuddo.outputs.report.colours import colourings
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.sections.overview import OverviewColumn

_SHORT_RANGE_BP, _MITOTIC_RANGE_BP = 2e6, 12e6


def cycle_columns(findings: Findings) -> list[OverviewColumn]:
    description = findings.metrics["description"]
    groups, has_mitotic = description["groups"], bool(description["mitotic_cells"])

    def percentages(name: str) -> list[str]:
        return ["" if group[name] is None else f"{group[name]:.0%}" for group in groups]

    mitotic = [f"{group['mitotic_cells']:,}" if has_mitotic else "" for group in groups]
    phases = ["may be a phase" if group["phase"] else "" for group in groups]
    return [
        OverviewColumn("Cell cycle", phases),
        OverviewColumn("Near contacts", percentages("near_share"), is_numeric=True),
        OverviewColumn("Between chromosomes", percentages("trans_share"), is_numeric=True),
        OverviewColumn("Mitotic cells", mitotic, is_numeric=True),
    ]


def ranges_section(findings: Findings) -> ReportPart:
    has_shares = findings.metrics["description"]["mitotic_cells"] is not None
    points = _fine_shares(findings) if has_shares else _coarse_shares(findings)
    if points is None:
        return ReportPart([])
    title = "Short and mitotic range"
    contacts = "contacts beyond 25 kb" if has_shares else "off-diagonal contacts"
    text = (
        f"Each cell's share of {contacts} that span under 2 Mb, against its share at 2 to 12 Mb. "
        "The two trace the cell cycle: cells in mitosis lie at the upper left. In dividing "
        "cells, clusters that separate here may be stages of the cycle and not types. "
        f"{findings.subsample_note}"
    )
    axis_titles = "Contacts under 2 Mb (%)", "Contacts at 2 to 12 Mb (%)"
    cells = [findings.clusters.cells[row] for row in findings.shown]
    chart = Scatter(cells, [ScatterPanel(title, *axis_titles, points)], colourings(findings))
    return ReportPart([Section("ranges", title, text, chart)], chapter=QUALITY)


def _fine_shares(findings: Findings) -> Array:
    """The two percentages (shown cells, 2), from the columns of `cells.tsv`."""
    names = map(findings.run.column, ("near_share", "mitotic_share"))
    shares = np.column_stack([findings.of_kept(name)[findings.shown] for name in names])
    percentages: Array = 100 * np.nan_to_num(shares.astype(float))
    return percentages


def _coarse_shares(findings: Findings) -> Array | None:
    """The same from the bands of the marker distances, or None if no band is under 2 Mb."""
    bands = findings.models["markers"]
    starts = bands["edges"][:-1] * findings.layout.resolution
    if not (is_short := starts < _SHORT_RANGE_BP).any():
        return None
    counts = bands["by_band"][findings.shown]
    shares = 100 * counts / counts.sum(axis=1, keepdims=True).clip(1e-9)
    ranges = (is_short, ~is_short & (starts < _MITOTIC_RANGE_BP))
    return np.column_stack([shares[:, in_range].sum(axis=1) for in_range in ranges])
