"""`scuddo run` and `scuddo demo`, as users type them."""

import json
import os
import pty
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

TABLES = ("cells.tsv", "embedding.tsv", "spectral.tsv", "k_selection.tsv", "metrics.json")


@pytest.fixture(scope="module")
def first(command, cells, tmp_path_factory):
    outdir = tmp_path_factory.mktemp("run") / "results"
    arguments = "--input cells.scool --metadata cells.tsv --k 3 --min-contacts 7000 --no-report"
    return outdir, command("run", *arguments.split(), "--outdir", outdir, cwd=cells)


@pytest.mark.slow
def test_every_input_cell_has_a_row_and_dropped_ones_say_why(first, cells):
    outdir, done = first
    table = pd.read_csv(outdir / "cells.tsv", sep="\t")
    given = pd.read_csv(cells / "cells.tsv", sep="\t")
    assert table[["cell", "label"]].equals(given)
    assert table.qc_pass.equals(table.off_diagonal_contacts >= 7000)
    dropped = table[~table.qc_pass]
    assert set(dropped.qc_reason) == {"under 7000 off-diagonal contacts"}
    assert dropped.cluster.isna().all()
    assert f"{len(dropped)} dropped: under 7000 off-diagonal contacts" in done.stdout
    for name, width in (("embedding", 5), ("spectral", 3)):
        points = pd.read_csv(outdir / f"{name}.tsv", sep="\t", index_col="cell")
        assert list(points.index) == list(table.cell[table.qc_pass])
        assert points.shape[1] == width


def test_the_scores_are_those_of_the_table(first):
    kept = pd.read_csv(first[0] / "cells.tsv", sep="\t").query("qc_pass")
    metrics = json.loads((first[0] / "metrics.json").read_text())
    assert metrics["ari"] == pytest.approx(adjusted_rand_score(kept.label, kept.cluster))
    nmi = normalized_mutual_info_score(kept.label, kept.cluster, average_method="geometric")
    assert metrics["nmi"] == pytest.approx(nmi)
    assert (metrics["method"], metrics["exact"]) == ("scuddo", True)


@pytest.mark.slow
def test_params_yaml_repeats_the_run_from_another_folder(first, command, tmp_path):
    command("run", "--config", first[0] / "params.yaml", "--threads", 1, cwd=tmp_path)
    for name in (*TABLES, "params.yaml"):
        assert (tmp_path / "results" / name).read_bytes() == (first[0] / name).read_bytes()


@pytest.mark.slow
def test_another_method_over_params_yaml_gets_its_own_defaults(first, command, tmp_path):
    command("run", "--config", first[0] / "params.yaml", "--method", "refined", cwd=tmp_path)
    params = yaml.safe_load((tmp_path / "results/params.yaml").read_text())
    assert (params["diagonals"], params["min_contacts"]) == (None, 7000)


@pytest.mark.slow
def test_a_log_has_plain_lines_and_a_terminal_has_bars(first, tmp_path):
    assert "Imputing: done" in first[1].stderr
    assert "\x1b" not in first[1].stderr
    screen, terminal = pty.openpty()
    line = [sys.executable, "-m", "scuddo", "run", "--config", first[0] / "params.yaml"]
    shown = b""
    with subprocess.Popen(line, stderr=terminal, cwd=tmp_path, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        with pytest.raises(OSError, match="Input/output"):
            while True:
                shown += os.read(screen, 65536) or os.read(-1, 0)
    os.close(screen)
    assert "━" in shown.decode()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--diagonalz 3", ["Unknown setting 'diagonalz'", "'diagonals'"]),
        ("--no_qc", ["Did you mean '--no-qc'"]),
        ("--k x --sigma -1 --method refind", ["3 problems", "'k'", "'sigma'", "'refined'"]),
        ("--exact --landmarks 20", ["exclude each other"]),
        ("second.pairs", ["Unexpected argument", "quotes"]),
        ("--k 91", ["91", "90"]),
    ],
)
def test_bad_settings_stop_before_anything_is_written(command, cells, tmp_path, arguments, words):
    done = command(
        "run", "--input", cells / "cells.scool", *arguments.split(), code=2, cwd=tmp_path
    )
    assert all(word in done.stderr for word in words), done.stderr
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "scuddo", "run", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "h5py", "numba"}


@pytest.mark.slow
def test_the_demo_is_solved_but_not_by_a_crippled_method(command, tmp_path):
    import scuddo

    command("demo", "--no-report", cwd=tmp_path)
    folder = tmp_path / "scuddo-demo"
    assert scuddo.load(folder).metrics["ari"] > 0.9
    cells = scuddo.simulate(tmp_path / "binned")
    given = {"metadata": cells / "cells.tsv", "k": 3}
    assert scuddo.run(cells / "cells.scool", **given).metrics["ari"] > 0.9
    for crippled in ({"diagonals": 0}, {"map_size": 10}, {"pca_dimensions": 1, "dimensions": 1}):
        assert scuddo.run(cells / "cells.scool", **given, **crippled).metrics["ari"] < 0.7
