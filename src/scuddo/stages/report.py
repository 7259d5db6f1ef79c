"""The results for people: the MultiQC report, the plots and the spreadsheet."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scuddo._settings import parse_settings
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.markers import read_regions
from scuddo.outputs.report.assemble import all_parts
from scuddo.outputs.report.builder import started
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.writing import written
from scuddo.outputs.run_files import RunFiles
from scuddo.store.profiles import load_profiles


def report(files: Sequence[Path], out: Path, threads: int | None = None) -> None:
    """Write `multiqc_report.html`, `multiqc/`, `plots/` and `cells.xlsx`.

    `files` are the outputs of the cluster and pool stages, and `params.yaml`.
    """
    findings = read_findings(files)
    with ThreadPoolExecutor(1) as waiter, started(threads) as (build, helper):
        with written(findings, all_parts, out / "multiqc", out / "plots", helper) as finish:
            page = waiter.submit(build, out / "multiqc", out / "multiqc_report.html")
            finish()
        from scuddo.outputs.formats.workbook import write_workbook

        write_workbook(out / "cells.xlsx", "cells", findings.cells)
        page.result()


def read_findings(files: Sequence[Path]) -> Findings:
    run = RunFiles(files)
    return Findings(
        metrics=run.metrics,
        settings=parse_settings(run.params),
        cells=run.cells,
        evidence=read_table(run["k_selection.tsv"]),
        clusters=run.clusters,
        profiles=load_profiles(run["profiles.npz"]),
        regions=read_regions(run["markers.bedpe"]),
        run=run,
    )
