"""The report's picture of one cell, as it was read and as the embedding sees it."""

import numpy as np
from matplotlib.colors import LogNorm, PowerNorm

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Maps
from scuddo.outputs.report.charts import DIAGNOSTICS, Picture, ReportPart, Section
from scuddo.outputs.report.drawing import log_ticks, panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.heatmaps import draw_map
from scuddo.outputs.report.markup import code, html, shorten

# Larger maps are too large to impute whole, which the method itself never does.
_MOST_BINS = 3000
_DRAWN_BINS = 300
_STEPS = {"scuddo": "resizing, smoothing and diffusion", "refined": "smoothing"}


def example_cell(findings: Findings) -> ReportPart:
    model, settings, layout = findings.models["maps"], findings.settings, findings.layout
    bins, name = layout.bins[model["chromosome"]], shorten(layout.names[model["chromosome"]], 30)
    if max(*layout.bins, settings.map_size or 0) > _MOST_BINS:
        return ReportPart([])
    maps = Maps(bins, np.array([0]), np.array([len(model["example"])]), model["example"])
    if settings.method == "refined":
        from scuddo.embedding.refined.tracks import smoothed_map

        imputed = smoothed_map(maps, 0, settings)
    else:
        from scuddo.embedding.published.method import imputed_map

        with single_threaded():
            imputed = imputed_map(maps, 0, layout.bins, settings).clip(0)
    raw = maps.dense(0)
    raw_top, imputed_top = (float(np.triu(values, 1).max()) or 1.0 for values in (raw, imputed))

    figure, both_axes = panels(2, 2, 4.3, 3.6)
    figure.set_layout_engine("compressed")
    views = (
        ("Before", "Contacts", raw, LogNorm(0.15, max(raw_top, 2))),
        ("After", "Relative value", imputed / imputed_top, PowerNorm(0.3, 0, 1)),
    )
    for axes, (when, unit, values, norm) in zip(both_axes, views, strict=True):
        # Of the pixels that share a dot, the largest is drawn, so that no contact goes unseen.
        starts = np.arange(0, len(values), -(-len(values) // _DRAWN_BINS))
        dots = np.maximum.reduceat(np.maximum.reduceat(values, starts, 0), starts, 1)
        image = draw_map(axes, dots, norm, bins * layout.resolution / 1e6)
        axes.set(title=f"{when} imputation", xlabel=f"{name} (Mb)")
        bar = figure.colorbar(image, ax=axes, label=unit)
        if isinstance(norm, LogNorm):
            log_ticks(bar.ax.yaxis, 1, raw_top)
            bar.ax.set_ylim(bottom=1)
    text = (
        f"Cell {code(shorten(model['example_cell']))}, which has the median depth, on "
        f"{html(name)}: its contacts as read, and its map as the embedding sees it, after "
        f"{_STEPS[settings.method]}."
    )
    picture = Picture("imputation", "One cell's contact map before and after imputation")
    section = Section("imputation", "One cell, imputed", text, picture)
    return ReportPart([section], {"imputation": figure}, DIAGNOSTICS)
