"""The parts of the report in their order, as custom content and as figures."""

import json
from pathlib import Path

from scuddo.outputs.report.content import custom_content
from scuddo.outputs.report.drawing import house_style, save_figure
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.sections.agreement import agreement
from scuddo.outputs.report.sections.clusters import clusters
from scuddo.outputs.report.sections.compartments import compartments
from scuddo.outputs.report.sections.embedding import embedding
from scuddo.outputs.report.sections.identity import identity
from scuddo.outputs.report.sections.imputation import imputation, stress
from scuddo.outputs.report.sections.markers import markers
from scuddo.outputs.report.sections.methods import methods
from scuddo.outputs.report.sections.pooled import pooled
from scuddo.outputs.report.sections.quality import quality
from scuddo.outputs.report.sections.record import record
from scuddo.outputs.report.sections.summary import summary
from scuddo.store.atomic import write_text

_PARTS = (
    summary,
    identity,
    quality,
    embedding,
    clusters,
    agreement,
    pooled,
    markers,
    compartments,
    imputation,
    stress,
    record,
    methods,
)


def write_content(findings: Findings, content: Path, plots: Path) -> None:
    """Write a `*_mqc.json` for each section in `content`, and each figure in `plots`."""
    number = 0
    with house_style():
        for make in _PARTS:
            part = make(findings)
            images = {name: save_figure(each, plots / name) for name, each in part.figures.items()}
            for section in part.sections:
                number += 1
                text = json.dumps(custom_content(section, number, images), allow_nan=False)
                write_text(content / f"scuddo_{section.anchor}_mqc.json", text + "\n")
