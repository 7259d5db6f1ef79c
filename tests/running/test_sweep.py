"""`scuddo sweep`."""

import pandas as pd
import pytest


@pytest.mark.slow
@pytest.mark.parametrize("method", ["scuddo", "refined"])
def test_each_point_of_the_grid_equals_a_run(command, run, cells, tmp_path, method):
    files = ["--input", cells / "cells.scool", "--metadata", cells / "cells.tsv"]
    grid = ["--zeta", "0-1,7", "--epsilon", "1,4", "--method", method, "--no-qc"]
    done = command("sweep", *files, *grid, "--outdir", tmp_path)
    # The refined method has no such stage here: it describes the cells anew for each zeta.
    assert done.stderr.count("Imputing: done") == (method == "scuddo")
    table = pd.read_csv(tmp_path / "sweep.tsv", sep="\t")
    points = table.query("experiment == 'grid'").set_index(["zeta", "epsilon"]).ari
    assert len(points) == 6
    assert points.nunique() > (2 if method == "scuddo" else 1)
    for zeta, epsilon in ((0, 4), (1, 1), (7, 4)):
        alone = run(diagonals=zeta, dimensions=epsilon, method=method).metrics["ari"]
        assert points[zeta, epsilon] == pytest.approx(alone, abs=1e-4)
    growing = table.query("experiment == 'chromosomes'").set_index("chromosomes").ari
    assert list(growing.index) == [1, 2, 3]
    assert growing[3] == pytest.approx(run(method=method).metrics["ari"], abs=1e-4)
    drawn = {path.name for path in (tmp_path / "plots").iterdir() if path.stat().st_size > 5000}
    assert drawn == {f"sweep_{a}.{b}" for a in ("grid", "chromosomes") for b in ("png", "pdf")}


@pytest.mark.slow
def test_a_sweep_needs_labels_and_a_sound_grid(command, cells, tmp_path):
    given = ["sweep", "--input", cells / "cells.scool", "--outdir", tmp_path]
    assert "--label-column" in command(*given, code=2).stderr
    assert "'epsilon'" in command(*given, "--epsilon", "0-3", code=2).stderr
