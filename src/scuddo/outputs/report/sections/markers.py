"""The regions and distances that set each cluster apart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from scipy.ndimage import gaussian_filter

from scuddo._maps import Array
from scuddo.outputs.report.charts import Lines, Picture, ReportPart, Section, Series
from scuddo.outputs.report.colours import GREY
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.heatmaps import draw_map, map_panels, mirrored
from scuddo.outputs.report.markup import folded, note, number, shorten, table
from scuddo.outputs.report.sections.identity import Group, groups, noun, some_genes
from scuddo.store.rows import NONE, RegionRow

_FIRST, _LISTED, _MOST_ROWS = 3, 15, 400
_FEW_CLUSTERS = 8
_PRIOR_CONTACTS = 5.0
# Bins shown on either side of a region.
_MARGIN = 12
_HEADER = (
    "Rank",
    "Chromosome",
    "Region 1 (Mb)",
    "Region 2 (Mb)",
    "Fold change",
    "Score",
    "Cells with a contact",
    "Among the rest",
    "Genes",
)
_WORDS = (0, 2, 9)


def markers(findings: Findings) -> ReportPart:
    sections, figures, described, kind = [], {}, groups(findings), noun(findings)
    if findings.regions:
        held_out = "Each region is tested with the cells sorted by the rest of the genome. "
        text = (
            f"Pairs of regions that touch more often in a {kind} than in all other cells (or less "
            "often, if the fold change is under 1), allowing for depth and for the decay of "
            "contacts with distance. The score is the difference in standard errors, with cells "
            f"as replicates. {held_out * (kind == 'cluster')}Differences in copy number show here "
            "too. <code>markers.bedpe</code> has the full list."
        )
        sections.append(
            Section("markers", "Distinguishing regions", text, _tables(findings, described))
        )
    drawn = list(described)[: len(findings.profiles.maps[findings.profiles.shown]) - 1]
    if firsts := [r for r in findings.regions if r.rank == 1 and str(r.cluster) in drawn]:
        figures["markers"] = _figure(findings, firsts)
        text = (
            f"The surroundings of each {kind}'s first region, which is boxed. Red marks more "
            "contacts than the other cells have at that distance, and blue fewer. Sparse maps are "
            "smoothed for display, and the main diagonal is grey."
        )
        picture = Picture("markers", "Each cluster's contacts against those of the other cells")
        sections.append(Section("differences", "Where the maps differ", text, picture))
    if distances := _distances(findings):
        sections.append(distances)
    return ReportPart(sections, figures)


def _row(region: RegionRow, group: Group) -> list[str]:
    """The genes that mark the group come first among those in the two regions."""
    inside = dict.fromkeys(f"{region.genes1},{region.genes2}".split(","))
    genes = dict.fromkeys([*(g for g in group.facts["first_genes"] if g in inside), *inside])
    return [
        group.key,
        str(region.rank),
        shorten(region.chrom1, 30),
        f"{region.start1 / 1e6:.7g} to {region.end1 / 1e6:.7g}",
        f"{region.start2 / 1e6:.7g} to {region.end2 / 1e6:.7g}",
        number(2**region.log2_fold_change, ".2f"),
        number(region.score, ".1f"),
        f"{region.detected:.0%}",
        f"{region.detected_rest:.0%}",
        some_genes([name for name in genes if name != NONE], 4),
    ]


def _tables(findings: Findings, described: dict[str, Group]) -> str:
    has_genes = bool(findings.metrics["description"]["genes"])
    header = [noun(findings).capitalize(), *_HEADER][: len(_HEADER) + has_genes]

    def of_ranks(low: int, high: int) -> list[list[str]]:
        regions = (r for r in findings.regions if low < r.rank <= high)
        return [_row(r, described[str(r.cluster)])[: len(header)] for r in regions]

    first, last = (
        _FIRST if len(described) <= _FEW_CLUSTERS else 1,
        min(_LISTED, _MOST_ROWS // len(described)),
    )
    body: str = table(header, of_ranks(0, first), _WORDS)
    if more := of_ranks(first, last):
        body += folded(f"Ranks {first + 1} to {last}", table(header, more, _WORDS))
    if none := [group.title for group in described.values() if not group.facts["marker_regions"]]:
        body += note(f"No region differs clearly in: {', '.join(none)}.")
    return body


def _log_ratio(target: Array, rest: Array, blur: float) -> Array:
    """log2 of a cluster's contacts over the other cells', each as a share of its distance."""
    steps = np.abs(np.subtract.outer(*(np.arange(len(target)),) * 2))
    bands = np.round(4 * np.log2(steps + 1)).astype(int)
    ours, theirs = (np.bincount(bands.ravel(), each.ravel())[bands] for each in (target, rest))
    # The deeper side is scaled down, so that the prior weighs the same on both.
    common = np.minimum(ours, theirs) * (steps > 0)
    prior = _PRIOR_CONTACTS / max(1, 4 * np.pi * blur**2)
    target, rest = (
        gaussian_filter(each * common / total.clip(1e-9), blur) + prior
        for each, total in ((target, ours), (rest, theirs))
    )
    ratio: Array = np.log2(target / rest)
    return ratio


def _draw(axes: Axes, findings: Findings, first: RegionRow) -> AxesImage:
    profiles = findings.profiles
    maps = profiles.maps[profiles.layout.names.index(first.chrom1)]
    known = groups(findings)
    target, step = (
        mirrored(maps[list(known).index(str(first.cluster))]),
        profiles.factor * profiles.layout.resolution,
    )
    # Enough blur for a spot at the region's distance to gather some tens of contacts.
    typical = np.diagonal(target, max(first.distance // step, 4)).sum() / len(target)
    blur = np.clip(np.sqrt(2 / max(typical, 1e-9)), 0.3, 2)
    blur = max(blur, (first.end1 - first.start1) / step / 5)
    ratio = _log_ratio(target, (mirrored(maps[-1]) - target).clip(0), blur)
    np.fill_diagonal(ratio, np.nan)
    axes.set_facecolor(GREY)
    length, margin = len(target) * step / 1e6, _MARGIN * step / 1e6
    image = draw_map(axes, ratio, Normalize(-1.5, 1.5), length, "RdBu_r")

    top, bottom, left, right = np.array([first.start1, first.end1, first.start2, first.end2]) / 1e6
    axes.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, linewidth=1.3))
    span = min(right - top + 2 * margin, length)
    start = np.clip(top - margin, 0, length - span)
    axes.set(xlim=(start, start + span), ylim=(start + span, start))
    axes.set(title=known[str(first.cluster)].title, xlabel=f"{shorten(first.chrom1, 30)} (Mb)")
    return image


def _figure(findings: Findings, firsts: list[RegionRow]) -> Figure:
    figure, places = map_panels(len(firsts))
    images = [_draw(axes, findings, first) for axes, first in zip(places, firsts, strict=True)]
    figure.colorbar(images[0], ax=places, label=f"log2 ({noun(findings)} / other cells)", aspect=25)
    return figure


def _distances(findings: Findings) -> Section | None:
    step, series = findings.profiles.layout.resolution, []
    for label, group in groups(findings).items():
        points = sorted(
            ((row.distance_from * (row.distance_to - step)) ** 0.5 / 1e6, row.log2_fold_change)
            for row in findings.profiles.distances
            if str(row.cluster) == label
        )
        if points:
            # MultiQC exports these names as bare CSV, so only plain characters pass.
            name = group.title if noun(findings) == "cluster" else group.facts["file"]
            series.append(Series(name, group.colour, *np.array(points).T))
    if not series:
        return None
    title = "Distinguishing distances"
    text = (
        f"A {noun(findings)}'s share of contacts at each distance, against that of all other "
        "cells: above 0 it has more. <code>marker_distances.tsv</code> ranks the distances."
    )
    chart = Lines(title, "Distance (Mb)", "log2 fold change", series, log_x=True, dots=True)
    return Section("distances", title, text, chart)
