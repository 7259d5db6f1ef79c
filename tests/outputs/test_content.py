"""The report says what ran, whatever kind of run it was."""

import json

import numpy as np
import pytest
from PIL import Image

import scuddo
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.outputs.report import assemble
from scuddo.outputs.report.sections.quality import quality
from scuddo.stages.report import read_findings
from tests.outputs.support import HOSTILE, stage_files

pytestmark = pytest.mark.slow


@pytest.fixture
def content(tmp_path, monkeypatch):
    """Makes the custom content of a run, as text by section. Figures are laid out, not saved."""

    def lay_out(figure, _):
        figure.set_layout_engine("none")
        figure.draw_without_rendering()
        return Image.new("RGB", (8, 8))

    monkeypatch.setattr(assemble, "save_png", lay_out)

    def make(outdir):
        findings = read_findings(stage_files(outdir))
        assemble.write_parts(findings, tmp_path / "content", tmp_path)
        parts = [json.loads(path.read_bytes()) for path in (tmp_path / "content").iterdir()]
        return {part["id"].removeprefix("scuddo_"): str(part) for part in parts}

    return make


def run_on(maps, outdir, **options):
    scuddo.run_arrays({"chr1": np.triu(maps)}, outdir=outdir, no_qc=True, no_report=True, **options)
    return outdir


def test_landmarks_harmony_and_several_k(finished, content):
    text, metrics = content(finished), scuddo.load(finished).metrics
    for words in (
        f"kept {metrics['cells_kept']} of 90",
        "fewer than 1,000 off-diagonal contacts",
        "diagonals 0 to 15",
        "50 randomly chosen landmark",
        "2 batches with Harmony",
        "k = 3, 2",
        "independent implementation",
        "arXiv:2511.00278",
    ):
        assert words in text["methods"]
    assert f"ARI {metrics['ari']:.3f}, NMI {metrics['nmi']:.3f}" in text["labels"]
    assert "harmonypy" in text["software"]
    depth = f"{metrics['median_off_diagonal_contacts']:,.0f} contacts off the diagonal"
    assert f"The median cell has {depth}" in text["summary"]
    assert "too shallow for the published method" in text["summary"]


def test_three_cells_on_one_chromosome(tmp_path, content):
    text = content(run_on(np.random.default_rng(0).poisson(1, (3, 12, 12)), tmp_path))
    assert "no clear clusters" in text["summary"]
    assert "t-SNE" not in text["embedding"]
    assert "contacts on chr1" in text["methods"]
    assert not {"labels", "batches", "markers", "differences", "ranks"} & set(text)
    assert "A guide to giving k" not in text["diagnostics"]
    assert not [word for word in ("Harmony", "landmark", "labels") if word in text["methods"]]


def test_the_refined_method_with_leiden(tmp_path, content):
    maps = np.random.default_rng(0).poisson(1, (30, 20, 20))
    text = content(run_on(maps, tmp_path, method="refined", clusterer="leiden", k=2))
    assert "refined method" in text["summary"]
    assert "MDS stress" not in text["diagnostics"]
    assert "refined method" in text["methods"]
    assert "Log depth was regressed out" in text["methods"]
    assert "Leiden" in text["methods"]
    assert not [word for word in ("MDS", "k-means", "diffused") if word in text["methods"]]


def test_coarse_bins_and_contacts_on_the_diagonal_alone(tmp_path, content):
    maps = np.random.default_rng(0).poisson(5, (12, 9, 9)) * np.eye(9, dtype=int)
    text = content(run_on(maps, tmp_path, k=2, resolution="5Mb"))
    assert "depth" in text
    assert not {"decay", "ranges", "markers", "compartments", "cis", "dropped"} & set(text)


def test_the_cis_fraction_is_drawn_when_the_input_has_trans_contacts(finished):
    findings = read_findings(stage_files(finished))
    findings.cells["all_contacts"] = [count / 0.75 for count in findings.cells["cis_contacts"]]
    section = next(each for each in quality(findings).sections if each.anchor == "cis")
    assert "median kept cell has 75%" in section.description
    kept = section.body.series[0]
    assert kept.y.max() == findings.metrics["cells_kept"]
    assert 74 <= kept.x[kept.y.argmax()] <= 76


def test_hostile_groups_and_genes_are_described_as_text(tmp_path, content):
    scuddo.simulate(tmp_path, cells=36, format="pairs", chromosomes="19", depth=9000, genes=100)
    sheet, names = read_table(tmp_path / "cells.tsv"), {"type_1": HOSTILE[0], "type_2": HOSTILE[7]}
    sheet["near_share"] = [names.get(label, "007") for label in sheet["label"]]
    write_table(tmp_path / "cells.tsv", sheet)
    for name in ("genes.bed", "known_markers.tsv"):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace("Gene", "<i>Gene"))
    result = scuddo.run(
        tmp_path / "cells.pairs.gz",
        metadata=tmp_path / "cells.tsv",
        genes=tmp_path / "genes.bed",
        known_markers=tmp_path / "known_markers.tsv",
        group_column="near_share",
        outdir=tmp_path / "out",
        no_qc=True,
        no_report=True,
    )
    assert result.cells.loc[sheet["cell"], "near_share"].tolist() == sheet["near_share"]
    assert result.cells["scuddo_near_share"].between(0.3, 0.9).all()
    text = content(tmp_path / "out")
    assert "describes your 3 groups" in text["summary"] and "clusters hold" not in text["summary"]
    assert '"colourings":[{"title":"Group"' in text["embedding"]
    assert "1.2 The groups at a glance" in text["overview"]
    assert all(words in text["overview"] for words in ("&lt;i&gt;Gene", "type_3", "007"))
    assert {"genes", "names", "compartments"} <= set(text)
    assert not [name for name, own in text.items() if "<i>Gene" in own or HOSTILE[0][:18] in own]
