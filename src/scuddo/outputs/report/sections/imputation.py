"""One cell before and after imputation, and how well MDS kept the distances."""

import numpy as np
from matplotlib.colors import LogNorm, PowerNorm

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Maps
from scuddo._messages.wording import counted
from scuddo.outputs.held_out import mean_correlations
from scuddo.outputs.markers import read_rows
from scuddo.outputs.report.charts import Lines, Picture, ReportPart, Section, Series
from scuddo.outputs.report.colours import GREY, PALETTE
from scuddo.outputs.report.drawing import draw_lines, log_ticks, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.heatmaps import draw_map
from scuddo.outputs.report.markup import bin_size, code, html, shorten
from scuddo.store.rows import HeldOutRow

# Larger maps are too large to impute whole; the method itself never does so.
_MOST_BINS = 3000
_DRAWN_BINS = 300
_STEPS = {"scuddo": "resizing, smoothing and diffusion", "refined": "smoothing"}


def imputation(findings: Findings) -> ReportPart:
    profiles, settings, title = findings.profiles, findings.settings, "One cell, imputed"
    layout, bins = profiles.layout, profiles.layout.bins[profiles.shown]
    if max(*layout.bins, settings.map_size or 0) > _MOST_BINS:
        return ReportPart([])
    maps = Maps(bins, np.array([0]), np.array([len(profiles.example)]), profiles.example)
    if settings.method == "refined":
        from scuddo.embedding.refined.tracks import smoothed_map

        imputed = smoothed_map(maps, 0, settings)
    else:
        from scuddo.embedding.published.method import imputed_map

        with single_threaded():
            imputed = imputed_map(maps, 0, layout.bins, settings).clip(0)
    raw, name = maps.dense(0), shorten(layout.names[profiles.shown], 30)
    raw_top, imputed_top = (float(np.triu(each, 1).max()) or 1.0 for each in (raw, imputed))

    figure, places = panels(2, 2, 4.3, 3.6)
    figure.set_layout_engine("compressed")
    shown = (
        ("Before", "Contacts", raw, LogNorm(0.15, max(raw_top, 2))),
        ("After", "Relative value", imputed / imputed_top, PowerNorm(0.3, 0, 1)),
    )
    for axes, (when, unit, values, norm) in zip(places, shown, strict=True):
        # Of pixels that share a dot, the largest is drawn, so that no contact goes unseen.
        starts = np.arange(0, len(values), -(-len(values) // _DRAWN_BINS))
        dots = np.maximum.reduceat(np.maximum.reduceat(values, starts, 0), starts, 1)
        image = draw_map(axes, dots, norm, bins * layout.resolution / 1e6)
        axes.set(title=f"{when} imputation", xlabel=f"{name} (Mb)")
        bar = figure.colorbar(image, ax=axes, label=unit)
        if isinstance(norm, LogNorm):
            log_ticks(bar.ax.yaxis, 1, raw_top)
            bar.ax.set_ylim(bottom=1)
    text = (
        f"Cell {code(shorten(profiles.example_cell))}, which has the median depth, on "
        f"{html(name)}: its contacts as read, and its map as the embedding sees it, after "
        f"{_STEPS[settings.method]}."
    )
    picture = Picture("imputation", "One cell's contact map before and after imputation")
    return ReportPart([Section("imputation", title, text, picture)], {"imputation": figure})


def held_out(findings: Findings) -> ReportPart:
    told, title = findings.metrics.get("imputation"), "The imputed maps, checked"
    if not told or told["held_out_r"] is None:
        return ReportPart([])
    rows = read_rows(findings.run["imputed_held_out.tsv"], HeldOutRow)
    diagonals = np.unique([row.diagonal for row in rows])
    means = np.array([mean_correlations([r for r in rows if r.diagonal == d]) for d in diagonals])
    series = [
        Series("Raw", GREY, diagonals, means[:, 0]),
        Series("Imputed", PALETTE[0], diagonals, means[:, 1]),
    ]
    text = (
        f"<code>imputed.scool</code> has the maps of {counted(told['cells'], 'cell')} in bins of "
        f"{bin_size(told['resolution'])}. To check them, a fifth of the contacts was held out, and "
        "maps were imputed from the rest. Along a diagonal, a cell's imputed map correlates with "
        f"its held-out contacts at a mean r of {told['held_out_r']:.3f}, and its raw map at "
        f"{told['held_out_r_raw']:.3f}. Those contacts are noisy too, so no map could reach 1."
    )
    chart = Lines(title, "Diagonal", "Held-out r", series, dots=True)
    return ReportPart([Section("held_out", title, text, chart)])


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
