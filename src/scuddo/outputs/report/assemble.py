"""The parts of the report, in chapters, written as MultiQC content and as figures."""

import json
from collections import Counter
from pathlib import Path

from scuddo.outputs.report.content import custom_content
from scuddo.outputs.report.drawing import house_style, save_figure
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.sections.agreement import agreement
from scuddo.outputs.report.sections.clusters import clusters
from scuddo.outputs.report.sections.compartments import compartments
from scuddo.outputs.report.sections.domains import domains
from scuddo.outputs.report.sections.embedding import embedding
from scuddo.outputs.report.sections.identity import identity
from scuddo.outputs.report.sections.imputation import held_out, imputation, stress
from scuddo.outputs.report.sections.loci import loci
from scuddo.outputs.report.sections.markers import markers
from scuddo.outputs.report.sections.methods import methods
from scuddo.outputs.report.sections.pooled import pooled
from scuddo.outputs.report.sections.quality import quality
from scuddo.outputs.report.sections.record import record
from scuddo.outputs.report.sections.scales import scales
from scuddo.outputs.report.sections.summary import summary
from scuddo.store.atomic import write_text

PARTS = (
    summary,
    identity,
    quality,
    embedding,
    clusters,
    agreement,
    scales,
    pooled,
    markers,
    loci,
    compartments,
    domains,
    imputation,
    held_out,
    stress,
    record,
    methods,
)


# The reader's questions in order, each with the anchors of its sections.
CHAPTERS = {
    "Did it work?": "summary embedding",
    "Which groups are there?": "clusters tree splits continua labels batches",
    "What are they?": "overview names genes submarkers states markers distances",
    "Their maps": "pooled differences compartments switches domains boundaries imputation held_out",
    "Quality of the cells": "ranks depth dropped cis decay ranges",
    "Methods": "methods scales bands k stress readings settings software",
}
_PLACES = {
    anchor: (chapter, place)
    for chapter, anchors in enumerate(CHAPTERS.values(), 1)
    for place, anchor in enumerate(anchors.split())
}


def write_parts(findings: Findings, content: Path, plots: Path) -> None:
    """Write a `*_mqc.json` for each section in `content`, and each figure in `plots`.

    A section that `CHAPTERS` does not list follows the one that was made before it.
    """
    placed, place = [], (1, 0)
    with house_style():
        for make in PARTS:
            part = make(findings)
            images = {name: save_figure(each, plots / name) for name, each in part.figures.items()}
            for section in part.sections:
                place = _PLACES.get(section.anchor, place)
                placed.append((place, custom_content(section, images)))
    counts = Counter[int]()
    for (chapter, _), written in sorted(placed, key=lambda each: each[0]):
        counts[chapter] += 1
        # MultiQC sorts sections by name, so a number leads the name.
        written["section_name"] = f"{chapter}.{counts[chapter]} {written['section_name']}"
        write_text(content / f"{written['id']}_mqc.json", json.dumps(written) + "\n")
