"""Choosing k, correcting batches and finding rare types, on simulated cells."""

import pytest

import scuddo
from scuddo._settings import parse_settings
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.outputs.summary import instead

pytestmark = pytest.mark.slow
METHODS = ["scuddo", "refined"]


def simulated(folder, **options):
    scuddo.simulate(folder, **({"chromosomes": "1,2,3,4,5", "difference": 0.12} | options))
    files = {"input": folder / "cells.scool", "metadata": folder / "cells.tsv"}
    return files | {"no_qc": True, "threads": 1}


def warned(result, words):
    return any(words in warning for warning in result.metrics["warnings"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.usefixtures("clusters_only")
def test_one_population_has_no_clear_clusters(tmp_path, method, seed):
    result = scuddo.run(**simulated(tmp_path, types=1, seed=seed), method=method)
    assert result.metrics["no_clear_clusters"]
    assert set(result.cells.cluster) == {1}
    assert warned(result, "no clear clusters")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("types", [2, 5])
@pytest.mark.usefixtures("clusters_only")
def test_k_is_found_and_the_evidence_written(tmp_path, method, types):
    files = simulated(tmp_path / "cells", types=types, cells=200)
    result = scuddo.run(**files, method=method, outdir=tmp_path / "out", no_report=True)
    assert (result.metrics["k"], result.metrics["k_chosen_from_data"]) == (types, True)
    rows = [row.split("\t") for row in (tmp_path / "out/k_selection.tsv").read_text().splitlines()]
    assert [int(row[0]) for row in rows[1:]] == list(range(2, 16))
    assert [int(row[0]) for row in rows if row[-1] == "True"] == [types]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.usefixtures("clusters_only")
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
@pytest.mark.usefixtures("clusters_only")
def test_landmarks_start_by_themselves_and_a_rare_type_is_found(tmp_path, method, monkeypatch):
    monkeypatch.setattr("scuddo.stages.qc.EXACT_CELLS", 1000)
    monkeypatch.setattr("scuddo.stages.qc.DEFAULT_LANDMARKS", 700)
    files = simulated(tmp_path, types=3, cells=2200, rare=0.02, depth=8000, difference=0.2)
    result = scuddo.run(**files, method=method, k=3, resamples=2, diagonals=10)
    assert result.metrics["landmarks"] == 700
    rare = result.cells.label == "type_3"
    assert (rare != (result.cells.cluster == 3)).sum() <= 4


@pytest.mark.usefixtures("clusters_only")
def test_an_embedding_that_follows_depth_recommends_the_refined_method(tmp_path):
    files = simulated(tmp_path, types=1, depth=12_000, depth_spread=1.5)
    assert warned(scuddo.run(**files, k=2), "Try --method refined, which takes depth out")
    assert not warned(scuddo.run(**files, k=2, method="refined"), "follows sequencing depth")


@pytest.mark.usefixtures("clusters_only")
def test_a_disconnected_graph_is_reported(tmp_path):
    files = simulated(tmp_path, types=4, difference=0.5, noise=0)
    assert warned(scuddo.run(**files, k=2, method="refined"), "4 pieces")


@pytest.mark.parametrize("method", METHODS)
def test_a_forced_split_is_warned_of_first_and_noise_gives_it_no_findings(tmp_path, method):
    files = simulated(tmp_path / "cells", types=1, depth=4000, noise=0)
    result = scuddo.run(**files, method=method, k=2, outdir=tmp_path / "out", no_report=True)
    assert "is not supported" in result.metrics["warnings"][0]
    assert "not supported" in repr(result)
    assert result.metrics["unsupported_clusters"] == [[1, 2]]
    assert read_table(tmp_path / "out/cluster_tree.tsv")["supported"] == ["False"]
    assert len((tmp_path / "out/markers.bedpe").read_text().splitlines()) == 1
    distances = read_table(tmp_path / "out/marker_distances.tsv")
    q = next(values for name, values in distances.items() if name.startswith("q"))
    assert not [value for value in q if value and float(value) < 0.05]


def test_30_cells_on_one_chromosome_under_a_ceiling_and_the_users_own_columns(tmp_path):
    files = simulated(tmp_path, cells=30, chromosomes="1", difference=0.4, noise=0.1)
    sheet = read_table(files["metadata"])
    write_table(files["metadata"], sheet | {"doublet": ["no"] * 30, "subcluster": ["a"] * 30})
    result = scuddo.run(**files, max_k=2)
    assert (result.metrics["k"], result.metrics["groups_found"]) == (2, 3)
    assert warned(result, "--max-k 2 was reached")
    assert (set(result.cells.doublet), set(result.cells.subcluster)) == ({"no"}, {"a"})
    assert set(result.cells.scuddo_subcluster) == {1, 2}
    assert result.cells.confidence.median() > 0.9


def test_the_cell_cycle_is_a_continuum_in_its_order(data):
    folder = data / "nagano2017"
    result = scuddo.run(
        folder / "cells", metadata=folder / "cells.tsv", genome="mm9", method="refined"
    )
    assert not result.metrics["no_clear_clusters"]
    assert "Continuum: 37 cells" in repr(result)
    phase = result.cells.label.map({"G1": 0, "early-S": 1, "mid-S": 2, "late-S": 3})
    assert result.metrics["continua"][0]["follows_cell_cycle"]
    assert result.cells.continuum.corr(phase, "spearman") > 0.75


def test_the_command_to_run_instead_repeats_the_users_options():
    given = {"input": "my cells/*.pairs", "k": "3,4", "no_qc": True, "map_size": 50, "outdir": "a"}
    command = instead({"weak_range": True}, parse_settings(given))[-1]
    assert command.strip() == (
        "scuddo run --input 'my cells/*.pairs' --no-qc --k 3,4 --method refined --outdir a_refined"
    )
    assert instead({"weak_range": False}, parse_settings(given)) == []
