"""The public Python API."""

import doctest
import json
from dataclasses import fields

import numpy as np
import pytest

import scuddo
from scuddo._api import functions as _api
from scuddo._api import options as _options
from scuddo._settings import SPECS, parse_settings
from scuddo.simulation.settings import Simulation
from scuddo.store.records import Stored, save


@pytest.mark.slow
def test_the_examples_in_the_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(_api)
    assert tried
    assert not failed


def test_typed_options_are_the_declared_settings():
    typed = {*_options.RunOptions.__annotations__, "input", "outdir"}
    assert typed == {*SPECS, "config"}
    assert set(_options.SimulateOptions.__annotations__) == {f.name for f in fields(Simulation)}


@pytest.mark.parametrize("text", ["500kb", "0.5 Mb", "500000", "500,000", "5e5", 500_000, "500K"])
def test_resolutions(text):
    assert parse_settings({"resolution": text}).resolution == 500_000


@pytest.mark.parametrize(
    "given",
    [{"resolution": "1,5Mb"}, {"min_contacts": "5.000"}, {"sigma": "nan"}, {"k": 0}, {"k": True}],
)
def test_doubtful_values_are_refused(given):
    with pytest.raises(scuddo.InputError, match=next(iter(given))):
        parse_settings(given)


def test_a_stage_cannot_read_a_setting_that_it_did_not_declare():
    view = parse_settings({"k": 3}).for_stage("impute")
    assert view.diagonals == 25
    with pytest.raises(AttributeError):
        _ = view.k


@pytest.mark.slow
def test_ids_and_labels_stay_text_and_unlabelled_cells_are_not_scored(arrays):
    ids = ["001", "NA", "1e5", 'a "b"\tc', "=1+1", "é\nè", *map(str, range(10, 24))]
    labels = ["01", "1", None, float("nan")] * 5
    maps = {"chr1": arrays[1]["chr1"][:20]}
    result = scuddo.run_arrays(maps, cells=ids, labels=labels, k=[2, 3], no_qc=True)
    assert list(result.cells.index) == list(result.embedding.index) == ids
    assert list(result.cells.label[:2]) == ["01", "1"]
    assert result.metrics["scored_cells"] == 10
    assert result.cells.cluster.equals(result.cells.cluster_k2)
    assert set(result.cells.cluster_k3) == {1, 2, 3}


def test_a_users_column_never_hides_a_result(run, cells, tmp_path):
    rows = (cells / "cells.tsv").read_text().replace("label", "cluster")
    (tmp_path / "meta.tsv").write_text(rows)
    table = run(metadata=tmp_path / "meta.tsv", label_column="cluster").cells
    assert set(table.cluster) == {1, 2, 3}
    assert set(table.input_cluster) == {"type_1", "type_2", "type_3"}


@pytest.mark.parametrize(
    ("maps", "options", "message"),
    [
        (np.ones((4, 5, 5)), {}, "must be a dict"),
        ({"chr1": np.ones((4, 5, 5)), "chr2": np.ones((3, 5, 5))}, {}, "chr1 4, chr2 3"),
        ({"chr1": np.ones((4, 5, 6))}, {}, "shape"),
        ({"chr1": -np.ones((4, 5, 5))}, {}, "negative"),
        ({"chr1": np.full((4, 5, 5), np.nan)}, {}, "not a number"),
        ({"chr1": np.arange(100).reshape(4, 5, 5)}, {}, "not symmetric"),
        ({"chr1": np.ones((4, 5, 5))}, {"cells": list("aabc")}, "'a' is used twice"),
        ({"chr1": np.ones((4, 5, 5))}, {"labels": [1]}, "1 label values"),
        ({"chr1": np.ones((4, 5, 5))}, {"diagonal": 1}, "Did you mean 'diagonals'"),
        ({"chr1": np.zeros((4, 5, 5))}, {}, "No cell has a contact"),
    ],
)
def test_bad_arrays(maps, options, message):
    with pytest.raises(scuddo.InputError, match=message):
        scuddo.run_arrays(maps, **options)


def test_results_of_a_later_format_are_refused(run, tmp_path):
    metrics = run(outdir=tmp_path).metrics
    assert metrics["format_version"] == 1
    (tmp_path / "metrics.json").write_text(json.dumps(metrics | {"format_version": 2}))
    with pytest.raises(scuddo.InputError, match="Upgrade scuddo"):
        scuddo.load(tmp_path)
    with pytest.raises(scuddo.InputError, match="not the whole output folder"):
        scuddo.load(tmp_path / "absent")


def test_stage_files_are_plain_npz_and_never_unpickled(tmp_path):
    path = save(tmp_path / "a.npz", "test", {}, {"x": np.arange(6).reshape(2, 3).T})
    assert np.array_equal(np.load(path)["x"], Stored(path, "test")["x"])
    path.write_bytes(path.read_bytes().replace(b"'<i8'", b"'|O' "))
    with pytest.raises(scuddo.InputError, match="damaged"):
        Stored(path, "test")["x"]


@pytest.mark.slow
def test_tables_in_memory(run, cells, tmp_path):
    import anndata
    import pandas as pd

    obs = pd.read_table(cells / "cells.tsv", index_col="cell")[::-1]
    genes = pd.DataFrame({"chrom": "chr1", "start": [0, 9e6], "end": [5e6, 15e6]}, ["Aa", "Bb"])
    markers = pd.DataFrame({"group": [0, 1], "names": ["Aa", "Bb"], "logfoldchanges": [1.5, -1]})
    given = {"metadata": anndata.AnnData(obs=obs), "genes": genes, "known_markers": markers}
    result = run(outdir=tmp_path, method="refined", **given)
    assert result.cells.label.to_dict() == obs.label.to_dict()
    assert anndata.read_h5ad(tmp_path / "scuddo.h5ad").var.start.to_dict() == {"Aa": 0, "Bb": 9e6}
    assert "1 row left out" in result.metrics["readings"][-1]
    (saved,) = tmp_path.glob("input_tables/genes_*")
    assert saved.name in (tmp_path / "params.yaml").read_text()
    with pytest.raises(scuddo.InputError, match="a path, a DataFrame or an AnnData"):
        run(metadata={"a": "b"})
