"""Charts for print. Figures are made without pyplot, so the caller's backend is never touched."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from scuddo.outputs.report.charts import (
    Bars,
    CategoryColours,
    Lines,
    Scatter,
    ScatterPanel,
    ValueColours,
)
from scuddo.outputs.report.colours import GRADIENT, PALETTE, RED
from scuddo.store.atomic import atomic

_DOTS_PER_INCH = 150
# Matplotlib's default is Type 3, which journals refuse and editors cannot change.
TRUETYPE_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
_STYLE = {
    **TRUETYPE_FONTS,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "#777777",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "legend.fontsize": 8,
    "text.parse_math": False,
    # Else every drawing measures each axis again, to see whether the title should move.
    "axes.titley": 1.0,
    "text.hinting": "no_hinting",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Matplotlib's defaults and the report's style, whatever the caller has set."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each of about this size in inches."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure((width * columns, height * rows), _DOTS_PER_INCH, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[n]) for n in range(count)]


def chart_figure(charts: Sequence[Lines | Bars | Scatter]) -> Figure:
    """A figure with a panel for each chart. A scatter plot shows its first view and colouring."""
    figure, all_axes = panels(len(charts), 2 if len(charts) in (2, 4) else 3, 4.6, 3.5)
    for axes, chart in zip(all_axes, charts, strict=True):
        if isinstance(chart, Lines):
            draw_lines(axes, chart)
        elif isinstance(chart, Bars):
            draw_bars(axes, chart)
        else:
            draw_scatter(axes, chart.views[0], chart.colourings[0])
    return figure


def figure_image(figure: Figure) -> Image.Image:
    """Lay the figure out once and for all, and return its pixels."""
    canvas = FigureCanvasAgg(figure)
    # `savefig` would draw everything once more for the layout, in each format.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    return Image.fromarray(pixels).convert("RGB")


def save_figure(figure: Figure, stem: Path) -> None:
    """Write a PNG and a PDF."""
    save_png(figure, stem)
    save_pdf(figure, stem)


def save_png(figure: Figure, stem: Path) -> Image.Image:
    """Write a PNG, and return its image."""
    image = figure_image(figure)
    with atomic(stem.with_suffix(".png")) as temporary:
        image.save(temporary, "PNG", compress_level=3, dpi=(figure.dpi, figure.dpi))
    return image


def save_pdf(figure: Figure, stem: Path) -> None:
    with atomic(stem.with_suffix(".pdf")) as temporary:
        figure.savefig(temporary, format="pdf", dpi=300, metadata={"CreationDate": None})


def _short(value: float, _: Any = None) -> str:
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}" if value >= 0.01 else f"{value:.0e}".replace("e-0", "e-")


def log_ticks(axis: Axis, low: float, high: float) -> None:
    """Plain numbers at 1, 2 and 5, or at powers of ten if the range is wide."""
    axis.set_major_locator(LogLocator(subs=(1,) if high > 500 * low else (1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_short))
    axis.set_minor_locator(NullLocator())


def draw_lines(axes: Axes, chart: Lines) -> None:
    for series in chart.series:
        marker = "o" if chart.dots else ""
        axes.plot(series.x, series.y, color=series.colour, label=series.name, marker=marker, ms=3.5)
    for (name, x), dash in zip(chart.marks.items(), ("--", ":"), strict=False):
        axes.axvline(x, color=RED, linestyle=dash, linewidth=1, label=name)
    axes.set(title=chart.title, xlabel=chart.x_title, ylabel=chart.y_title)
    if chart.log_x:
        axes.set_xscale("log")
        log_ticks(axes.xaxis, *axes.get_xlim())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    if chart.log_y:
        axes.set_yscale("log")
        log_ticks(axes.yaxis, *axes.get_ylim())
    elif all(series.y.dtype.kind == "i" for series in chart.series):
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    if 1 < len(chart.series) + len(chart.marks) <= len(PALETTE):
        axes.legend(ncols=1 + len(chart.series) // 11, handlelength=1.4)


def draw_bars(axes: Axes, chart: Bars) -> None:
    rows, start = np.arange(len(chart.rows)), np.zeros(len(chart.rows))
    for name, (colour, counts) in chart.parts.items():
        bars = axes.barh(rows, counts, 0.7, start, color=colour, label=name)
        start = start + counts
    if (step := -(-len(rows) // 25)) == 1:
        axes.bar_label(bars, [f"{total:,.0f}" for total in start], padding=3, fontsize=8)
    axes.set_xlim(0, 1.15 * start.max())
    axes.set_yticks(rows[::step], [fill(row, 22) for row in chart.rows[::step]])
    axes.set(title=chart.title, xlabel=chart.x_title, ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if len(chart.parts) > 1:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)


def draw_scatter(
    axes: Axes, view: ScatterPanel, colouring: CategoryColours | ValueColours, *, key: bool = True
) -> None:
    """With `key`, a legend or a colour bar goes to the right."""
    x, y = view.points.T
    look: dict[str, Any] = {"s": np.clip(4000 / len(x), 3, 22), "linewidths": 0, "alpha": 0.9}
    if isinstance(colouring, ValueColours):
        norm = (LogNorm if colouring.log else Normalize)(colouring.low, colouring.high, clip=True)
        values = colouring.values.clip(colouring.low)
        dots = axes.scatter(x, y, c=values, norm=norm, cmap=GRADIENT, **look)
        if key:
            bar = axes.figure.colorbar(dots, axes.inset_axes((1.04, 0.2, 0.04, 0.6)))
            if colouring.log:
                log_ticks(bar.ax.yaxis, colouring.low, colouring.high)
    else:
        colours = to_rgba_array(colouring.colours)[colouring.codes]
        axes.scatter(x, y, c=colours, **look)
        if key and len(colouring.names) <= len(PALETTE) + 1:
            marks = [Line2D([], [], color=c, marker="o", ls="", ms=5) for c in colouring.colours]
            place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (0.98, 0.5)}
            axes.legend(
                marks, colouring.names, handletextpad=0, labelspacing=0.25, frameon=False, **place
            )
    axes.set(title=view.title, xlabel=view.x_title, ylabel=view.y_title)
    if not view.scaled:
        axes.set(xticks=[], yticks=[])
