"""The parts of the report in their order, as custom content and as figures."""

import json
from pathlib import Path

from scuddo.io.atomic import write_text
from scuddo.report.content import custom_content
from scuddo.report.drawing import house_style, save_figure
from scuddo.report.findings import Findings
from scuddo.report.sections.agreement import agreement
from scuddo.report.sections.clusters import clusters
from scuddo.report.sections.embedding import embedding
from scuddo.report.sections.imputation import imputation, stress
from scuddo.report.sections.markers import markers
from scuddo.report.sections.methods import methods
from scuddo.report.sections.pooled import pooled
from scuddo.report.sections.quality import quality
from scuddo.report.sections.record import record
from scuddo.report.sections.summary import summary

_PARTS = (
    summary,
    quality,
    embedding,
    clusters,
    agreement,
    pooled,
    markers,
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
