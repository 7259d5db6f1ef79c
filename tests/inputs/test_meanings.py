"""The file settles what a column means, or the run stops with options that work."""

import pytest

import scuddo
from scuddo.running.inspection import inspect_file
from tests.inputs.advice import options, outcomes, totals
from tests.inputs.support import MB, expected, load, random_contacts, refusal, table, write

PAIRS = "## pairs format v1.0\n#columns: readID chrom1 pos1 chrom2 pos2 strand1 strand2"
BARCODES = ("ACGTTGCAACGTTGCA", "TTGGCCAATTGGCCAA")


def locus(r):
    return "chr1", 1_000_003 + 701 * r, "chr1", 9_000_007 + 311 * r


def rows(number, *columns):
    """Contacts, and after each a value from every function of the row's number."""
    return [(*locus(r), *(column(r) for column in columns)) for r in range(number)]


def pairs(listed, names=""):
    return f"{PAIRS} {names}\n" + table((".", *row[:4], "+", "-", *row[4:]) for row in listed)


DOUBTS = {
    "a quality or a count": (table(rows(40, lambda r: 60)), {(1, 2400), (1, 40)}),
    "numbered cells or counts": (table(rows(40, lambda r: 1 + r // 20)), {(1, 60), (2, 40)}),
    "cells or a remark": (table(rows(40, lambda r: ("ab", "cd")[r % 2])), {(1, 40), (2, 40)}),
    "an unknown name": (
        table(rows(40, lambda r: 1 + r % 2), "chrom1 pos1 chrom2 pos2 support"),
        {(1, 60), (1, 40)},
    ),
    "two counts": (
        table(rows(40, lambda r: 2, lambda r: 3), "chrom1 pos1 chrom2 pos2 reads contacts"),
        {(1, 80), (1, 120)},
    ),
    "a count that is 1 at first": (
        table(rows(400, lambda r: 1 + (r == 399)), "chrom1 pos1 chrom2 pos2 support"),
        {(1, 401), (1, 400)},
    ),
    "a second cell far down": (
        table(rows(400, lambda r: ("p7x", "p8x")[r // 300])),
        {(1, 400), (2, 400)},
    ),
    "barcodes in read names": (
        table((f"{BARCODES[r % 2]}:r{r}", *locus(r), "+", "-") for r in range(40)),
        {(1, 40), (2, 40)},
    ),
    "an unknown pair type": (
        pairs(rows(40, lambda r: ("UU", "valid")[r % 2]), "pair_type"),
        {(1, 40), (1, 20)},
    ),
    "chromosomes before positions": (
        table((a, b, p, q) for a, p, b, q in rows(40)),
        {(1, 40)},
    ),
    "a nameless column": (
        table(rows(40, lambda r: 2), "chrom1 pos1 chrom2 pos2"),
        {(1, 40), (1, 80)},
    ),
    "loops": (
        table(rows(40, lambda r: 0.01), "chrom1 pos1 chrom2 pos2 fdr"),
        {(1, 40)},
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_every_option_on_offer_works(tmp_path, doubt):
    text, readings = DOUBTS[doubt]
    message, found = outcomes(tmp_path, write(tmp_path / "a.txt", text))
    assert "a.txt" in message
    assert readings <= {each[:2] for each in found}


def test_a_doubt_stops_a_folder_too(tmp_path):
    write(tmp_path / "cells/a.txt", table(rows(40)))
    write(tmp_path / "cells/b.txt", table(rows(40, lambda r: 60)))
    assert "b.txt: the file does not settle" in refusal(tmp_path, tmp_path / "cells")


def test_cells_whose_barcodes_first_repeat_far_down(tmp_path):
    codes = ["".join("ACGT"[n * 7919 >> 2 * d & 3] for d in range(12)) for n in range(150)]
    path = write(tmp_path / "a", table((codes[r % 150], *locus(r)) for r in range(600)))
    assert inspect_file(str(path))["cells"] == 150


def test_one_barcode_in_two_libraries_is_two_cells(tmp_path):
    listed = rows(40, lambda r: BARCODES[r % 2], lambda r: f"L{r // 20}")
    path = write(tmp_path / "a", table(listed, "chrom1 pos1 chrom2 pos2 barcode library"))
    assert set(load(tmp_path, path).maps) == {f"L{n}_{code}" for n in "01" for code in BARCODES}


def test_rows_without_a_barcode_are_skipped(tmp_path):
    listed = rows(60, lambda r: (*BARCODES, "", ".")[r % 4], lambda r: "x")
    loaded = load(tmp_path, write(tmp_path / "a", pairs(listed, "CB note")))
    assert totals(loaded) == (2, 30, 30)
    assert loaded.skipped == {"without a barcode": 30}


def test_barcodes_that_start_far_down(tmp_path):
    listed = rows(400, lambda r: "" if r < 300 else BARCODES[r % 2])
    assert totals(load(tmp_path, write(tmp_path / "a", pairs(listed, "CB")))) == (2, 100, 100)


def test_one_bad_position_is_reported_not_taken_for_another_format(tmp_path):
    write(tmp_path / "cells/a.txt", table(rows(40)))
    text = table(rows(40, lambda r: "A1,B2")).replace("1000003", "n/a")
    write(tmp_path / "cells/b.txt", text)
    assert "line 1: 'n/a' in column pos1" in refusal(tmp_path, tmp_path / "cells")


def test_a_line_break_in_a_quoted_id(tmp_path):
    listed = rows(40, lambda r: '"a\nb"' if r == 9 else "c")
    path = write(tmp_path / "a", table(listed, "chrom1 pos1 chrom2 pos2 barcode"))
    assert set(load(tmp_path, path).maps) == {"c", "a b"}


def test_a_track_that_is_named_as_contacts_is_left_out_too(tmp_path):
    write(tmp_path / "cells/a.pairs", table(rows(40)))
    write(tmp_path / "cells/b.pairs", TRACKS["bedGraph"])
    assert list(load(tmp_path, tmp_path / "cells").maps) == ["a"]


def test_skipped_pair_types_are_named_with_a_way_round(tmp_path):
    path = write(tmp_path / "a", pairs(rows(30, lambda r: ("UU", "MU", "DD")[r % 3]), "pair_type"))
    loaded = load(tmp_path, path)
    assert "pair type MU" in loaded.notes and loaded.all_contacts == [10]
    (advice,) = options(loaded.notes)
    assert load(tmp_path, path, **advice).all_contacts == [20]


@pytest.mark.parametrize(("setting", "count"), [("auto", 40), ("once", 40), ("twice", 80)])
def test_both_orders(tmp_path, setting, count):
    listed = rows(40)
    path = write(tmp_path / "a", table(listed + [(c, q, a, p) for a, p, c, q in listed]))
    assert load(tmp_path, path, both_orders=setting).all_contacts == [count]


@pytest.mark.parametrize(
    ("codes", "reads", "kept"),
    [("1 2 2 3", "7 8 8 9", 2), ("1.1 2.1 0.1 2.0 0.1 1.0", "7 8 8 9 9 10", 2)],
)
def test_ambiguous_ncc_rows_are_skipped(tmp_path, codes, reads, kept):
    listed = [
        (a, p, p + 70, p, p + 99, "+", b, q, q - 70, q - 99, q, "-", code, read, 0)
        for (a, p, b, q), code, read in zip(rows(9), codes.split(), reads.split(), strict=False)
    ]
    loaded = load(tmp_path, write(tmp_path / "a.ncc", table(listed, delimiter=" ")))
    assert loaded.all_contacts == [kept]
    assert loaded.skipped == {"that may lie in several places": len(listed) - kept}


def steps(number, step, width, chrom="chr1"):
    return [(chrom, n * step, n * step + width, 1 + n % 7) for n in range(3, 3 + number)]


TRACKS = {
    "bedGraph": table(steps(20, MB, MB)),
    "without chr": table(steps(20, MB, MB, "1")),
    "several values": table((*row, 2, 3) for row in steps(20, MB, MB, "1")),
    "with gaps": table(steps(8, 3 * MB, MB)),
    "sliding windows": table(steps(20, MB // 2, MB)),
    "peaks": table(("chr1", 70_001 * n, 70_001 * n + 200 + n, 9) for n in range(1, 30)),
    "single bases": table(("chr1", 70_001 * n, 70_001 * n, 0.5) for n in range(1, 30)),
    "merged values": table(("chr1", n * n * 1000, (n + 1) ** 2 * 1000, -n) for n in range(30)),
    "track line": "track type=bedGraph\n" + table(steps(1, MB, MB)),
    "header": table(steps(2, MB, MB), "chrom start end E1"),
    "colours of Dip-C": table((1, n * MB, 0.01) for n in range(3, 20)),
    "numbered intervals": table(row[:3] for row in steps(20, MB, MB, "1")),
    "coverage at positions": table(("chr1", 70_001 * n, 3, 8) for n in range(1, 30)),
    "ATAC fragments": table(("chr1", 7001 * n, 7001 * n + 90, BARCODES[0], 1) for n in range(30)),
}


@pytest.mark.parametrize("track", TRACKS)
def test_tracks_are_no_cells_whatever_their_extension(tmp_path, track):
    write(tmp_path / "cells/a.txt", table(rows(40)))
    write(tmp_path / "cells/b.txt", TRACKS[track])
    loaded = load(tmp_path, tmp_path / "cells")
    assert list(loaded.maps) == ["a"]
    assert "1 file of no known contact format ignored (b.txt)" in loaded.notes


@pytest.mark.parametrize("text", [TRACKS["bedGraph"], table(steps(1, MB, 5 * MB))])
def test_what_looks_like_a_track_can_be_read_as_contacts(tmp_path, text):
    message, found = outcomes(tmp_path, write(tmp_path / "a.txt", text))
    count = sum(int(line.split()[3]) for line in text.splitlines())
    assert "track" in message and found == [(1, count, count)]


@pytest.mark.parametrize("name", ["{}(mat)", "chr{}_paternal", "chr{}.a", "{}_hap2"])
def test_haplotypes_are_one_chromosome(tmp_path, name):
    path = write(tmp_path / "a", table([(name.format(1), 1_500_001, "1(pat)", 3_500_007)]))
    loaded = load(tmp_path, path)
    assert loaded.only == {("chr1", 1, 3): 1} and "are joined" in loaded.notes


def species(*names):
    return table(
        (f"{name}_{a}", p, f"{name}_{b}", q) for name in names for a, p, b, q in rows(3000)
    )


def test_a_second_species_farther_down(tmp_path):
    path = write(tmp_path / "a", species(*["human"] * 20, "mouse"))
    assert load(tmp_path, path, genome="mm10").skipped == {"of another species (human)": 60_000}
    message = refusal(tmp_path, path)
    assert "several species" in message
    found = [sum(load(tmp_path, path, **each).only.values()) for each in options(message)]
    assert found == [60_000, 3000]


def test_a_long_file_of_the_wrong_species_says_so(tmp_path):
    with pytest.raises(scuddo.InputError, match=r"3,000 of another species \(human\).*--genome"):
        scuddo.run(input=write(tmp_path / "a", species("human")), genome="mm10", outdir=tmp_path)


def test_scaffolds_in_the_first_rows_do_not_deny_the_genome(tmp_path):
    scaffolds = [(f"GL00{r % 2}.1", 1001 + 7 * r, f"GL00{r % 2}.1", 90_001) for r in range(90_000)]
    path = write(tmp_path / "a", table(scaffolds + rows(40)))
    assert sum(load(tmp_path, path).only.values()) == 40


def test_one_line_for_each_layout(tmp_path):
    for name in "ab":
        listed = rows(40, lambda r: BARCODES[r % 2], lambda r: 60)
        write(tmp_path / f"cells/{name}.pairs", pairs(listed, "barcode mapq"))
    write(tmp_path / "cells/c.txt", table(rows(40, lambda r: 2)))
    lines = [
        "format pairs; cell column: barcode; count column: none (a row is one contact); "
        "unused columns: readID, strand1, strand2, mapq",
        "format table; cell column: none (a file is one cell); count column: 5; "
        "unused columns: none",
    ]
    assert load(tmp_path, tmp_path / "cells").manifest.readings == [
        f"2 files (a.pairs, b.pairs): {lines[0]}",
        f"1 file (c.txt): {lines[1]}",
    ]
    assert inspect_file(str(tmp_path / "cells/c.txt"))["read_as"] == lines[1:]


@pytest.mark.parametrize("quoted", [{3, 200}, {150}, set(range(300))])
def test_a_read_id_may_start_with_a_quote(tmp_path, quoted):
    contacts = random_contacts(0)
    rows = [('"' * (n in quoted) + f"r{n}", *row, "+", "-") for n, row in enumerate(contacts)]
    assert load(tmp_path, write(tmp_path / "a.pairs", table(rows))).only == expected(contacts)
