"""Draws a locus. Each function takes plain data, and returns the axes that it drew on.

Every x axis is in megabases, so the parts line up in any figure.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from scuddo._genome.maps import Array
from scuddo._genome.region import Region
from scuddo.outputs.report.colours import BLUE, GREY, RED
from scuddo.outputs.report.drawing import log_ticks
from scuddo.outputs.report.heatmaps import HEAT
from scuddo.outputs.report.locus.view import GeneSpan, LocusView, Steps
from scuddo.outputs.report.markup import bin_size, shorten

_MB = 1e6
_DIFFERENCE = Normalize(-1.5, 1.5)
_GENE_ROWS, _MOST_NAMED = 3, 60
# In inches. A layout engine would take several times as long as all the drawing.
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP, _BETWEEN = 1.05, 0.85, 0.6, 0.45, 0.07, 0.2
_TRACKS = {"insulation": 0.5, "compartments": 0.35, "genes": 0.6}
_LETTER = 0.052


def draw_triangle(
    axes: Axes,
    values: Array,
    region: Region,
    norm: Normalize,
    colours: Colormap | str = HEAT,
    *,
    downwards: bool = False,
) -> Axes:
    """A symmetric map of `region`, turned so that its diagonal lies along the x axis."""
    low, high = region.start / _MB, region.end / _MB
    turn = Affine2D.from_values(0.5, 0.5, 0.5, -0.5, 0, 0) + axes.transData
    outline = np.array([(low, 0), (high, 0), ((low + high) / 2, (high - low) / 2)])
    axes.add_artist(Polygon(outline, facecolor="#eeeeee", linewidth=0, zorder=0))
    axes.imshow(
        values,
        colours,
        norm,
        aspect="auto",
        interpolation="none",
        extent=(low, high, high, low),
        transform=turn,
        zorder=1,
    )
    axes.add_artist(Polygon(outline, fill=False, edgecolor=GREY, linewidth=0.5, zorder=2))
    heights = (0, (high - low) / 2)
    axes.set(xlim=(low, high), ylim=heights[::-1] if downwards else heights)
    axes.set_axis_off()
    return axes


def mark_contacts(axes: Axes, first: Region, second: Region) -> Axes:
    """Outline, on a triangle, the contacts between two regions."""
    rows = np.array([first.start, first.start, first.end, first.end]) / _MB
    columns = np.array([second.start, second.end, second.end, second.start]) / _MB
    corners = np.column_stack([rows + columns, columns - rows]) / 2
    axes.add_artist(Polygon(corners, fill=False, edgecolor="black", linewidth=0.8, zorder=3))
    return axes


def draw_insulation(axes: Axes, track: Steps, colour: str, width: float = 1.2) -> Axes:
    """A line through the bins' middles, which breaks where there is no value."""
    gaps = np.flatnonzero(track.start[1:] > track.end[:-1]) + 1
    middles = (track.start + track.end) / 2 / _MB
    axes.plot(
        *(np.insert(axis, gaps, np.nan) for axis in (middles, track.value)), c=colour, lw=width
    )
    return axes


def draw_boundaries(axes: Axes, boundaries: Steps) -> Axes:
    """A pointer on the lower edge for each."""
    middles = (boundaries.start + boundaries.end) / 2 / _MB
    edge = axes.get_xaxis_transform()
    axes.plot(middles, np.zeros(len(middles)), "k", ls="", marker=10, ms=4, transform=edge)
    return axes


def draw_compartments(axes: Axes, track: Steps) -> Axes:
    """Bars: red above zero, for A, and blue below."""
    bars = _boxes(track.start / _MB, track.end / _MB, 0 * track.value, track.value)
    colours = [RED if value > 0 else BLUE for value in track.value]
    axes.add_collection(PolyCollection(bars, facecolors=colours, linewidths=0, antialiaseds=False))
    return axes


def draw_genes(
    axes: Axes, genes: Sequence[GeneSpan], region: Region, marked: Region | None = None
) -> Axes:
    """Genes in a few rows. The `marked` one and then the longest are named, as room allows."""
    length = region.end - region.start
    letter = _LETTER * length / (axes.bbox.width / axes.figure.dpi)
    ordered = sorted(genes, key=lambda g: (g.region != marked, g.region.start - g.region.end))
    taken: list[list[tuple[float, float]]] = [[] for _ in range(_GENE_ROWS)]
    rows = np.full(len(ordered), _GENE_ROWS - 0.35)
    for n, gene in enumerate(ordered[:_MOST_NAMED]):
        start, end = max(gene.region.start, region.start), min(gene.region.end, region.end)
        name = {"+": "{}\u203a", "-": "\u2039{}"}.get(gene.strand, "{}").format(
            shorten(gene.name, 16)
        )
        half = letter * (len(name) + 1) / 2
        middle = float(np.clip((start + end) / 2, region.start + half, region.end - half))
        low, high = min(start, middle - half), max(end, middle + half)
        free = (r for r, own in enumerate(taken) if all(high <= a or b <= low for a, b in own))
        if (row := next(free, None)) is not None:
            taken[row].append((low, high))
            rows[n], weight = row - 0.35, "bold" if gene.region == marked else "normal"
            axes.text(
                middle / _MB, row - 0.13, name, ha="center", va="top", size=6.5, weight=weight
            )
    starts, ends = (np.array([gene.region[side] for gene in ordered]) / _MB for side in (1, 2))
    boxes = _boxes(starts, ends, rows, rows + 0.14)
    colours = ["#333333" if row < _GENE_ROWS - 1 else GREY for row in rows]
    axes.add_collection(PolyCollection(boxes, color=colours, linewidths=0.3))
    axes.set(xlim=(region.start / _MB, region.end / _MB), ylim=(_GENE_ROWS, -0.5), yticks=[])
    return axes


def _boxes(left: Array, right: Array, bottom: Array, top: Array) -> list[Array]:
    return list(
        np.array([(left, bottom), (left, top), (right, top), (right, bottom)]).transpose(2, 0, 1)
    )


def _heights(locus: LocusView, width: float) -> dict[str, float]:
    """The rows that there is something for, from the top, in inches."""
    rows = {"contacts": width / 2, "difference": width / 2} | _TRACKS
    held = {name for own in locus.columns for name, part in vars(own).items() if part is not None}
    return {n: height for n, height in rows.items() if n in held or (n == "genes" and locus.genes)}


def locus_size(locus: LocusView) -> tuple[float, float]:
    """The width and height, in inches, at which `draw_locus` looks best."""
    count = len(locus.columns)
    width = float(np.clip(8.4 / count, 2.4, 4.6))
    height = sum(row + _GAP for row in _heights(locus, width).values())
    return _LEFT + count * (width + _BETWEEN) + _RIGHT, _TOP + height + _BOTTOM


def locus_figure(locus: LocusView) -> Figure:
    """An empty figure of that size."""
    return Figure(locus_size(locus), dpi=150)


def draw_locus(locus: LocusView, figure: FigureBase | None = None) -> dict[str, list[Axes]]:
    """The whole view, in a figure of its own unless one is given.

    Returns the axes of each row, a column each: `contacts` and, where there is something to show,
    `difference`, `insulation`, `compartments` and `genes`.
    """
    across, down = locus_size(locus)
    figure = figure or locus_figure(locus)
    width = (across - _LEFT - _RIGHT) / len(locus.columns) - _BETWEEN
    grid, top = dict[str, list[Axes]](), down - _TOP
    for name, height in _heights(locus, width).items():
        lefts = _LEFT + np.arange(len(locus.columns)) * (width + _BETWEEN)
        places = ((x / across, (top - height) / down, width / across, height / down) for x in lefts)
        grid[name], top = [figure.add_axes(place) for place in places], top - height - _GAP
    heading = f"{locus.title}, in bins of {bin_size(locus.resolution)}"
    figure.text(0.1 / across, 1 - 0.1 / down, heading, va="top", size=11, weight="bold")
    _draw_maps(locus, grid)
    _draw_tracks(locus, grid)
    _label(locus, grid)
    return grid


def _draw_maps(locus: LocusView, grid: dict[str, list[Axes]]) -> None:
    maps = np.array([column.contacts for column in locus.columns])
    held = maps[np.triu(maps > 0, int(maps.shape[1] > 1))]
    low, high = np.quantile(held, [0.05, 0.995]) if len(held) else (1, 1)
    high = max(high, 2 * low)
    norm = LogNorm(max(low / 2, high / 1000), high, clip=True)
    for n, column in enumerate(locus.columns):
        # On a log scale, a pixel without contacts would pass for an unknown one.
        values = np.maximum(column.contacts, norm.vmin or 0)
        axes = draw_triangle(grid["contacts"][n], values, locus.region, norm)
        axes.set_title(column.title, loc="center", size=9, weight="bold", color=column.colour, y=1)
        if column.difference is not None:
            below = grid["difference"][n]
            draw_triangle(
                below, column.difference, locus.region, _DIFFERENCE, "RdBu_r", downwards=True
            )
    for name, key, label in (
        ("contacts", ScalarMappable(norm, HEAT), locus.unit),
        ("difference", ScalarMappable(_DIFFERENCE, "RdBu_r"), "log2 over the others"),
    ):
        if name in grid:
            last = grid[name][-1]
            bar = last.figure.colorbar(key, last.inset_axes((1.04, 0.08, 0.03, 0.84)))
            bar.set_label(label, size=7)
            bar.ax.tick_params(labelsize=7)
            if name == "contacts":
                log_ticks(bar.ax.yaxis, high / 1000 if high > 50 * low else low, high)
            if locus.marked:
                for axes in grid[name]:
                    mark_contacts(axes, *locus.marked)


def _draw_tracks(locus: LocusView, grid: dict[str, list[Axes]]) -> None:
    for n, column in enumerate(locus.columns):
        if column.insulation is not None and "insulation" in grid:
            for other in locus.columns:
                if other is not column and other.insulation is not None:
                    draw_insulation(grid["insulation"][n], other.insulation, "#d0d3d6", 0.6)
            draw_insulation(grid["insulation"][n], column.insulation, column.colour)
            if len(column.insulation.start):
                size = bin_size(int((column.insulation.end - column.insulation.start).max()))
                corner = grid["insulation"][n].transAxes
                grid["insulation"][n].text(
                    1, 1, size, transform=corner, ha="right", va="top", size=6, c="grey"
                )
            if column.boundaries is not None:
                draw_boundaries(grid["insulation"][n], column.boundaries)
        if column.compartments is not None and "compartments" in grid:
            draw_compartments(grid["compartments"][n], column.compartments)
        if locus.genes:
            draw_genes(
                grid["genes"][n], locus.genes, locus.region, locus.marked and locus.marked[0]
            )
    for name in ("insulation", "compartments"):
        tracks = [getattr(column, name) for column in locus.columns]
        most = max((np.abs(track.value).max(initial=0) for track in tracks if track), default=0)
        for axes in grid.get(name, ()):
            axes.set_ylim(-1.1 * (most or 1), 1.1 * (most or 1))


def _label(locus: LocusView, grid: dict[str, list[Axes]]) -> None:
    """Names beside the first column, and coordinates under the last row."""
    names = {"insulation": "Insulation", "genes": "Genes"}
    names["compartments"] = "Compartments\n" + ("(A is red)" if locus.oriented else "(unoriented)")
    *_, lowest = grid
    for name, row in grid.items():
        for axes in row:
            axes.set_xlim(locus.region.start / _MB, locus.region.end / _MB)
            axes.spines[["top", "right"]].set_visible(False)
            axes.spines["bottom"].set_visible(name in (lowest, "insulation"))
            axes.xaxis.set_visible(name == lowest)
            has_scale = name == "insulation" and axes is row[0]
            axes.spines["left"].set_visible(has_scale)
            axes.yaxis.set_visible(has_scale)
            axes.tick_params(labelsize=7)
            if name == lowest:
                axes.set_axis_on()
                axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
                axes.ticklabel_format(axis="x", useOffset=False)
                axes.set_xlabel(f"{shorten(locus.region.chromosome, 30)} (Mb)", size=8)
        if name in names:
            away = -26 if name == "insulation" else -4
            row[0].annotate(
                names[name],
                (0, 0.5),
                (away, 0),
                "axes fraction",
                "offset points",
                ha="right",
                va="center",
                size=7.5,
            )
    for axes in grid.get("insulation", [])[:1]:
        axes.yaxis.set_major_locator(MaxNLocator(3, symmetric=True, steps=[1, 2, 5, 10]))
