"""Copy number in the report: the heat map, and tables of the clones and the amplifications."""

from typing import Any

from scuddo._messages.wording import some
from scuddo.analyses.copy_number.heatmap import SIZE, Strip, draw_heatmap
from scuddo.analyses.copy_number.rows import NEUTRAL, AmplificationRow, SegmentRow
from scuddo.biology.intervals import NO_GENES
from scuddo.outputs.report.charts import IDENTITY, Picture, ReportPart, Section
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, html, note, number, shorten, table
from scuddo.outputs.report.sections.overview import described_groups, some_genes

_CHAPTER = "Copy number"
_MOST_ROWS, _MOST_CHANGES = 30, 8


def copy_number_sections(findings: Findings) -> ReportPart:
    """Return the heat map and its tables, or one sentence for a study without changes."""
    summary = findings.metrics["description"].get("copy_number")
    if not summary:
        return ReportPart([])
    if not summary["has_changes"]:
        text = "No clones, amplifications, or gains or losses on the autosomes were found"
        if summary["normal_group"] is None:
            text += ", though without normal cells a change that all cells share is seen only if "
            text += "it is large or strong"
        # One sentence needs no chapter of its own.
        sentence = Section("copy_number", _CHAPTER, "", note(f"{text}."))
        return ReportPart([sentence], chapter=IDENTITY)

    model = findings.models["copy_number"]
    figure, (axes,) = panels(1, 1, *SIZE)
    clones = [str(clone) for clone in range(1, model["drawn_clone"].max() + 2)]
    names = [group.title for group in described_groups(findings).values()]
    draw_heatmap(
        axes,
        model["drawn_ratios"],
        {name: model[f"window_{name}"] for name in ("chrom", "start", "end", "amplification")},
        Strip("clone", clones, model["drawn_clone"]),
        Strip(findings.group_column or "", names, model["drawn_group"]),
    )
    drawn, kept = len(model["drawn_ratios"]), len(findings.clusters.cells)
    text = (
        f"Each row is a cell, in windows of about {bin_size(summary['window'])}. Red is a gain and "
        "blue a loss, and a triangle marks a focal amplification. The values are ratios to the "
        f"cell's median, as ploidy cannot be known. {_baseline(summary)}"
    )
    if peaks := summary["masked_peaks"]:
        text += f" Masked as probable repeats, being high in all cells alike: {html(some(peaks))}."
    text += f" Shown are {drawn:,} of the {kept:,} cells." * (drawn < kept)
    picture = Picture("copy_number", "Heat map of copy number, with a row for each cell")
    sections = [
        Section("copy_number", "Copy number of each cell", text, picture),
        _changes(findings),
    ]
    if summary["amplifications"]:
        sections.append(_amplifications(findings))
    return ReportPart(sections, {"copy_number": figure}, _CHAPTER)


def _baseline(summary: dict[str, Any]) -> str:
    if summary["normal_group"] is not None:
        return f"The baseline is the group {html(shorten(summary['normal_group'], 30))}."
    source = "an even genome"
    if len(summary["clones"]) > 1:
        source = f"the flattest clone, {summary['baseline_clone']}, set against an even genome"
    return (
        f"No <code>--normal-group</code> was used, so the baseline is {source}. Changes that all "
        "cells share are then seen only if they are large or strong."
    )


def _changes(findings: Findings) -> Section:
    """Return the table of the longest gains and losses of each clone and each described group."""
    summary, noun = findings.metrics["description"]["copy_number"], findings.group_noun
    called: dict[tuple[bool, str], list[SegmentRow]] = {}
    for row in findings.rows("segments.tsv", SegmentRow):
        if row.call != NEUTRAL:
            called.setdefault((row.kind == "clone", row.group), []).append(row)
    entries = [
        (f"Clone {clone['clone']}", clone, called.get((True, f"clone_{clone['clone']}"), []))
        for clone in summary["clones"]
    ]
    entries += [
        (group.key, group.metrics, called.get((False, label), []))
        for label, group in described_groups(findings).items()
    ]
    rows = [
        [
            title,
            f"{metrics['cells']:,}",
            f"{metrics['changed_share']:.0%}",
            *(
                _longest([row for row in segments if (row.ratio > 1) == is_gain])
                for is_gain in (True, False)
            ),
        ]
        for title, metrics, segments in entries[:_MOST_ROWS]
    ]
    text = (
        f"The longest segments that are called in each clone and each {noun}, in Mb and with their "
        "ratios. All are in <code>copy_number/segments.tsv</code>, and IGV opens "
        "<code>copy_number/segments.seg</code>."
    )
    header = ["", "Cells", "Autosomes changed", "Gains", "Losses"]
    return Section("copy_number_segments", "Gains and losses", text, table(header, rows, (0, 3, 4)))


def _longest(segments: list[SegmentRow]) -> str:
    ranked = sorted(segments, key=lambda row: row.start - row.end)
    return some((f"{_megabases(row)} ({row.ratio:.1f})" for row in ranked), _MOST_CHANGES)


def _megabases(row: SegmentRow | AmplificationRow) -> str:
    return f"{shorten(row.chrom, 30)}:{row.start / 1e6:.0f}-{row.end / 1e6:.0f}"


def _amplifications(findings: Findings) -> Section:
    amplifications = findings.rows("amplifications.tsv", AmplificationRow)
    header = ["Region (Mb)", "Cells that carry it", "Their median ratio", "Highest"]
    header += ["Genes"] * any(row.genes != NO_GENES for row in amplifications)
    rows = [
        [
            _megabases(row),
            f"{row.cells:,} ({row.share:.0%})",
            number(row.ratio, ".1f"),
            number(row.highest_ratio, ".1f"),
            "" if row.genes == NO_GENES else some_genes(row.genes.split(","), 30),
        ][: len(header)]
        for row in amplifications[:_MOST_ROWS]
    ]
    text = (
        "<code>copy_number/amplifications.tsv</code> lists them, and "
        "<code>copy_number/amplification_cells.tsv</code> the cells that carry each. Coverage "
        "does not tell whether an amplicon is extrachromosomal."
    )
    text += " Give <code>--genes</code> to list the genes." * ("Genes" not in header)
    return Section("amplifications", "Focal amplifications", text, table(header, rows, (0, 4)))


def method_sentences(findings: Findings) -> list[str]:
    """Return the sentences on copy number for the methods paragraph."""
    summary = findings.metrics["description"].get("copy_number")
    if not summary:
        return []
    baseline = "the flattest clone and an even genome"
    if summary["normal_group"] is not None:
        baseline = "a group of normal cells"
    sentences = [
        "Copy number was estimated from the contact ends in bins of "
        f"{bin_size(summary['resolution'])}, relative to {baseline}, and segmented by piecewise "
        "constant fitting (Nilsen et al., 2012). "
        "Clones were proposed on a random half of each cell's contacts and tested on the other."
    ]
    if summary["corrected_segments"]:
        sentences.append(
            "Regions and genes were tested against the contacts expected from the dosage of their "
            "segments, and those that span a breakpoint were left out."
        )
    return sentences
