"""Draws a comparison of conditions. Each function takes plain data and the axes to draw in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scuddo._genome.maps import Array
from scuddo.biology.moments import FALSE_DISCOVERY_RATE
from scuddo.outputs.report.colours import BLUE, GREY, RED, condition_colour
from scuddo.outputs.report.markup import shorten

# Of the points of a volcano plot that fall in one square of a grid with so many squares a side,
# only one is drawn. The squares are smaller than a point.
_GRID = 300
# With more samples than this, their names would cover each other.
_MOST_NAMED = 24


class Samples(NamedTuple):
    """The samples of a study.

    Attributes
    ----------
    conditions
        The names of the conditions, the control first. A numeric condition has its two halves.
    condition
        (samples,): each sample's index among those.
    values
        (samples,): the values of a numeric condition, or else None.
    column
        The name of the condition's column.
    """

    names: Sequence[str]
    conditions: Sequence[str]
    condition: Array
    values: Array | None
    column: str

    @property
    def colours(self) -> Array:
        return np.array([condition_colour(number) for number in self.condition])


def draw_volcano(axes: Axes, tests: pd.DataFrame, title: str, effect_title: str) -> Axes:
    """Draw the effects against their p-values, with the significant ones in colour."""
    effect = tests["effect"].to_numpy()
    evidence = -np.log10(tests["p_value"].to_numpy().clip(1e-300))
    is_significant = tests["q_value"].to_numpy() <= FALSE_DISCOVERY_RATE
    reach, height = np.abs(effect).max(initial=0) or 1, max(evidence.max(initial=0), 2)
    square = (evidence / height * _GRID).astype(int) * 2 * _GRID
    square += ((effect / reach + 1) * _GRID / 2).astype(int)
    for is_drawn, colour, label in (
        (~is_significant, GREY, None),
        (is_significant & (effect < 0), BLUE, "lower"),
        (is_significant & (effect > 0), RED, "higher"),
    ):
        rows = np.flatnonzero(is_drawn)[np.unique(square[is_drawn], return_index=True)[1]]
        axes.plot(
            *(effect[rows], evidence[rows], "o"),
            color=colour,
            ms=2.5 if len(tests) > 100 and not label else 3.5,
            mew=0,
            label=label and f"{is_drawn.sum():,} {label}",
            rasterized=len(rows) > 1000,
        )
    axes.set(title=title, xlabel=effect_title, ylabel="\u2212log10 p")
    axes.set(xlim=(-1.08 * reach, 1.08 * reach), ylim=(0, 1.25 * height))
    axes.legend(loc="upper center", ncols=2, handletextpad=0, columnspacing=0.6, borderaxespad=0)
    return axes


def draw_components(axes: Axes, samples: Samples, points: Array, explained: Array) -> Axes:
    """Draw the samples' first two principal components (samples, 2)."""
    axes.scatter(points[:, 0], points[:, 1], c=samples.colours, s=36, linewidths=0)
    if len(points) <= _MOST_NAMED:
        for name, point in zip(samples.names, points, strict=True):
            axes.annotate(shorten(name, 16), point, (4, 3), textcoords="offset points", size=7)
    x_title, y_title = (f"PC{n} ({share:.0%})" for n, share in enumerate(explained, 1))
    axes.set(title="Samples", xlabel=x_title, ylabel=y_title, xticks=[], yticks=[])
    axes.margins(0.15)
    add_condition_legend(axes, samples)
    return axes


def add_condition_legend(axes: Axes, samples: Samples) -> None:
    marks = [
        Line2D([], [], color=condition_colour(number), marker="o", ls="")
        for number in range(len(samples.conditions))
    ]
    names = [shorten(name, 24) for name in samples.conditions]
    axes.legend(marks, names, loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0)


def _spread(positions: Array, width: float) -> Array:
    """Return offsets that set the points at one position side by side, within this `width`."""
    offsets = np.zeros(len(positions))
    for position in np.unique(positions):
        count = int((is_here := positions == position).sum())
        offsets[is_here] = ((np.arange(count) + 0.5) / count - 0.5) * width
    return offsets


def draw_abundance(axes: Axes, samples: Samples, groups: Sequence[str], shares: Array) -> Axes:
    """Draw the `shares` (samples, groups) of each sample's cells, by group and condition."""
    width = 0.8 / len(samples.conditions)
    offsets = (samples.condition + 0.5) * width - 0.4 + _spread(samples.condition, 0.7 * width)
    x = np.arange(len(groups)) + offsets[:, None]
    colours = np.repeat(samples.colours, len(groups))
    size = float(np.clip(600 / len(shares), 6, 22))
    axes.scatter(x.ravel(), 100 * shares.ravel(), size, colours, linewidths=0, clip_on=False)
    axes.set_xticks(range(len(groups)), groups)
    if len(groups) > 5:
        for label in axes.get_xticklabels():
            label.set(rotation=45, ha="right", rotation_mode="anchor")
    axes.set(title="Abundance", ylabel="Share of the sample's cells (%)", ylim=(0, None))
    add_condition_legend(axes, samples)
    return axes


def draw_sample_points(axes: Axes, samples: Samples, values: Array, cells: Array) -> Axes:
    """Draw one feature's `values` (samples,), with areas that follow the samples' `cells`."""
    x = samples.values
    if x is None:
        x = samples.condition + _spread(samples.condition, 0.5)
        names = [shorten(name, 12) for name in samples.conditions]
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.6, len(names) - 0.4)
        axes.tick_params(axis="x", rotation=45 * (len(samples.conditions) > 3))
    else:
        axes.set_xlabel(shorten(samples.column, 30))
    axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    axes.scatter(x, values, 4 + 50 * cells / cells.max(), samples.colours, linewidths=0, alpha=0.85)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    return axes


def effect_title(kind: str, metrics: dict[str, str | None]) -> str:
    """Return the title of the axis of a table's effects, given the metrics of the comparison."""
    title = "Change in A/B score" if kind == "compartments" else "log2 fold change"
    if metrics["control"] is None:
        return f"{title} per unit of {shorten(str(metrics['condition_column']), 20)}"
    return title
