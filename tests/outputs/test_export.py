"""`scuddo.h5ad` as AnnData and Scanpy see it, and `cells.xlsx` as a spreadsheet does."""

import json
import subprocess
import sys
import zipfile

import anndata
import numpy as np
import openpyxl
import pytest
import scanpy
from matplotlib.figure import Figure

import scuddo
from scuddo.outputs.formats import workbook
from scuddo.outputs.formats.h5ad import frame, write_h5ad
from scuddo.stages.export import export
from tests.outputs.support import HOSTILE, stage_files


@pytest.fixture
def annotated(finished):
    return anndata.read_h5ad(finished / "scuddo.h5ad")


def test_it_holds_the_tables_of_the_run(finished, annotated):
    result = scuddo.load(finished)
    kept, obs = result.cells[result.cells["qc_pass"]], annotated.obs
    assert annotated.obs_names.tolist() == kept.index.tolist()
    for name in ("cluster", "cluster_k2", "batch", "well", "input_cluster"):
        assert obs[name].dtype == "category"
        assert obs[name].tolist() == kept[name].astype(str).tolist()
    assert obs["label"].astype(object).fillna("").tolist() == kept["label"].tolist()
    assert obs["=age_years"].tolist() == kept["=age/years"].astype(int).tolist()
    for name in ("used_contacts", "stability"):
        assert obs[name].tolist() == kept[name].tolist()
    np.testing.assert_allclose(annotated.obsm["X_scuddo"], result.embedding, rtol=1e-6)
    np.testing.assert_allclose(annotated.obsm["X_spectral"], result.spectral, rtol=1e-6)
    assert annotated.obsm["X_scuddo_uncorrected"].shape == result.embedding.shape
    own = annotated.uns["scuddo"]
    assert json.loads(own["metrics"]) == result.metrics
    assert own["settings"]["k"].tolist() == [3, 2]
    assert (own["format_version"], own["settings"]["method"]) == (1, "scuddo")


def test_the_graph_links_each_cell_to_its_nearest(annotated):
    points, links = annotated.obsm["X_scuddo"], annotated.obsp["connectivities"].toarray()
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    count = annotated.uns["neighbors"]["params"]["n_neighbors"]
    assert (np.take_along_axis(links, apart.argsort(axis=1)[:, 1 : count + 1], 1) > 0).all()
    np.testing.assert_array_equal(links, links.T)
    np.testing.assert_allclose(annotated.obsp["distances"].toarray(), apart * (links > 0))


@pytest.mark.filterwarnings("ignore:::scanpy")
def test_scanpy_plots_it_and_uses_its_graph(annotated):
    for colour in ("cluster", "off_diagonal_contacts"):
        axes = Figure().subplots()
        scanpy.pl.embedding(annotated, "scuddo", color=colour, ax=axes, show=False)
        drawn = np.sort(axes.collections[0].get_offsets(), axis=0)
        np.testing.assert_allclose(drawn, np.sort(annotated.obsm["X_scuddo"][:, :2], axis=0))
    scanpy.tl.leiden(annotated, flavor="igraph", n_iterations=2)
    assert annotated.obs["leiden"].nunique() > 1


def test_awkward_column_names_stay_apart(tmp_path):
    names = ["a/b", "a_b", "_index", ".", "", "nul\0"]
    columns = {name: np.array([n]) for n, name in enumerate(names)}
    write_h5ad(tmp_path / "x.h5ad", anndata.AnnData(obs=frame("cell", ["x"], columns)))
    row = anndata.read_h5ad(tmp_path / "x.h5ad").obs.iloc[0].to_dict()
    assert row == {"a_b_": 0, "a_b": 1, "_index_": 2, "._": 3, "_": 4, "nul\ufffd": 5}


def test_a_missing_file_is_named(finished, tmp_path):
    files = [path for path in stage_files(finished) if path.name != "params.yaml"]
    with pytest.raises(scuddo.InputError, match=r"params\.yaml"):
        export(files, tmp_path)


def test_the_driver_imports_no_heavy_library_before_a_stage_needs_it():
    program = "import sys, scuddo.running.deliver; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    heavy = {"pandas", "anndata", "cooler", "sklearn", "matplotlib", "multiqc", "openpyxl"}
    assert not heavy.intersection(loaded)


def test_the_spreadsheet_stores_text_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 8)
    texts = [*HOSTILE, "#N/A", "1-2", "bell\a"]
    path = tmp_path / "cells.xlsx"
    workbook.write_workbook(path, "cells", {"=id": texts, "n": range(len(texts))})
    sheets = openpyxl.load_workbook(path).worksheets
    rows = [row for sheet in sheets for row in sheet.iter_rows(min_row=2)]
    assert [text.value for text, _ in rows] == [*texts[:-1], "bell\ufffd"]
    assert {(text.data_type, n.data_type) for text, n in rows} == {("s", "n")}
    assert [sheet["A1"].value for sheet in sheets] == ["=id", "=id"]
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
