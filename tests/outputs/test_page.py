"""The report as MultiQC builds it and Chromium shows it."""

import logging
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import openpyxl
import pytest
from PIL import Image

import scuddo
from scuddo.outputs.report.assemble import write_parts
from scuddo.outputs.report.findings import MOST_POINTS
from scuddo.outputs.report.page import build_page
from scuddo.stages.report import read_findings, report
from tests.outputs.support import HOSTILE, stage_files

pytestmark = pytest.mark.slow

SECTIONS = (
    "summary embedding clusters tree splits labels batches overview copy_number markers distances "
    "pooled differences compartments switches domains boundaries depth dropped "
    "decay ranges methods diagnostics readings settings software"
)
CHAPTERS = [
    "Did it work?",
    "Which groups are there?",
    "What are they?",
    "Their maps",
    "Quality of the cells",
    "Methods",
]
# Loaded by any Python that starts. It leaves a mark, and notes and stops every use of the network.
NO_NETWORK = """
import pathlib, sys
log = pathlib.Path(__file__).with_name("network.log")
log.touch()
def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        log.write_text(f"{event} {arguments}")
        raise OSError("no network")
sys.addaudithook(refuse)
"""


def caller_state():
    root = logging.getLogger()
    drawing = dict(matplotlib.rcParams.copy())
    return root.level, list(root.handlers), drawing, Path.cwd(), dict(os.environ)


@pytest.fixture(scope="module")
def built(finished, tmp_path_factory):
    """The report, made among stray settings that would each spoil it, in a Nextflow-like folder."""
    home = tmp_path_factory.mktemp("home")
    (home / "sitecustomize.py").write_text(NO_NETWORK)
    for name in ("multiqc_config.yaml", ".multiqc_config.yaml"):
        (home / name).write_text("report_comment: STRAY\nremove_sections: [scuddo_summary]\n")
    out = tmp_path_factory.mktemp("it's a $folder") / "work/ab" / ("c" * 30)
    with pytest.MonkeyPatch.context() as patch, matplotlib.rc_context({"text.usetex": True}):
        patch.syspath_prepend(home)
        patch.chdir(home)
        for name in ("HOME", "XDG_CONFIG_HOME", "MULTIQC_SUBTITLE"):
            patch.setenv(name, str(home))
        before = caller_state()
        report(stage_files(finished), out)
        return {"out": out, "home": home, "before": before, "after": caller_state()}


@pytest.fixture(scope="module")
def opened(built, visit):
    return visit(built["out"] / "multiqc_report.html")


def section_order(page):
    anchors = page.eval_on_selector_all(".mqc-section h3", "all => all.map((each) => each.id)")
    return [anchor.removeprefix("scuddo_") for anchor in anchors]


def test_building_touches_neither_the_network_nor_the_caller(built):
    assert (built["home"] / "network.log").read_text() == ""
    assert built["before"] == built["after"]
    assert not {".cache", ".config"} & {path.name for path in built["home"].iterdir()}
    page = (built["out"] / "multiqc_report.html").read_text("utf-8")
    assert "STRAY" not in page
    assert str(built["home"]) not in page
    assert str(built["home"].parent) not in page


def test_plots_and_the_spreadsheet_are_written(built, finished):
    plots = built["out"] / "plots"
    names = (
        "clusters compartments confusion embedding imputation markers "
        "pooled_maps quality stress tree"
    )
    assert sorted(path.stem for path in plots.glob("*.png")) == names.split()
    for name in names.split():
        assert (plots / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"/Type3" not in (plots / f"{name}.pdf").read_bytes()
        assert np.asarray(Image.open(plots / f"{name}.png").convert("L")).std() > 10
    header, *rows = openpyxl.load_workbook(built["out"] / "cells.xlsx").active.values
    cells = scuddo.load(finished).cells
    assert list(header) == ["cell", *cells.columns]
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert list(columns["cell"]) == cells.index.tolist()
    assert list(columns["well"]) == cells["well"].tolist()
    assert list(columns["used_contacts"]) == cells["used_contacts"].tolist()


def test_every_section_is_drawn_in_order(opened):
    page = opened.page
    assert section_order(page) == SECTIONS.split()
    assert page.locator(".js-plotly-plot").count() == 6
    widths = page.eval_on_selector_all(".scuddo img", "all => all.map((img) => img.naturalWidth)")
    assert len(widths) == 7
    assert min(widths) > 500
    assert "1,000 contacts" in page.text_content("#scuddo_depth_plot")
    assert (opened.errors, opened.requests) == ([], [])


def test_six_chapters_and_the_first_screen_has_the_verdict_and_the_embedding(opened):
    titles = opened.page.locator(".mqc-module-section h2").all_inner_texts()
    assert [title.strip() for title in titles] == [f"{n}. {t}" for n, t in enumerate(CHAPTERS, 1)]
    opened.page.evaluate("scrollTo(0, 0)")
    assert opened.page.locator(".scuddo .alert").count() == 1
    drawn = opened.page.locator(
        "#scuddo_embedding_plot .bglayer, #scuddo_embedding_plot .cartesianlayer"
    ).last.bounding_box()
    assert drawn["y"] + drawn["height"] < opened.page.viewport_size["height"]


def test_each_colouring_shows_every_cell_and_hover_names_it(opened, finished):
    plot = opened.page.locator("#scuddo_embedding_plot")
    kept = scuddo.load(finished).embedding.index
    buttons = plot.locator(".btn-group button")
    assert buttons.all_inner_texts() == [
        "Cluster",
        "Label",
        "Batch",
        "Depth",
        "Confidence",
        "k = 2",
    ]
    for button in buttons.all():
        button.click()
        assert plot.locator(".scatterlayer .point").count() == 2 * len(kept)
    plot.locator(".scatterlayer .point").first.hover(force=True)
    assert plot.locator(".hovertext .line").first.text_content() in kept


def test_names_stay_text(opened, finished):
    page, plot = opened.page, opened.page.locator("#scuddo_embedding_plot")
    plot.get_by_role("button", name="Label").click()
    assert {HOSTILE[2][:15], "=1+1"} <= {
        t[:15] for t in plot.locator(".legendtext").all_text_contents()
    }
    plot.get_by_role("button", name="Depth").click()
    hovered = plot.locator(".js-plotly-plot").evaluate(
        """(plot) => plot.data[0].x.map((_, pointNumber) => {
            Plotly.Fx.unhover(plot);
            Plotly.Fx.hover(plot, [{ curveNumber: 0, pointNumber }]);
            return plot.querySelector(".hovertext .line").textContent;
        })"""
    )
    assert set(hovered) == set(scuddo.load(finished).embedding.index)
    assert page.evaluate("window.broken") is None
    assert page.locator("[href='missing.html'], [src='missing.png']").count() == 0
    assert (opened.errors, opened.requests) == ([], [])


def test_nothing_exported_or_copied_is_a_formula(opened):
    cells = opened.page.locator(".scuddo td, .scuddo th").all_text_contents()
    assert "\u2060=1+1" in cells
    assert not [text for text in cells if text.startswith(("=", "@", "+"))]
    exports = opened.page.evaluate("Object.values(mqc_plots).map((plot) => plot.exportData('csv'))")
    assert len(exports) == 4
    assert not [text for text in HOSTILE[:-2] if text in "".join(exports)]


def test_a_core_can_merge_the_content_into_its_own_report(built, visit, tmp_path):
    (tmp_path / "theirs_mqc.json").write_text('{"plot_type": "html", "data": "<p>Their part</p>"}')
    shutil.copytree(built["out"] / "multiqc", tmp_path / "scuddo")
    program = [sys.executable, "-m", "multiqc", ".", "--no-version-check", "--no-ai", "--strict"]
    subprocess.run(program, cwd=tmp_path, check=True, capture_output=True)
    merged = visit(tmp_path / "multiqc_report.html")
    assert [name for name in section_order(merged.page) if "theirs" not in name] == SECTIONS.split()
    assert "Their part" in merged.page.inner_text("body")
    assert (merged.errors, merged.requests) == ([], [])


def test_a_failure_of_multiqc_is_reported_and_leaves_no_page(tmp_path):
    with pytest.raises(RuntimeError, match="MultiQC could not"):
        build_page(tmp_path, tmp_path / "page.html", ["Did it work?"])
    assert list(tmp_path.iterdir()) == []


def enlarged(findings, cells):
    """The findings of a small run, drawn out to many cells, 400 labels and a rare cluster."""
    rng, small = np.random.default_rng(0), findings.clusters
    rows = rng.choice(np.flatnonzero(small.cluster < 3), cells)
    rows[:20] = np.flatnonzero(small.cluster == 3)[0]
    names = [f"{'plate_well_barcode_' * 3}{n}" for n in range(cells)]
    clusters = replace(
        small,
        cells=names,
        labels=[f"label {n % 400}" for n in range(cells)],
        batches=[small.batches[row] for row in rows],
        cluster=small.cluster[rows],
        subcluster=small.subcluster[rows],
        state=small.state[rows],
        doublet=small.doublet[rows],
        excluded=small.excluded[rows],
        stability=small.stability[rows],
        embedding=small.embedding[rows] + rng.normal(0, small.embedding.std() / 9, (cells, 5)),
    )
    table = {name: findings.of_kept(name)[rows].tolist() for name in findings.cells}
    markers = findings.models["markers"]
    models = findings.models | {"markers": markers | {"by_band": markers["by_band"][rows]}}
    return replace(findings, cells=table | {"cell": names}, clusters=clusters, models=models)


def test_100_000_cells_give_a_small_page_that_says_it_is_subsampled(finished, visit, tmp_path):
    findings = enlarged(read_findings(stage_files(finished)), 100_000)
    chapters, _ = write_parts(findings, tmp_path / "content", tmp_path / "plots")
    build_page(tmp_path / "content", tmp_path / "page.html", chapters)
    assert (tmp_path / "page.html").stat().st_size < 10e6
    opened = visit(tmp_path / "page.html")
    section = opened.page.locator("#mqc-section-wrapper-scuddo_embedding")
    assert f"subsample of {MOST_POINTS:,} of the 100,000 cells" in section.inner_text()
    assert section.locator(".scatterlayer .point").count() == 2 * MOST_POINTS
    assert section.locator(".js-plotly-plot").evaluate("(plot) => plot.data[2].x.length") == 20
    section.get_by_role("button", name="Label").click()
    assert section.locator(".legendtext").last.text_content() == "380 others"
    assert (opened.errors, opened.requests) == ([], [])
