"""A bad contact file gets a message with the file, the line, the cause and the fix."""

import gzip
import os

import h5py
import pytest

from scuddo._messages.errors import InputError
from scuddo.inputs import cells as roster
from scuddo.inputs.formats import blocks
from tests.inputs.support import (
    MB,
    ROW,
    bgzip,
    cells_in,
    cool,
    load,
    random_contacts,
    refusal,
    scool,
    table,
    write,
)

GOOD = "chr1\t1500001\tchr1\t3500007\t2\n"


@pytest.mark.parametrize("before", [0, 3, 400])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("chr1\t1500001\tchr1\t3500007\t-2", "the count -2 is negative"),
        ("chr1\t1500001\tchr1\t3500007\tNaN", "the count nan is NaN"),
        ("chr1\t1500001\tchr1\t3500007\tinf", "the count inf is too large"),
        ("chr1\t1500001\tchr1\t3500007\tNA", "'NA' in column count is not a number"),
        ("chr1\t-1500001\tchr1\t3500007\t2", "-1500001 is no position"),
        ("chr1\t1500001.5\tchr1\t3500007\t2", "1500001.5 is no position"),
        ("chr1\t1,500,001\tchr1\t3500007\t2", "'1,500,001' in column pos1 is not a number"),
        ("chr1\t1500001\t\t3500007\t2", "chrom2 is empty"),
        ("chr1\t1500001\tchr1", "has 3 columns, where others have 5"),
        ("chr1\t1500001\tchr1\t3500007\t2\t9", "has 6 columns, where others have 5"),
        ("chr1\t1500001\tchr1\t30500001\t2", "position 30,500,001 is past the end of chr1"),
    ],
)
def test_the_line_is_named(tmp_path, monkeypatch, line, message, before):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 4000)
    path = write(tmp_path / "a.txt", "# note\n\n" + GOOD * before + line + "\n" + GOOD * 3)
    assert f"a.txt, line {before + 3}: {message}" in refusal(tmp_path, path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(GOOD.encode() * 9000)[:-30], "truncated or damaged"),
        (bgzip(GOOD.encode() * 90)[:-28], "end marker is missing"),
        (GOOD * 5 + GOOD[:9], "line 6: has 2 columns, where others have 5. The file is truncated"),
        (
            "r\tchr1\t1500001\t+\tchr1\t3500007\t-\t9\tA\tB\n" * 5
            + "r\tchr1\t1500001\t+\tchr1\t35",
            "cut short",
        ),
        ("x" * 3_000_000, "over the limit of 1 MiB"),
        (bytes(range(256)) * 9, "is not text"),
        ("<html>Not found</html>\n", "is not a contact table of a known layout"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\x28\xb5\x2f\xfd" + bytes(20), "truncated or damaged"),
        (
            table(("chr1", n, "chr1", n + 1, 2) for n in range(25)),
            "--columns chrom1,bin1,chrom2,bin2,count",
        ),
        (
            table(("chr1", n * n * MB, (n + 1) ** 2 * MB, "chr1", 0, MB, 1) for n in range(4)),
            "uneven size",
        ),
        ("", "is empty"),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_unreadable_files(tmp_path, content, message):
    assert message in refusal(tmp_path, write(tmp_path / "a.pairs", content))


def test_bin_numbers_can_be_named(tmp_path):
    path = write(tmp_path / "a", table([("chr1", 3, "chr1", 60, 2)]))
    loaded = load(tmp_path, path, columns="chrom1,bin1,chrom2,bin2,count", input_resolution="500kb")
    assert loaded.only == {("chr1", 1, 30): 2}


def test_a_last_line_without_an_end_is_pointed_out(tmp_path):
    assert "not truncated" in load(tmp_path, write(tmp_path / "a", ROW + ROW[:-3])).notes


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("chrom1,pos1,chrom2", "does not give two loci"),
        ("chrom1,pos1,chrom2,pos2,cuont", "Did you mean 'count'?"),
        ("pos1,chrom1,pos2,chrom2", "does not fit --columns"),
    ],
)
def test_wrong_columns(tmp_path, columns, message):
    assert message in refusal(tmp_path, write(tmp_path / "a", GOOD), columns=columns)


def test_sci_hic_at_another_bin_size_is_told_its_own(tmp_path):
    listed = [
        (0, 60, 1, 0.5, "human_chr1", "human_chr1"),
        (61, 100, 1, 0.5, "human_chr2", "human_chr2"),
    ]
    assert "--input-resolution 500kb" in refusal(tmp_path, write(tmp_path / "a", table(listed)))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("count", -1, "pixel 2: the count -1 is negative"),
        ("bin2_id", 999, "pixel 2: a bin is not among"),
    ],
)
def test_bad_pixels(tmp_path, column, value, message):
    path = scool(tmp_path / "a.scool", {"c": random_contacts(0)})
    with h5py.File(path, "r+") as file:
        file[f"cells/c/pixels/{column}"][2] = value
    assert f"a.scool::/cells/c, {message}" in refusal(tmp_path, path)


@pytest.mark.parametrize("group", ["cells/z", "z"])
def test_a_cell_on_other_bins_than_its_file(tmp_path, group):
    path, contacts = tmp_path / "a.scool", random_contacts(0)
    scool(path, {"c": contacts}) if "/" in group else cool(path, contacts, group="c")
    cool(path, contacts[:1], 2 * MB, group)
    assert f"::/{group}: its chromosomes or bin size differ" in refusal(tmp_path, path)


def test_uris_that_name_nothing(tmp_path):
    path = scool(tmp_path / "a.scool", {"cell_1": random_contacts(0)})
    assert "Did you mean 'cell_1'?" in refusal(tmp_path, f"{path}::cells/cell1")
    path = cool(tmp_path / "a.mcool", random_contacts(0), group="resolutions/1000000")
    assert "It holds resolutions/1000000" in refusal(tmp_path, f"{path}::resolutions/5000")


def test_problems_come_together(tmp_path):
    cells_in(tmp_path, "a", "b")
    write(tmp_path / "cells/cut", gzip.compress(GOOD.encode() * 99)[:-9])
    rows = [("a", "cells/a"), ("a", "cells/b"), ("c", "cells/none"), ("d", "cells/cut")]
    sheet = write(tmp_path / "sheet.csv", table(rows, "cell path", ","))
    metadata = write(tmp_path / "meta.csv", "cell,label\nx,T\n")
    with pytest.raises(InputError) as caught:
        load(tmp_path, sheet, genome="hg91", metadata=metadata)
    found = [
        "line 4: cells/none: no such file",
        "line 5: cells/cut: truncated",
        "line 3: duplicate cell id 'a'",
        "Did you mean 'hg19'?",
        "matches no cell",
    ]
    assert len(caught.value.problems) == len(found)
    assert all(part in problem for part, problem in zip(found, caught.value.problems, strict=True))


def test_limits(tmp_path, monkeypatch):
    folder = cells_in(tmp_path, "a", "b")
    assert "k is 3, but the input has only 2 cells" in refusal(tmp_path, folder, k="2,3")
    assert "at least 4kb" in refusal(tmp_path, folder, genome="hg19", resolution=1000)
    monkeypatch.setattr(roster, "MAX_CELLS", 1)
    assert "over the limit of 1 cells" in refusal(tmp_path, folder)


def test_inputs_that_are_no_local_files(tmp_path):
    assert "Nextflow pipeline" in refusal(tmp_path, "s3://bucket/cells.scool")
    sheet = write(tmp_path / "sheet.csv", "cell,path\na,gs://bucket/a.pairs\n")
    assert "Nextflow pipeline" in refusal(tmp_path, sheet)
    assert "no such file" in refusal(tmp_path, tmp_path / "none")
    assert "no files found" in refusal(tmp_path, tmp_path / "*.pairs")
    os.mkfifo(tmp_path / "pipe")
    assert "is a pipe" in refusal(tmp_path, tmp_path / "pipe")
