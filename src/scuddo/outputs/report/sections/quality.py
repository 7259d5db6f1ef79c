"""Quality control: barcode ranks, depth, dropped cells and the cis fraction."""

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.wording import counted
from scuddo.outputs.report.charts import Bars, Lines, ReportPart, Section, Series
from scuddo.outputs.report.colours import GREY, PALETTE
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import html, note

_STEPS = 40


def quality(findings: Findings) -> ReportPart:
    makers = (_ranks, _depth, _dropped, _cis_fraction)
    return ReportPart([section for make in makers if (section := make(findings))])


def _ranks(findings: Findings) -> Section | None:
    """Only for droplets. The cells of plates have no knee, and the histogram shows their depth."""
    (rank, depth), barcodes = findings.quality.ranks, findings.quality.barcodes
    knee, least = barcodes["knee"], findings.quality.thresholds["min_contacts"]
    if knee is None and not barcodes["empty"]:
        return None
    text = f"All {barcodes['total']:,} barcodes, from the deepest to the shallowest. "
    if knee is None:
        text += "They have no knee, the steep fall from cells to empty droplets."
    else:
        text += f"They fall from cells to empty droplets at a knee of {knee:,} contacts"
        text += ", where cells were called." if barcodes["called"] else ", which was not used."
    if barcodes["empty"]:
        text += f" The {barcodes['empty']:,} empty droplets are in no other plot or table."
    above = int((depth >= max(least, 1)).sum())
    parts = (
        ("Deep enough", PALETTE[0], slice(above)),
        ("Too shallow", GREY, slice(max(above - 1, 0), None)),
    )
    series = [
        Series(name, colour, rank[chosen], depth[chosen].clip(1))
        for name, colour, chosen in parts[not above : 1 + (above < len(rank))]
    ]
    title = "Barcode ranks"
    chart = Lines(title, "Rank", "Off-diagonal contacts", series, log_x=True, log_y=True)
    return Section("ranks", title, text, chart)


def _histograms(values: Array, passed: Array, edges: Array) -> list[Series]:
    """Outlines of the kept and the dropped cells' histograms."""
    nudge = np.diff(edges) / 50
    x = np.r_[edges[0], np.column_stack([edges[:-1] + nudge, edges[1:] - nudge]).ravel(), edges[-1]]
    return [
        Series(name, colour, x, np.r_[0, np.histogram(values[rows], edges)[0].repeat(2), 0])
        for name, colour, rows in (("Kept", PALETTE[0], passed), ("Dropped", GREY, ~passed))
        if rows.any()
    ]


def _depth(findings: Findings) -> Section:
    thresholds = findings.metrics["qc_thresholds"]
    least, per_mb = thresholds["min_contacts"], thresholds["min_contacts_per_mb"]
    text = (
        "Contacts between two different bins of one chromosome (off-diagonal contacts): "
        "the report's measure of depth."
    )
    marks = {}
    if least:
        marks[f"{least:,} contacts"] = least
        text += f" A cell needs {least:,} to be kept (dashed line)."
    if per_mb:
        implied = per_mb * sum(findings.layout.sizes) / 1e6
        marks[f"{per_mb:g} per Mb"] = implied
        text += (
            f" It needs {per_mb:g} per Mb on every chromosome, which takes {implied:,.0f} in all "
            f"({'dotted' if least else 'dashed'} line), and more if they are spread unevenly."
        )
    if not marks:
        text += " No threshold was set."
    depth = np.array(findings.cells["off_diagonal_contacts"])
    if empty := int((depth < 1).sum()):
        text += f" Cells with none ({empty:,}) are drawn at 1."
    depth = depth.clip(1)
    ends = [depth.min(), depth.max(), *marks.values()]
    edges = np.geomspace(min(ends) / 1.3, max(ends) * 1.3, _STEPS + 1)
    # With a step at the threshold, no kept cell is drawn below it.
    if least:
        edges *= least / edges[np.abs(np.log(edges / least)).argmin()]
        edges[0], edges[-1] = min(edges[0], depth.min()), max(edges[-1], depth.max())
    series = _histograms(depth, np.array(findings.cells["qc_pass"]), edges)
    title = "Contacts per cell"
    chart = Lines(title, "Off-diagonal contacts", "Cells", series, log_x=True, marks=marks)
    return Section("depth", title, text, chart)


def _dropped(findings: Findings) -> Section | None:
    metrics, title = findings.metrics, "Dropped cells"
    skipped = "; ".join(f"{n:,.0f} {html(why)}" for why, n in metrics["contacts_skipped"].items())
    text = f"Contacts left out while reading: {skipped}." if skipped else ""
    if not metrics["cells_dropped"]:
        return Section("dropped", title, text, note("No cell was dropped.")) if text else None
    reasons, counts = zip(*metrics["cells_dropped"].items(), strict=True)
    rows = ["Kept", *(why[0].upper() + why[1:] for why in reasons)]
    parts = {
        "Kept": (PALETTE[0], [metrics["cells_kept"], *[0] * len(counts)]),
        "Dropped": (GREY, [0, *counts]),
    }
    text = (
        f"Quality control dropped {counted(sum(counts), 'cell')}. Each counts under the first rule "
        f"that it fails, which <code>cells.tsv</code> names. {text}"
    )
    return Section("dropped", title, text, Bars("Reasons for dropping", "Cells", rows, parts))


def _cis_fraction(findings: Findings) -> Section | None:
    title = "Cis fraction"
    text = (
        "The share of a cell's contacts that join two places on one chromosome. "
        "A low share points to random ligation or a broken nucleus."
    )
    every, cis, passed = (
        np.array(findings.cells[name]) for name in ("all_contacts", "cis_contacts", "qc_pass")
    )
    if (cis >= every).all():
        return None
    share, passed = (100 * cis[every > 0] / every[every > 0]).clip(0, 100), passed[every > 0]
    text += f" The median kept cell has {np.median(share[passed]):.0f}%."
    series = _histograms(share, passed, np.linspace(0, 100, 51))
    return Section("cis", title, text, Lines(title, "Cis contacts (%)", "Cells", series))
