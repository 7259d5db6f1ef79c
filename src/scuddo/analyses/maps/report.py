"""The report's pictures of each group's pseudobulk map, and of its decay with distance."""

import numpy as np

from scuddo._messages.wording import counted
from scuddo.outputs.report.charts import MAPS, QUALITY, Lines, Picture, ReportPart, Section, Series
from scuddo.outputs.report.drawing import log_ticks
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.heatmaps import draw_map, log_range, map_panels, mirrored
from scuddo.outputs.report.markup import bin_size, html, shorten
from scuddo.outputs.report.sections.overview import described_groups

_FEWEST_BANDS = 6


def pseudobulk_maps(findings: Findings) -> ReportPart:
    model, noun = findings.models["maps"], findings.group_noun
    name = shorten(findings.layout.names[model["chromosome"]], 30)
    step = model["factor"] * findings.layout.resolution
    totals = np.triu(model["maps"], 1).sum(axis=(1, 2)).clip(1e-9)
    maps = np.stack([mirrored(upper) for upper in model["maps"]]) * (1e6 / totals[:, None, None])
    norm = log_range(maps)

    figure, all_axes = map_panels(len(maps))
    groups = list(described_groups(findings).values())
    for axes, group, values in zip(all_axes, groups, maps, strict=False):
        image = draw_map(axes, values, norm, len(values) * step / 1e6)
        axes.set(
            title=f"{shorten(group.title, 18)}: {counted(group.metrics['cells'], 'cell')}",
            xlabel=f"{name} (Mb)",
        )
    bar = figure.colorbar(image, ax=all_axes, label="Contacts per million", aspect=25)
    log_ticks(bar.ax.yaxis, norm.vmin or 1, norm.vmax or 1)

    has_markers = findings.models["markers"]["telling_chromosome"] is not None
    reason = f"where the {noun}s differ most" if has_markers else "the longest chromosome"
    text = (
        f"The contacts of each {noun}'s cells added up, on {html(name)}, {reason}, in bins of "
        f"{bin_size(step)}. Each map is scaled to a million off-diagonal contacts. The "
        f"files <code>pooled/{noun}_*.mcool</code> hold the whole genome at every resolution from "
        f"{bin_size(findings.metrics['description']['stored_resolution'])} up, balanced."
    )
    if len(maps) < len(groups):
        text += f" Shown are the first {len(maps)} of the {len(groups)} {noun}s."
    picture = Picture("pooled_maps", f"Pseudobulk contact maps of {name}")
    section = Section("pooled", "Pseudobulk maps", text, picture)
    return ReportPart([section], {"pooled_maps": figure}, MAPS)


def decay_curves(findings: Findings) -> ReportPart:
    model = findings.models["maps"]
    # The farthest bands are the tips of the longest chromosomes, with too few pixels to go by.
    distances = model["decay_distances"] / 1e6
    distances = distances[: max(len(distances) - 2, _FEWEST_BANDS)]
    curves = zip(
        described_groups(findings).values(), model["decay"][:, : len(distances)], strict=True
    )
    series = [
        Series(group.plain_title, group.colour, distances[decay > 0], decay[decay > 0])
        for group, decay in curves
        if decay.any()
    ]
    if not series:
        return ReportPart([])
    text = (
        "How likely a contact is to fall on one given pair of bins, by their distance, in each "
        f"{findings.group_noun}. A shoulder at 2 to 12 Mb is typical of condensed, mitotic "
        "chromosomes."
    )
    titles = ("Contact probability", "Distance (Mb)", "Probability")
    chart = Lines(*titles, series, log_x=True, log_y=True, dots=len(distances) < 3)
    return ReportPart([Section("decay", "Contacts by distance", text, chart)], chapter=QUALITY)
