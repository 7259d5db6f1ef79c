"""The heat map of cells along the genome."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.lines import Line2D

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.segmentation import chromosome_spans
from scuddo.outputs.report.colours import GREY, PALETTE, cluster_colour
from scuddo.outputs.report.markup import shorten

SIZE = (11, 5)
_COLUMNS = 1500
# Labels need this share of the width for each character, or of the height for each line.
_CHARACTER, _LINE = 0.007, 0.03


class Strip(NamedTuple):
    """Each drawn cell's group as an index into `names`, or -1 for none."""

    title: str
    names: Sequence[str]
    codes: Array


def draw_heatmap(
    axes: Axes, ratios: Array, windows: Mapping[str, Array], blocks: Strip, groups: Strip
) -> None:
    """Draw the cells' ratios (cells, windows), in the order in which they come.

    Parameters
    ----------
    windows
        The `chrom`, `start` and `end` of each window, and whether it is an `amplification`.
    blocks
        What the cells are sorted by. Each block is named on the left.
    groups
        A second grouping, which is shown as a coloured strip if it has several groups.
    """
    names, start, end = windows["chrom"], windows["start"], windows["end"]
    spans = chromosome_spans(np.unique(names, return_inverse=True)[1])
    origins = np.cumsum([0, *(end[span][-1] - start[span][0] for span in spans)])
    shift = np.concatenate(
        [
            np.full(span.stop - span.start, origin - start[span][0])
            for span, origin in zip(spans, origins, strict=False)
        ]
    )
    left, right = (start + shift) / origins[-1], (end + shift) / origins[-1]
    middles = (np.arange(_COLUMNS) + 0.5) / _COLUMNS
    window = np.searchsorted(left, middles, "right") - 1
    is_masked = middles >= right[window]
    # An amplification is drawn even if it is narrower than a column.
    amplified = np.flatnonzero(windows["amplification"])
    centers = (left + right)[amplified] / 2
    window[(centers * _COLUMNS).astype(int)] = amplified
    is_masked[(centers * _COLUMNS).astype(int)] = False

    values = np.log2(ratios.astype(np.float32).clip(0.01))[:, window]
    values[:, is_masked] = np.nan
    colours, rows = colormaps["RdBu_r"].with_extremes(bad="#e4e4e4"), len(ratios)
    image = axes.imshow(
        values,
        colours,
        Normalize(-1.25, 1.25),
        aspect="auto",
        interpolation="none",
        extent=(0, 1, rows, 0),
    )
    bar = axes.figure.colorbar(image, axes.inset_axes((1.035, 0.66, 0.012, 0.3)), extend="both")
    bar.set_ticks([-1, 0, 1], labels=["0.5", "1", "2"])
    bar.set_label("Ratio")
    axes.plot(centers, np.full(len(centers), -rows / 70), "v", color="black", ms=5, clip_on=False)

    edges = origins / origins[-1]
    labels = [shorten(str(names[span.start]).removeprefix("chr"), 12) for span in spans]
    fits = np.diff(edges) >= _CHARACTER * np.array([len(label) for label in labels])
    axes.vlines(edges[1:-1], 0, rows, color="#555555", linewidth=0.5)
    axes.set_xticks(((edges[1:] + edges[:-1]) / 2)[fits], np.array(labels)[fits], fontsize=7)
    _label_blocks(axes, blocks)
    axes.set(xlim=(0, 1), ylim=(rows, 0), xlabel="Chromosome")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(True)
    if len(groups.names) > 1:
        _draw_strip(axes, groups)


def _label_blocks(axes: Axes, blocks: Strip) -> None:
    spans = chromosome_spans(blocks.codes)
    axes.hlines([span.start for span in spans[1:]], 0, 1, color="black", linewidth=0.8)
    named = [
        span
        for span in spans
        if blocks.codes[span.start] >= 0 and span.stop - span.start >= _LINE * len(blocks.codes)
    ]
    labels = [shorten(blocks.names[blocks.codes[span.start]], 20) for span in named]
    axes.set_yticks([(span.start + span.stop) / 2 for span in named], labels)
    axes.set_ylabel(f"Cells, by {shorten(blocks.title, 30)}")


def _draw_strip(axes: Axes, groups: Strip) -> None:
    colours = [*(cluster_colour(n) for n in range(1, len(groups.names) + 1)), GREY]
    strip = axes.inset_axes((1.004, 0, 0.014, 1))
    strip.imshow(to_rgba_array(colours)[groups.codes][:, None], aspect="auto", interpolation="none")
    strip.set_axis_off()
    if len(groups.names) <= len(PALETTE) // 2:
        marks = [Line2D([], [], color=colour, marker="s", ls="") for colour in colours[:-1]]
        axes.legend(
            marks,
            [shorten(name, 20) for name in groups.names],
            title=shorten(groups.title, 20),
            loc="upper left",
            bbox_to_anchor=(1.018, 0.62),
            alignment="left",
            handletextpad=0,
            frameon=False,
        )
