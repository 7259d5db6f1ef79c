"""Each group's A and B compartments, and the regions that switch."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure

from scuddo._genome.maps import Array
from scuddo.outputs.markers import read_rows
from scuddo.outputs.report.charts import Picture, ReportPart, Section
from scuddo.outputs.report.colours import BLUE, RED
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, html, number, shorten, table
from scuddo.outputs.report.sections.identity import groups, noun, some_genes
from scuddo.store.profiles import DRAWN_GROUPS
from scuddo.store.rows import NONE, SwitchRow

_CHROMOSOMES, _ROWS = 2, 16
_GUIDES = {"genes": "gene density", "track": "your track"}


def compartments(findings: Findings) -> ReportPart:
    profiles, told = findings.profiles, findings.metrics["description"]["compartments"]
    layout = profiles.layout.at(profiles.track_resolution)
    parts = np.split(profiles.tracks[:-1], np.cumsum(layout.bins)[:-1], axis=1)
    tracks = {
        n: each for n, each in zip(layout.names, parts, strict=True) if np.isfinite(each).any()
    }
    if not tracks:
        return ReportPart([])
    switches = read_rows(findings.run["compartment_switches.tsv"], SwitchRow)
    counts = Counter(row.chrom for row in switches)
    shown = sorted(tracks, key=lambda name: (-counts[name], -tracks[name].shape[1]))[:_CHROMOSOMES]

    if told["oriented_by"] and not set(shown) & set(told["unoriented"]):
        guide = _GUIDES[told["oriented_by"]]
        sign = f"Red is A, the active compartment, and blue is B, as {guide} tells."
    else:
        sign = (
            "The tracks are <b>unoriented</b>: on each chromosome, red may be A or B. Give "
            "<code>--genes</code> or <code>--compartment-track</code> to tell which."
        )
    text = (
        f"The compartments of each {noun(findings)} on {html(' and '.join(shown))}, in bins of "
        f"{bin_size(layout.resolution)}. {sign} {'Black bars mark switches. ' * bool(switches)}"
        "The files <code>pooled/*.compartments.bedGraph</code> hold every chromosome."
    )
    picture = Picture("compartments", "Compartment tracks")
    sections = [Section("compartments", "Compartments", text, picture)]
    if switches:
        sections.append(_switches(findings, switches))
    return ReportPart(
        sections, {"compartments": _plot(findings, {n: tracks[n] for n in shown}, switches)}
    )


def _plot(findings: Findings, tracks: dict[str, Array], switches: list[SwitchRow]) -> Figure:
    """One panel for each chromosome, with the groups' tracks below each other."""
    described, step = (
        list(groups(findings).items())[:DRAWN_GROUPS],
        findings.profiles.track_resolution / 1e6,
    )
    figure, places = panels(len(tracks), len(tracks), 10 / len(tracks), 0.9 + 0.5 * len(described))
    for axes, (name, values) in zip(places, tracks.items(), strict=True):
        edges = np.arange(values.shape[1] + 1) * step
        heights = np.nan_to_num(values * 0.42 / max(np.nanquantile(np.abs(values), 0.99), 1e-9))
        for row, (label, _) in enumerate(described):
            for colour, limits in ((RED, (0, 0.45)), (BLUE, (-0.45, 0))):
                tops = row - np.r_[heights[row], 0].clip(*limits)
                axes.fill_between(edges, row, tops, step="post", color=colour, linewidth=0)
            spans = [
                (r.start, r.end) for r in switches if (r.chrom, str(r.cluster)) == (name, label)
            ]
            if spans:
                starts, ends = np.array(spans).T / 1e6
                axes.hlines([row + 0.47] * len(spans), starts, ends, colors="black", lw=2)
        titles = [group.title for _, group in described] if axes is places[0] else []
        axes.set_yticks(range(len(titles)), titles)
        axes.set(
            xlim=(0, edges[-1]),
            ylim=(len(described) - 0.4, -0.6),
            xlabel=f"{shorten(name, 30)} (Mb)",
        )
    return figure


def _switches(findings: Findings, switches: list[SwitchRow]) -> Section:
    described, listed = groups(findings), Counter[str]()
    rows = []
    for row in sorted(switches, key=lambda each: each.q_value):
        listed[label := str(row.cluster)] += 1
        if listed[label] <= max(1, _ROWS // len(described)):
            rows.append(row)
    rows.sort(key=lambda each: list(described).index(str(each.cluster)))
    header = [
        noun(findings).capitalize(),
        "Chromosome",
        "Region (Mb)",
        "Is in",
        "Value",
        "In the rest",
    ]
    header += ["Genes"] * any(row.genes != NONE for row in rows)
    texts = [
        [
            described[str(row.cluster)].key,
            shorten(row.chrom, 30),
            f"{row.start / 1e6:.7g} to {row.end / 1e6:.7g}",
            row.compartment,
            number(row.value, ".2f"),
            number(row.value_rest, ".2f"),
            "" if row.genes == NONE else some_genes(row.genes.split(",")),
        ][: len(header)]
        for row in rows
    ]
    text = (
        f"Regions that are in one compartment in a {noun(findings)}, and in the other in the "
        "rest, where the single cells' own A/B scores bear that out. These are the clearest of "
        f"{len(switches):,} in <code>compartment_switches.tsv</code>."
    )
    return Section("switches", "Compartments that switch", text, table(header, texts, (0, 1, 3, 6)))
