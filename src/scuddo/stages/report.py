"""The results for people: the MultiQC report, the plots and the spreadsheet."""

from collections.abc import Sequence
from pathlib import Path

import scuddo.analyses
from scuddo._compute.parallel import together
from scuddo._settings import parse_settings
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.formats.workbook import write_workbook
from scuddo.outputs.report.assemble import write_parts
from scuddo.outputs.report.drawing import house_style, save_pdf
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.page import build_page
from scuddo.outputs.run_files import RunFiles
from scuddo.store.profiles import load_profiles


def report(files: Sequence[Path], out: Path, threads: int = 1) -> None:
    """Write `multiqc_report.html`, `multiqc/`, `plots/` and `cells.xlsx`.

    `files` are the outputs of the stages from cluster on, and `params.yaml`.
    """
    findings = read_findings(files)
    chapters, figures = write_parts(findings, out / "multiqc", out / "plots", threads)

    def write_other_files() -> None:
        with house_style():
            for name, figure in figures.items():
                save_pdf(figure, out / "plots" / name)
        write_workbook(out / "cells.xlsx", "cells", findings.cells)

    page = out / "multiqc_report.html"
    together(write_other_files, lambda: build_page(out / "multiqc", page, chapters), threads)


def read_findings(files: Sequence[Path]) -> Findings:
    run = RunFiles(files)
    return Findings(
        metrics=run.metrics,
        settings=parse_settings(run.params),
        cells=run.cells,
        evidence=read_table(run["k_selection.tsv"]),
        clusters=run.clusters,
        models=load_profiles(run["profiles.npz"]),
        analyses=scuddo.analyses.ANALYSES,
        run=run,
    )
