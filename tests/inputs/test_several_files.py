"""A cell in several files: one for each chromosome, or one for each version."""

import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from tests.inputs.advice import offered
from tests.inputs.support import (
    MB,
    SIZES,
    cells_in,
    expected,
    load,
    random_contacts,
    refusal,
    table,
    write,
)

CONTACTS = {cell: random_contacts(seed) for seed, cell in enumerate("ab")}
MAPS = {cell: expected(contacts) for cell, contacts in CONTACTS.items()}


def pixels(cell, chromosome, size=MB):
    found = expected(CONTACTS[cell], size).items()
    return [(i, j, n) for (name, i, j), n in found if name == chromosome]


def matrix_market(cell, chromosome, size=MB, symmetry="general"):
    i, j, n = np.array(pixels(cell, chromosome, size)).T
    bins = -(-SIZES[chromosome] // size)
    content = io.BytesIO()
    mmwrite(content, sparse.coo_array((n, (j, i)), (bins, bins)), "a\nb", symmetry=symmetry)
    return content.getvalue()


def dump(cell, chromosome):
    return table((i * MB, j * MB, float(n)) for i, j, n in pixels(cell, chromosome))


def with_chromosomes(cell, chromosome):
    return table(row for row in CONTACTS[cell] if row[0] == row[2] == chromosome)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("{0}_{1}_1mb.RAWobserved", dump),
        ("{0}/{1}_1mb.RAWobserved", dump),
        ("{0}.{1}.{1}.observed.NONE.txt", dump),
        ("{0}_{1}.mtx", matrix_market),
        ("{0}_{1}.txt", lambda *both: matrix_market(*both, MB // 4, "symmetric")),
        ("{0}_{1}.contacts.txt", with_chromosomes),
    ],
)
def test_the_files_of_chromosomes_are_joined(tmp_path, name, content):
    for both in ((cell, chromosome) for cell in CONTACTS for chromosome in SIZES):
        write(tmp_path / "in" / name.format(*both), content(*both))
    write(tmp_path / "in/a_chr1_chr2.txt", dump("a", "chr2"))
    loaded = load(tmp_path, tmp_path / "in/**/*")
    assert loaded.maps == MAPS and "a_chr1_chr2.txt" in loaded.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: text.rindex(b"\n", 0, -1) + 1], "truncated or damaged"),
        (lambda text: text + b"0 1 1\n", "outside the matrix"),
        (lambda text: text.replace(b"coordinate", b"array"), "Write a sparse matrix"),
    ],
)
def test_a_bad_matrix_market_file(tmp_path, change, message):
    path = write(tmp_path / "a_chr1.mtx", change(matrix_market("a", "chr1")))
    assert message in refusal(tmp_path, path)


def test_the_advice_on_bins_that_count_from_one(tmp_path):
    path = write(
        tmp_path / "a_chr1.txt", table((i + 1, j + 1, n) for i, j, n in pixels("a", "chr1"))
    )
    (first,) = offered(refusal(tmp_path, path), "--first-bin")
    right = {pixel: n for pixel, n in MAPS["a"].items() if pixel[0] == "chr1"}
    assert load(tmp_path, path, first_bin=first).only == right


@pytest.mark.parametrize(
    "names",
    [
        {"clean": "{}.clean.con.txt", "raw": "{}.raw.con.txt"},
        {"dedup": "{}_dedup.txt", "plain": "{}.txt"},
        {"clean": "clean/{}.txt", "raw": "raw/{}.txt"},
        {"contacts": "{}/contacts.txt", "impute": "{}/impute.txt"},
        {"tsv": "{}.tsv", "txt": "{}.txt"},
    ],
)
def test_each_version_on_offer_gives_its_own_contacts(tmp_path, names):
    versions = {version: {c: CONTACTS[c][n::2] for c in "ab"} for n, version in enumerate(names)}
    for version, cells in versions.items():
        for cell, contacts in cells.items():
            write(tmp_path / "raw_data" / names[version].format(cell), table(contacts))
    glob = tmp_path / "raw_data/**/*"
    assert offered(refusal(tmp_path, glob), "--file-version") == [*names, "all"]
    assert "no file is of the version 'x'" in refusal(tmp_path, glob, file_version="x")
    for version, cells in versions.items():
        found = load(tmp_path / version, glob, file_version=version).maps
        assert found == {cell: expected(contacts) for cell, contacts in cells.items()}


def test_cells_that_are_no_versions(tmp_path):
    folder = cells_in(tmp_path, "a.raw.txt", "b.clean.txt", "round1_c.txt", "round2_c.txt")
    assert load(tmp_path, folder).manifest.cells == ["a.raw", "b.clean", "round1_c", "round2_c"]
    cells_in(tmp_path, "a.clean.txt")
    assert len(load(tmp_path, folder, file_version="all").maps) == 5
