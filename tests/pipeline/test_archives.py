"""An archive as the input."""

import tarfile

import pytest

from tests.pipeline.runs import table

pytestmark = [pytest.mark.pipeline, pytest.mark.usefixtures("kernels")]


def test_an_archive_just_runs_and_is_unpacked_once(pipeline, cells):
    names = [f"GSM{n}_cell" for n in range(len(cells))]
    with tarfile.open(pipeline.folder / "GSE0_RAW.tar", "w") as archive:
        for name, (contacts, _) in zip(names, cells, strict=True):
            (path := pipeline.folder / f"{name}.tsv").write_text(contacts)
            archive.add(path, path.name)
            path.unlink()
    arguments = ["--input", "GSE0_RAW.tar", "--genome", "mm10", "--chromosomes", "chr19"]
    arguments += ["--diagonals", "0", "--no-qc", "--no-report", "--k"]
    # Too large a k stops the run at clustering.
    first = pipeline.run(*arguments, "999", fails=True)
    assert "UNPACK" in first.executed
    assert f"{len(cells)} files (GSM0_cell.tsv, " in first.output
    second = pipeline.run(*arguments, "2", "-resume")
    assert second.executed.isdisjoint({"UNPACK", "SCAN", "PLAN", "INGEST", "IMPUTE", "EMBED"})
    assert {"INGEST", "IMPUTE", "EMBED"} <= first.executed
    assert len(table(pipeline.results / "cells.tsv")) == len(names)
