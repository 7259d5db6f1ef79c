"""Choosing k, correcting batches and finding rare types, on simulated cells."""

import pytest

import scuddo

METHODS = ["scuddo", "refined"]


def simulated(folder, **options):
    scuddo.simulate(folder, **({"chromosomes": "1,2,3,4,5", "difference": 0.12} | options))
    return {"input": folder / "cells.scool", "metadata": folder / "cells.tsv", "no_qc": True}


def warned(result, words):
    return any(words in warning for warning in result.metrics["warnings"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [0, 1])
def test_one_population_has_no_clear_clusters(tmp_path, method, seed):
    result = scuddo.run(**simulated(tmp_path, types=1, seed=seed), method=method)
    assert result.metrics["no_clear_clusters"]
    assert set(result.cells.cluster) == {1}
    assert warned(result, "no clear clusters")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("types", [2, 5])
def test_k_is_found_and_the_evidence_written(tmp_path, method, types):
    files = simulated(tmp_path / "cells", types=types, cells=200)
    result = scuddo.run(**files, method=method, outdir=tmp_path / "out", no_report=True)
    assert (result.metrics["k"], result.metrics["k_chosen_from_data"]) == (types, True)
    rows = [row.split("\t") for row in (tmp_path / "out/k_selection.tsv").read_text().splitlines()]
    assert [int(row[0]) for row in rows[1:]] == list(range(2, 16))
    assert [int(row[0]) for row in rows if row[-1] == "True"] == [types]


@pytest.mark.parametrize("method", METHODS)
def test_harmony_undoes_a_batch_effect_that_is_warned_of(tmp_path, method):
    files = simulated(tmp_path, types=2, batches=2, batch_effect=0.3, cells=200, difference=0.06)
    plain = scuddo.run(**files, method=method, k=2)
    assert plain.metrics["ari"] < 0.1
    assert warned(plain, "coincide with batches")
    corrected = scuddo.run(**files, method=method, k=2, batch_column="batch")
    assert corrected.metrics["ari"] > 0.9
    assert corrected.metrics["batch"]["mixing"] > 0.7
    assert not warned(corrected, "coincide with batches")


@pytest.mark.parametrize("method", METHODS)
def test_landmarks_start_by_themselves_and_a_rare_type_is_found(tmp_path, method, monkeypatch):
    monkeypatch.setattr("scuddo.stages.qc.EXACT_CELLS", 1000)
    monkeypatch.setattr("scuddo.stages.qc.DEFAULT_LANDMARKS", 700)
    files = simulated(tmp_path, types=3, cells=2200, rare=0.02, depth=8000, difference=0.2)
    result = scuddo.run(**files, method=method, k=3, resamples=2, diagonals=10)
    assert result.metrics["landmarks"] == 700
    rare = result.cells.label == "type_3"
    assert (rare != (result.cells.cluster == 3)).sum() <= 4


def test_an_embedding_that_follows_depth_recommends_the_refined_method(tmp_path):
    files = simulated(tmp_path, types=1, depth=12_000, depth_spread=1.5)
    assert warned(scuddo.run(**files, k=2), "Try --method refined, which takes depth out")
    assert not warned(scuddo.run(**files, k=2, method="refined"), "follows sequencing depth")


def test_a_disconnected_graph_is_reported(tmp_path):
    files = simulated(tmp_path, types=4, difference=0.5, noise=0)
    assert warned(scuddo.run(**files, k=2, method="refined"), "4 pieces")
