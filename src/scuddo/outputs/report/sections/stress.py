"""How well the published method's MDS kept the distances between cells."""

import numpy as np

from scuddo.outputs.report.charts import Lines, ReportPart, Section, Series
from scuddo.outputs.report.colours import PALETTE
from scuddo.outputs.report.drawing import draw_lines, panels
from scuddo.outputs.report.findings import Findings


def stress(findings: Findings) -> ReportPart:
    measured, title = findings.metrics["stress"], "MDS stress"
    if measured is None:
        return ReportPart([])
    diagonals, values = np.array([*measured["diagonals"].items()], float).T
    series = [Series("Stress", PALETTE[0], diagonals, values)]
    chart = Lines(title, "Diagonal", "Kruskal's stress-1", series, dots=True)
    text = (
        "How far each diagonal's embedding departs from the rank order of the distances between "
        "cells; 0 is a perfect fit. The final embedding V has a stress of "
        f"{measured['embedding']:.3f}."
    )
    figure, (axes,) = panels(1, 1, 5, 3.4)
    draw_lines(axes, chart)
    axes.set_ylim(bottom=0)
    return ReportPart([Section("stress", title, text, chart)], {"stress": figure})
