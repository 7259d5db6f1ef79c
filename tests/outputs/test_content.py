"""The report says what ran, whatever kind of run it was."""

import io
import json

import numpy as np
import pytest
from PIL import Image

import scuddo
from scuddo.outputs.report import assemble
from scuddo.outputs.report.sections.quality import quality
from scuddo.stages.report import read_findings
from tests.outputs.support import stage_files


@pytest.fixture
def content(tmp_path, monkeypatch):
    """Makes the custom content of a run, as text by section. Figures are laid out, not saved."""
    Image.new("RGB", (8, 8)).save(blank := io.BytesIO(), "PNG")

    def lay_out(figure, _):
        figure.set_layout_engine("none")
        figure.draw_without_rendering()
        return blank.getvalue()

    monkeypatch.setattr(assemble, "save_figure", lay_out)

    def make(outdir):
        assemble.write_content(read_findings(stage_files(outdir)), tmp_path / "content", tmp_path)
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
    assert "too shallow for the published method" in text["summary"]


def test_three_cells_on_one_chromosome(tmp_path, content):
    text = content(run_on(np.random.default_rng(0).poisson(1, (3, 12, 12)), tmp_path))
    assert "no clear clusters" in text["summary"]
    assert "too few cells" in text["k"]
    assert "t-SNE" not in text["embedding"]
    assert "nothing to differ from" in text["markers"]
    assert "contacts on chr1" in text["methods"]
    assert not {"labels", "batches", "differences"} & set(text)
    assert not [word for word in ("Harmony", "landmark", "labels") if word in text["methods"]]


def test_the_refined_method_with_leiden(tmp_path, content):
    maps = np.random.default_rng(0).poisson(1, (30, 20, 20))
    text = content(run_on(maps, tmp_path, method="refined", clusterer="leiden", k=2))
    assert "refined method" in text["summary"]
    assert "no stress" in text["stress"]
    assert "refined method" in text["methods"]
    assert "Log depth was regressed out" in text["methods"]
    assert "Leiden" in text["methods"]
    assert not [word for word in ("MDS", "k-means", "diffused") if word in text["methods"]]


def test_coarse_bins_and_contacts_on_the_diagonal_alone(tmp_path, content):
    maps = np.random.default_rng(0).poisson(5, (12, 9, 9)) * np.eye(9, dtype=int)
    text = content(run_on(maps, tmp_path, k=2, resolution="5Mb"))
    assert "No cell has a contact between two bins" in text["decay"]
    assert "needs bins of under 2 Mb" in text["ranges"]
    assert "No region differs" in text["markers"]


def test_the_cis_fraction_is_drawn_when_the_input_has_trans_contacts(finished):
    findings = read_findings(stage_files(finished))
    findings.cells["all_contacts"] = [count / 0.75 for count in findings.cells["cis_contacts"]]
    section = next(each for each in quality(findings).sections if each.anchor == "cis")
    assert "median kept cell has 75%" in section.description
    kept = section.body.series[0]
    assert kept.y.max() == findings.metrics["cells_kept"]
    assert 74 <= kept.x[kept.y.argmax()] <= 76
