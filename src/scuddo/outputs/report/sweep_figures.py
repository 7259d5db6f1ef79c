"""The figures of `scuddo sweep`, after figures 4 and 5 of the paper."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from scuddo._settings import Settings
from scuddo.outputs.report.colours import GRADIENT, PALETTE, RED
from scuddo.outputs.report.drawing import house_style, panels, save_figure

_MOST_TICKS = 14


def draw_sweep(rows: list[dict[str, Any]], settings: Settings, out: Path) -> None:
    """Write `sweep_grid` and `sweep_chromosomes`, as PNG and PDF, from the rows of `sweep.tsv`."""
    grid = [row for row in rows if row["experiment"] == "grid"]
    growing = [row for row in rows if row["experiment"] == "chromosomes"]
    with house_style():
        figure, both = panels(2, 2, 5.2, 4.2)
        for axes, score in zip(both, ("ari", "nmi"), strict=True):
            _heatmap(axes, grid, score, settings)
        save_figure(figure, out / "sweep_grid")

        figure, (axes,) = panels(1, 1, 5.2, 3.8)
        counts = [row["chromosomes"] for row in growing]
        for score, marker, colour in (("ari", "s", RED), ("nmi", "o", PALETTE[0])):
            scores = [row[score] for row in growing]
            axes.plot(counts, scores, marker=marker, ms=4, color=colour, label=score.upper())
        axes.set(title=f"Accuracy on the first b chromosomes ({settings.method})", xlabel="b")
        axes.set_ylim(min(0, axes.get_ylim()[0]), 1.03)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()
        save_figure(figure, out / "sweep_chromosomes")


def _heatmap(axes: Axes, grid: list[dict[str, Any]], score: str, settings: Settings) -> None:
    """The run's own zeta and epsilon are outlined."""
    zetas, epsilons = (sorted({row[name] for row in grid}) for name in ("zeta", "epsilon"))
    scores = np.reshape([row[score] for row in grid], (len(zetas), len(epsilons))).T
    image = axes.imshow(scores, GRADIENT, origin="lower", aspect="auto")
    axes.figure.colorbar(image)
    for axis, values in ((axes.xaxis, zetas), (axes.yaxis, epsilons)):
        step = -(-len(values) // _MOST_TICKS)
        axis.set_ticks(range(0, len(values), step), [str(value) for value in values[::step]])
    if settings.diagonals in zetas and settings.dimensions in epsilons:
        corner = (zetas.index(settings.diagonals) - 0.5, epsilons.index(settings.dimensions) - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=RED, linewidth=2))
    axes.set(
        title=f"{score.upper()} ({settings.method})",
        xlabel="Farthest diagonal (ζ)",
        ylabel="Dimensions (ε)",
    )
