"""Versions of a cell, and libraries that were read as one cell, are known by their contacts."""

import gzip

import numpy as np
import pytest

import scuddo
from benchmarks.screening import screened
from tests.inputs.advice import offered


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    """The header of a pairs file, and the rows of each of 30 cells."""
    options = {"cells": 30, "chromosomes": "1,2", "depth": 8000, "own_fold": 2}
    folder = scuddo.simulate(tmp_path_factory.mktemp("pairs"), format="cell-pairs", **options)
    files = [gzip.decompress(path.read_bytes()) for path in sorted(folder.glob("cells/*.gz"))]
    lines = [content.decode().splitlines(keepends=True) for content in files]
    header = [line for line in lines[0] if line.startswith("#")]
    return header, [np.array([line for line in own if line[0] != "#"]) for own in lines]


def _write(folder, header, files):
    for name, lines in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("".join([*header, *lines]))
    return f"{folder}/**/*.pairs"


def _versions(cells, first, second, share):
    rng = np.random.default_rng(0)
    files = {first.format(n): lines for n, lines in enumerate(cells)}
    for n, lines in enumerate(cells):
        files[second.format(n)] = lines[rng.random(len(lines)) < share]
    return files


@pytest.mark.parametrize(
    ("first", "second", "share", "words"),
    [
        ("c{}_v1.pairs", "c{}_v2.pairs", 0.7, ["v1", "v2"]),
        ("c{}.pairs", "c{}-strict.pairs", 0.5, ["strict"]),
        ("A_{}.pairs", "B_{}.pairs", 0.9, ["a", "b"]),
        ("c{}.pairs", "c{} copy.pairs", 1, ["copy"]),
        ("GSM1{}.pairs", "SRR7{}.pairs", 0.9, []),
    ],
)
def test_two_versions_stop_the_run(rows, tmp_path, first, second, share, words):
    header, cells = rows
    pattern = _write(tmp_path, header, _versions(cells, first, second, share))
    with pytest.raises(scuddo.InputError, match="100% of the cells come twice") as refusal:
        screened(input=pattern)
    assert offered(str(refusal.value), "--file-version") == [*words, "all"]
    for word in words:
        quality = screened(input=pattern, file_version=word)
        assert (len(quality.kept), quality.warnings) == (30, [])
    assert len(screened(input=pattern, file_version="all").kept) == 60


def test_one_repeated_cell_is_named_in_a_warning(rows, tmp_path):
    header, cells = rows
    files = {f"c{n}.pairs": lines for n, lines in enumerate(cells)} | {"x.pairs": cells[7][500:]}
    (warning,) = screened(input=_write(tmp_path, header, files)).warnings
    assert "c7 and x" in warning


def test_deep_replicates_in_coarse_bins_are_no_versions(tmp_path):
    options = {"cells": 20, "types": 10, "depth": 100_000, "noise": 0, "chromosomes": "18,19"}
    folder = scuddo.simulate(tmp_path, resolution="5Mb", difference=0.5, **options)
    assert not screened(input=folder / "cells.scool", resolution="5Mb").warnings


def test_a_library_that_passes_for_one_cell_is_offered_read_barcode(rows, tmp_path):
    header, cells = rows
    library = {"library.pairs": np.concatenate(cells[5:])}
    with pytest.raises(scuddo.InputError, match="read_barcode"):
        screened(input=_write(tmp_path / "alone", header, library))

    singles = {f"c{n}.pairs": lines for n, lines in enumerate(cells[:5])}
    notes = screened(input=_write(tmp_path / "mixed", header, singles | library)).notes
    assert any("may hold many: library." in note and "read_barcode" in note for note in notes)
    assert not screened(input=_write(tmp_path / "singles", header, singles)).notes


def test_versions_among_arrays_get_a_warning():
    rng = np.random.default_rng(0)
    cells = np.triu(rng.poisson(2.0, (12, 40, 40)))
    maps = {"chr1": np.concatenate([cells, rng.binomial(cells, 0.9)])}
    result = scuddo.run_arrays(maps, method="refined", k=2, no_qc=True)
    assert result.metrics["warnings"][0].startswith("Some cells (12 pairs seen)")
