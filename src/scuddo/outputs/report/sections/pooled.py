"""Each cluster's pseudobulk contact map."""

import numpy as np

from scuddo._messages.wording import counted
from scuddo.outputs.report.charts import Picture, ReportPart, Section
from scuddo.outputs.report.drawing import log_ticks
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.heatmaps import draw_map, log_range, map_panels, mirrored
from scuddo.outputs.report.markup import bin_size, html, shorten
from scuddo.outputs.report.sections.identity import groups, noun


def pooled(findings: Findings) -> ReportPart:
    profiles = findings.profiles
    name = shorten(profiles.layout.names[profiles.shown], 30)
    step = profiles.factor * profiles.layout.resolution
    uppers = profiles.maps
    totals = np.triu(uppers, 1).sum(axis=(1, 2)).clip(1e-9)
    maps = np.stack([mirrored(each) for each in uppers]) * (1e6 / totals[:, None, None])
    norm = log_range(maps)

    figure, places = map_panels(len(maps))
    described, kind = list(groups(findings).values()), noun(findings)
    for n, (axes, group) in enumerate(zip(places, described, strict=False)):
        image = draw_map(axes, maps[n], norm, len(maps[n]) * step / 1e6)
        axes.set(
            title=f"{shorten(group.title, 18)}: {counted(group.facts['cells'], 'cell')}",
            xlabel=f"{name} (Mb)",
        )
    bar = figure.colorbar(image, ax=places, label="Contacts per million", aspect=25)
    log_ticks(bar.ax.yaxis, norm.vmin or 1, norm.vmax or 1)

    why = f"where the {kind}s differ most" if findings.regions else "the longest chromosome"
    text = (
        f"The contacts of each {kind}'s cells added up, on {html(name)}, {why}, in bins of "
        f"{bin_size(step)}. Each map is scaled to a million off-diagonal contacts. The "
        f"files <code>pooled/{kind}_*.mcool</code> hold the whole genome at every resolution from "
        f"{bin_size(findings.metrics['description']['stored_resolution'])} up, balanced."
    )
    if len(maps) < len(described):
        text += f" Shown are the first {len(maps)} of the {len(described)} {kind}s."
    picture = Picture("pooled_maps", f"Pseudobulk contact maps of {name}")
    return ReportPart(
        [Section("pooled", "Pseudobulk maps", text, picture)], {"pooled_maps": figure}
    )
