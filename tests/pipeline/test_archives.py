"""An archive as the input, and what can be done with the result once the archive is gone."""

import shutil
import tarfile
from types import SimpleNamespace

import pytest

from tests.pipeline.runs import table

pytestmark = [pytest.mark.pipeline, pytest.mark.usefixtures("kernels")]

SETTINGS = ["--genome", "mm10", "--chromosomes", "chr19", "--diagonals", "0", "--no-qc"]
SETTINGS += ["--no-report"]


@pytest.fixture(scope="module")
def archived(make_pipeline, kernels, cells):
    """Two runs on an archive. The results are then `moved`, and all else is deleted."""
    pipeline = make_pipeline()
    names = [f"GSM{n}_cell" for n in range(len(cells))]
    with tarfile.open(pipeline.folder / "GSE0_RAW.tar", "w") as archive:
        for name, (contacts, _) in zip(names, cells, strict=True):
            (path := pipeline.folder / f"{name}.tsv").write_text(contacts)
            archive.add(path, path.name)
            path.unlink()
    arguments = ["--input", "GSE0_RAW.tar", *SETTINGS, "--k"]
    # Too large a k stops the run at clustering.
    first = pipeline.run(*arguments, "999", fails=True)
    second = pipeline.run(*arguments, "2", "-resume")
    moved = pipeline.results.rename(pipeline.folder / "moved")
    shutil.rmtree(pipeline.folder / "work")
    (pipeline.folder / "GSE0_RAW.tar").unlink()
    return SimpleNamespace(pipeline=pipeline, first=first, second=second, moved=moved)


def test_an_archive_just_runs_and_is_unpacked_once(archived, cells):
    first, second = archived.first, archived.second
    assert "UNPACK" in first.executed
    assert f"{len(cells)} files (GSM0_cell.tsv, " in first.output
    assert second.executed.isdisjoint({"UNPACK", "SCAN", "PLAN", "INGEST", "IMPUTE", "EMBED"})
    assert {"INGEST", "IMPUTE", "EMBED"} <= first.executed
    assert len(table(archived.moved / "cells.tsv")) == len(cells)


def test_the_result_is_described_without_its_input_and_work_folder(archived):
    archived.pipeline.scuddo("describe", "moved", "--outdir", "described", "--no-report")
    described = archived.pipeline.folder / "described"
    for name in ("cells.tsv", "markers.bedpe", "pooled/cluster_1.compartments.bedGraph"):
        assert (described / name).read_text() == (archived.moved / name).read_text()


def test_a_new_run_starts_from_the_stored_contacts(archived):
    """It also leaves the contacts out of its own results."""
    pipeline = archived.pipeline
    pipeline.run("--input", "moved/contacts", *SETTINGS, "--k", "2", "--no_contacts")
    again, first = (
        table(folder / "embedding.tsv") for folder in (pipeline.results, archived.moved)
    )
    assert {row["cell"]: row for row in again} == {row["cell"]: row for row in first}
    assert not (pipeline.results / "contacts").exists()
