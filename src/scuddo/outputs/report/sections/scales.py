"""Which distances set the cells apart: the weight that the refined method gave each band."""

from typing import Any

from scuddo.outputs.report.charts import Bars, ReportPart, Section
from scuddo.outputs.report.colours import PALETTE
from scuddo.outputs.report.drawing import draw_bars, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, folded, table


def scales(findings: Findings) -> ReportPart:
    entries, title = findings.metrics.get("scale_weights"), "Weight of each distance"
    if not entries:
        return ReportPart([])
    weights = [round(100 * entry["weight"]) for entry in entries]
    chart = Bars(title, "Weight (%)", [*map(_name, entries)], {"Weight": (PALETTE[0], weights)})
    text = (
        "Contacts are described in bands of distance, and by each cell's overall profile of "
        "distances. A band weighs more where different parts of the genome agree on which cells "
        "are alike. No labels were used."
    )
    best = max((entry for entry in entries if entry["kind"] == "band"), key=lambda e: e["weight"])
    if best["reliability"] > 0:
        text += f" The band that weighs most is “{_name(best)}”."
    rows = [
        [
            _name(entry),
            f"{_length(entry['near'])} to {_length(entry['far'])}",
            bin_size(entry["bin_size"]),
            f"{entry['weight']:.0%}",
            f"{entry['reliability']:.2f}",
        ]
        for entry in entries
    ]
    details = table(["Band", "Contacts", "Bins", "Weight", "Reliability"], rows, left=(0, 1))
    meaning = (
        "Reliability is the share of a band's differences between cells that repeats across the "
        "genome: 0 is noise alone, and 1 is free of noise."
    )
    figure, (axes,) = panels(1, 1, 6, 1.2 + 0.3 * len(entries))
    draw_bars(axes, chart)
    sections = [
        Section("scales", title, text, chart),
        Section("bands", "Reliability of each distance", meaning, folded("All bands", details)),
    ]
    return ReportPart(sections, {"scale_weights": figure})


def _name(entry: dict[str, Any]) -> str:
    if entry["kind"] == "profile":
        return "Distance profile"
    if entry["peak"]:
        return f"Around {_length(entry['peak'])}"
    return f"Under {_length(entry['far'])}"


def _length(base_pairs: int) -> str:
    if base_pairs < 1e6:
        return f"{base_pairs / 1e3:.3g} kb"
    return f"{base_pairs / 1e6:.{1 if base_pairs < 1e7 else 0}f} Mb".replace(".0 ", " ")
