"""Nothing is lost: `--resume`, kills, full disks and inputs in the way."""

import errno
import logging
import shutil
import subprocess
import sys

import pytest

import scuddo
from scuddo._settings import parse_settings
from scuddo.running.workspace import WORK, open_workspace

STAGES = ["ingest", "count", "qc", "impute", "embed", "place", "fuse", "cluster"]


def results(outdir):
    files = [p for p in outdir.rglob("*") if p.is_file() and WORK not in p.parts]
    return {str(path.relative_to(outdir)): path.read_bytes() for path in files}


def tables(outdir):
    return {name: text for name, text in results(outdir).items() if name.endswith(("tsv", "json"))}


@pytest.fixture
def reused(run, caplog):
    """Resumes a run, and tells which stages it did not redo."""

    def resume(**options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "scuddo"):
            run(resume=True, **options)
        return [stage for stage in STAGES if f"Reusing the finished {stage} " in caplog.text]

    return resume


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "redone"),
    [
        ({"threads": 1}, None),
        ({"k": 2}, "cluster"),
        ({"metadata": None}, "cluster"),
        ({"dimensions": 3}, "fuse"),
        ({"mds_dimensions": 9}, "embed"),
        ({"diagonals": 4}, "impute"),
        ({"landmarks": 40}, "qc"),
        ({"resolution": "2Mb"}, "count"),
    ],
)
def test_resume_redoes_what_changed_and_equals_a_fresh_run(run, reused, tmp_path, change, redone):
    run(outdir=tmp_path / "resumed")
    kept = STAGES[: STAGES.index(redone)] if redone else STAGES
    assert reused(outdir=tmp_path / "resumed", **change) == kept
    run(outdir=tmp_path / "fresh", **change)
    assert tables(tmp_path / "resumed") == tables(tmp_path / "fresh")
    assert results(tmp_path / "resumed").keys() == results(tmp_path / "fresh").keys()


@pytest.mark.slow
def test_a_changed_input_a_damaged_stage_and_new_code_are_redone(
    run, reused, cells, tmp_path, monkeypatch
):
    options = {"input": shutil.copy(cells / "cells.scool", tmp_path), "outdir": tmp_path / "out"}
    run(**options)
    before = tables(tmp_path / "out")
    next((tmp_path / "out" / WORK / "embed").glob("*.npz")).write_bytes(b"half")
    assert "embed" not in reused(**options)
    assert tables(tmp_path / "out") == before
    scuddo.simulate(tmp_path, cells=90, chromosomes="1,2,3", seed=5)
    assert reused(**options) == []
    monkeypatch.setattr("scuddo.running.workspace.code_fingerprint", lambda: "another")
    assert reused(**options) == []


@pytest.mark.slow
def test_a_killed_run_leaves_earlier_results_and_resumes(run, reused, tmp_path):
    out = tmp_path / "out"
    run(outdir=out)
    before = results(out)
    line = [sys.executable, "-m", "scuddo", "run", "--config", out / "params.yaml"]
    line += ["--outdir", out, "--diagonals", "60", "--resamples", "1000"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        next(row for row in process.stderr if row.startswith("Clustering"))
        process.kill()
    assert results(out) == before
    assert reused(outdir=out, diagonals=60) == STAGES[:-1]


@pytest.mark.slow
def test_a_disk_that_fills_while_publishing_replaces_nothing(run, tmp_path, monkeypatch):
    run(outdir=tmp_path)
    before, copy, copied = results(tmp_path), shutil.copyfile, []

    def fill_up(source, target):
        copied.append(copy(source, target))
        if len(copied) == 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", fill_up)
    with pytest.raises(OSError, match="No space left"):
        run(outdir=tmp_path, k=2)
    assert results(tmp_path) == before


def test_results_never_replace_an_input(run, cells, tmp_path):
    metadata = shutil.copy(cells / "cells.tsv", tmp_path)
    with pytest.raises(scuddo.InputError, match="is an input"):
        run(metadata=metadata, outdir=tmp_path)
    assert results(tmp_path) == {"cells.tsv": (cells / "cells.tsv").read_bytes()}


def test_two_runs_do_not_share_a_folder(run, tmp_path):
    busy = open_workspace(parse_settings({"outdir": tmp_path}))
    with busy, pytest.raises(scuddo.InputError, match="another run"):
        run(outdir=tmp_path)
