"""QC, and runs at the edge of what can be embedded."""

import re

import numpy as np
import pytest

import scuddo


def flat(contacts, bins=10):
    """Maps with 100 contacts on the diagonal, and these numbers in one pixel off it."""
    maps = np.zeros((len(contacts), bins, bins))
    maps[:, 0, 0] = 100
    for cell, count in enumerate(contacts):
        maps[cell, cell % 5, 5 + cell % 4] = count
    return maps


def test_thresholds_count_contacts_not_pixels_and_leave_out_the_diagonal():
    maps = {"chr1": flat([4990, 4989, 4991, 9000, 9000, 0]), "chr2": flat([10, 10, 9, 50, 60, 0])}
    maps["chr1"][5] = maps["chr2"][5] = 0
    cells = scuddo.run_arrays(maps, k=2).cells
    assert list(cells.off_diagonal_contacts) == [5000, 4999, 5000, 9050, 9060, 0]
    assert list(cells.used_contacts) == [5200, 5199, 5200, 9250, 9260, 0]
    assert list(cells.qc_reason) == [
        "",
        "under 5000 off-diagonal contacts",
        "a chromosome with under 1 off-diagonal contacts per Mb",
        "",
        "",
        "no contacts",
    ]
    assert list(scuddo.run_arrays(maps, k=2, no_qc=True).cells.qc_pass) == [True] * 5 + [False]


@pytest.mark.slow
def test_the_papers_qc_keeps_241_cells_of_ramani(data):
    result = scuddo.run(data / "ramani2017/cells.scool", k=2, diagonals=1)
    assert (result.metrics["cells"], result.metrics["cells_kept"]) == (620, 241)
    assert any("--method refined" in warning for warning in result.metrics["warnings"])


def test_too_few_cells_names_thresholds_that_keep_what_they_promise(run):
    with pytest.raises(scuddo.InputError, match="0 of 90 cells pass QC") as caught:
        run(no_qc=False, min_contacts=10**6)
    offer = re.search(r"--min-contacts (\d+) \S+ 0 would keep (\d+)", str(caught.value))
    kept = run(no_qc=False, min_contacts=offer[1], min_contacts_per_mb=0).metrics["cells_kept"]
    assert kept == int(offer[2]) == 45


def test_k_above_the_kept_cells_stops_before_imputation(run, tmp_path):
    with pytest.raises(scuddo.InputError, match="k = 80 needs 80"):
        run(no_qc=False, min_contacts=9000, k=80, outdir=tmp_path)
    assert not list(tmp_path.glob("*/impute"))


@pytest.mark.slow
def test_a_chromosome_that_no_cell_has_is_left_out_and_named(arrays):
    maps = {"chr1": arrays[1]["chr1"], "chr3": arrays[1]["chr3"]}
    without = scuddo.run_arrays(maps, k=3, min_contacts=0)
    result = scuddo.run_arrays(maps | {"chr2": 0 * arrays[1]["chr2"]}, k=3, min_contacts=0)
    assert np.array_equal(result.embedding, without.embedding)
    assert any("chr2" in warning for warning in result.metrics["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["scuddo", "refined"])
@pytest.mark.parametrize("k", [None, 1, 3])
@pytest.mark.parametrize("clusterer", ["kmeans", "leiden"])
def test_three_tiny_cells_clamp_the_dimensions_and_say_so(method, k, clusterer):
    maps = {"chr1": flat([1, 5, 9])}
    result = scuddo.run_arrays(maps, k=k, no_qc=True, method=method, clusterer=clusterer)
    assert result.embedding.shape == (3, 2)
    assert np.isfinite(result.embedding).all(axis=None)
    assert any("'dimensions' was lowered" in warning for warning in result.metrics["warnings"])


@pytest.mark.parametrize("method", ["scuddo", "refined"])
@pytest.mark.parametrize("landmarks", [None, 10])
def test_identical_cells_are_one_cluster(method, landmarks):
    maps = {"chr1": flat([7]).repeat(30, axis=0)}
    result = scuddo.run_arrays(maps, k=2, no_qc=True, method=method, landmarks=landmarks)
    assert np.isfinite(result.embedding).all(axis=None)
    assert set(result.cells.cluster) == {1}
    assert any("alike" in warning for warning in result.metrics["warnings"])


def test_a_run_that_cannot_fit_in_memory_is_refused_at_once(run, monkeypatch, tmp_path):
    monkeypatch.setattr("scuddo.running.memory.available_memory", lambda: 10**8)
    with pytest.raises(scuddo.InputError, match=r"GB of memory .* 0\.1 GB is available"):
        run(outdir=tmp_path)
    assert not list(tmp_path.iterdir())
