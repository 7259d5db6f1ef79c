"""The parts of the report, in their order, written as MultiQC content and as figures."""

import json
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


def write_parts(findings: Findings, content: Path, plots: Path) -> None:
    """Write a `*_mqc.json` for each section in `content`, and each figure in `plots`."""
    sections = []
    with house_style():
        for make in PARTS:
            part = make(findings)
            images = {name: save_figure(each, plots / name) for name, each in part.figures.items()}
            sections += [custom_content(each, images) for each in part.sections]
    # MultiQC sorts a module's sections by name, so a number leads the name.
    for number, section in enumerate(sections, 1):
        section["section_name"] = f"{number}. {section['section_name']}"
        write_text(content / f"{section['id']}_mqc.json", json.dumps(section) + "\n")
