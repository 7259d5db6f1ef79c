"""The report's picture of each group's compartments, and its table of switches."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure

from scuddo._genome.maps import Array
from scuddo.analyses.compartments.switches import SwitchRow
from scuddo.biology.intervals import NO_GENES
from scuddo.outputs.report.charts import MAPS, Picture, ReportPart, Section
from scuddo.outputs.report.colours import BLUE, RED
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, html, number, shorten, table
from scuddo.outputs.report.sections.overview import described_groups, some_genes

_CHROMOSOMES, _ROWS, _MOST_GROUPS = 2, 16, 20
_GUIDES = {"genes": "gene density", "track": "your track"}


def compartment_sections(findings: Findings) -> ReportPart:
    summary = findings.metrics["description"]["compartments"]
    layout = findings.layout.at(summary["resolution"])
    by_group = findings.models["compartments"]["tracks"][:-1]
    parts = zip(layout.names, np.split(by_group, np.cumsum(layout.bins)[:-1], axis=1), strict=True)
    tracks = {name: values for name, values in parts if np.isfinite(values).any()}
    if not tracks:
        return ReportPart([])
    switches = findings.rows("compartment_switches.tsv", SwitchRow)
    counts = Counter(row.chrom for row in switches)
    shown = sorted(tracks, key=lambda name: (-counts[name], -tracks[name].shape[1]))[:_CHROMOSOMES]

    if summary["oriented_by"] and not set(shown) & set(summary["unoriented"]):
        guide = _GUIDES[summary["oriented_by"]]
        sign = f"Red is A, the active compartment, and blue is B, as oriented by {guide}."
    else:
        sign = (
            "The tracks are <b>unoriented</b>: on each chromosome, red may be A or B. Give "
            "<code>--genes</code> or <code>--compartment-track</code> to tell which."
        )
    text = (
        f"The compartments of each {findings.group_noun} on {html(' and '.join(shown))}, in bins "
        f"of {bin_size(layout.resolution)}. {sign} {'Black bars mark switches. ' * bool(switches)}"
        "The files <code>pooled/*.compartments.bedGraph</code> hold every chromosome."
    )
    picture = Picture("compartments", "Compartment tracks")
    sections = [Section("compartments", "Compartments", text, picture)]
    if switches:
        sections.append(_switches(findings, switches))
    figure = _plot(findings, {name: tracks[name] for name in shown}, switches)
    return ReportPart(sections, {"compartments": figure}, MAPS)


def _plot(findings: Findings, tracks: dict[str, Array], switches: list[SwitchRow]) -> Figure:
    """One panel for each chromosome, with the groups' tracks below each other."""
    groups = list(described_groups(findings).items())[:_MOST_GROUPS]
    step = findings.metrics["description"]["compartments"]["resolution"] / 1e6
    figure, places = panels(len(tracks), len(tracks), 10 / len(tracks), 0.9 + 0.5 * len(groups))
    for axes, (name, values) in zip(places, tracks.items(), strict=True):
        edges = np.arange(values.shape[1] + 1) * step
        heights = np.nan_to_num(values * 0.42 / max(np.nanquantile(np.abs(values), 0.99), 1e-9))
        for row, (label, _) in enumerate(groups):
            for colour, limits in ((RED, (0, 0.45)), (BLUE, (-0.45, 0))):
                tops = row - np.r_[heights[row], 0].clip(*limits)
                axes.fill_between(edges, row, tops, step="post", color=colour, linewidth=0)
            spans = [
                (r.start, r.end) for r in switches if (r.chrom, str(r.cluster)) == (name, label)
            ]
            if spans:
                starts, ends = np.array(spans).T / 1e6
                axes.hlines([row + 0.47] * len(spans), starts, ends, colors="black", lw=2)
        titles = [group.title for _, group in groups] if axes is places[0] else []
        axes.set_yticks(range(len(titles)), titles)
        axes.set(
            xlim=(0, edges[-1]),
            ylim=(len(groups) - 0.4, -0.6),
            xlabel=f"{shorten(name, 30)} (Mb)",
        )
    return figure


def _switches(findings: Findings, switches: list[SwitchRow]) -> Section:
    groups, listed = described_groups(findings), Counter[str]()
    rows = []
    for row in sorted(switches, key=lambda switch: switch.q_value):
        listed[label := str(row.cluster)] += 1
        if listed[label] <= max(1, _ROWS // len(groups)):
            rows.append(row)
    rows.sort(key=lambda switch: list(groups).index(str(switch.cluster)))
    header = [
        findings.group_noun.capitalize(),
        "Chromosome",
        "Region (Mb)",
        "Is in",
        "Value",
        "In the rest",
    ]
    header += ["Genes"] * any(row.genes != NO_GENES for row in rows)
    texts = [
        [
            groups[str(row.cluster)].key,
            shorten(row.chrom, 30),
            f"{row.start / 1e6:.7g} to {row.end / 1e6:.7g}",
            row.compartment,
            number(row.value, ".2f"),
            number(row.value_rest, ".2f"),
            "" if row.genes == NO_GENES else some_genes(row.genes.split(",")),
        ][: len(header)]
        for row in rows
    ]
    text = (
        f"Regions that are in one compartment in a {findings.group_noun}, and in the other in the "
        "rest, where the single cells' own A/B scores confirm that. These are the clearest of "
        f"{len(switches):,} in <code>compartment_switches.tsv</code>."
    )
    return Section("switches", "Compartments that switch", text, table(header, texts, (0, 1, 3, 6)))
