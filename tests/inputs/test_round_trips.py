"""The same contacts give the same matrices in every format."""

import bz2
import lzma

import cooler
import pytest

from scuddo.inputs.formats import blocks
from scuddo.inputs.formats import cooler as cooler_reader
from scuddo.running.inspection import inspect_file
from scuddo.store.contacts import Chunk
from tests.inputs.support import (
    MB,
    PACKINGS,
    SIZES,
    bin_table,
    binned,
    cool,
    expected,
    frames,
    genome_wide,
    load,
    random_contacts,
    scool,
    table,
    write,
)

FINE = 250_000
PAIRS = "## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2 strand1 strand2"


def rows(template):
    def text(contacts):
        fields = ("c1", "p1", "c2", "p2")
        return "".join(
            template.format(**dict(zip(fields, c, strict=True))) + "\n" for c in contacts
        )

    return text


def starts(contacts, shift=0):
    pixels = binned(contacts, FINE).items()
    return [(c1, a * FINE + shift, c2, b * FINE + shift, n) for (c1, a, c2, b), n in pixels]


def intervals(contacts):
    return [
        (c1, a, min(a + FINE, SIZES[c1]), c2, b, min(b + FINE, SIZES[c2]), n)
        for c1, a, c2, b, n in starts(contacts)
    ]


def in_full(listed):
    return listed + [(c2, b, c1, a, n) for c1, a, c2, b, n in listed if (c1, a) != (c2, b)]


def sci_hic(contacts):
    chrom = [f"human_{name}" for name, _, _ in bin_table(FINE)]
    return table((a, b, n, n / 3, chrom[a], chrom[b]) for a, b, n in genome_wide(contacts, FINE))


four = rows("{c1}\t{p1}\t{c2}\t{p2}")
pairs = rows("r\t{c1}\t{p1}\t{c2}\t{p2}\t+\t-")
TEXTS = {
    "pairs": ("pairs", lambda c: f"{PAIRS}\n{pairs(c)}"),
    "pairs without a header": ("pairs", pairs),
    "Dip-C": ("con", lambda c: rows("{c1},{p1},.\t{c2},{p2},1")(c).replace("chr", "")),
    "Juicer short": (
        "juicer_short",
        lambda c: rows("0 {c1} {p1} 0 16 {c2} {p2} 1")(c).replace("chr", ""),
    ),
    "Juicer with score": ("juicer_short", rows("0 {c1} {p1} 0 16 {c2} {p2} 1 1.0")),
    "Juicer medium": ("juicer_medium", rows("r 0 {c1} {p1} 7 16 {c2} {p2} 9 60 60")),
    "Juicer long": ("juicer_long", rows("0 {c1} {p1} 7 0 {c2} {p2} 9 60 4M ACGT 60 4M ACGT r r")),
    "validPairs": ("valid_pairs", rows("r\t{c1}\t{p1}\t+\t{c2}\t{p2}\t-\t300\tH1\tH2\t42\t42\t")),
    "four columns": ("table", four),
    "numeric names": ("table", lambda c: four(c).replace("chr", "")),
    "capital names": ("table", lambda c: four(c).replace("chr", "Chr")),
    "header": ("table", lambda c: "Pos B,Chr B,Pos A,Chr A\n" + rows("{p2},{c2},{p1},{c1}")(c)),
    "reads as BEDPE": (
        "table",
        lambda c: table((a, p - 1, p + 50, b, q - 1, q + 50) for a, p, b, q in c),
    ),
    "bin starts": ("binned", lambda c: table(starts(c))),
    "1-based bin starts": ("binned", lambda c: table(starts(c, 1))),
    "bin midpoints": ("binned", lambda c: table(starts(c, FINE // 2))),
    "both triangles": ("binned", lambda c: table(in_full(starts(c)))),
    "lower triangle": (
        "binned",
        lambda c: table((c2, b, c1, a, n) for c1, a, c2, b, n in starts(c)),
    ),
    "cooler dump": ("binned", lambda c: table(intervals(c))),
    "Higashi": (
        "higashi",
        lambda c: table(
            (("c", 0, *r) for r in starts(c)), "cell_name cell_id chrom1 pos1 chrom2 pos2 count"
        ),
    ),
    "sci-Hi-C": ("sci_hic", sci_hic),
}


def check(folder, input, contacts, **settings):
    """The matrices and the sums agree with plain counting."""
    loaded = load(folder, input, **settings)
    assert loaded.only == expected(contacts)
    assert loaded.all_contacts == [len(contacts)]
    assert loaded.cis_contacts == [sum(c1 == c2 for c1, _, c2, _ in contacts)]
    return loaded


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", TEXTS)
def test_text(tmp_path, layout, seed):
    contacts = random_contacts(seed)
    format, text = TEXTS[layout]
    path = write(tmp_path / "misleading.csv", PACKINGS[seed](text(contacts).encode()))
    assert inspect_file(str(path))["format"] == format
    check(tmp_path, path, contacts, input_resolution=FINE)


@pytest.mark.parametrize("layout", TEXTS)
def test_blocks_do_not_matter(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 37 if layout == "pairs" else 501)
    contacts = random_contacts(3)
    path = write(tmp_path / "c", TEXTS[layout][1](contacts).replace("\n", "\r\n"))
    check(tmp_path, path, contacts, input_resolution=FINE)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_other_compression(tmp_path, pack):
    contacts = random_contacts(0)
    check(tmp_path, write(tmp_path / "c", pack(four(contacts).encode())), contacts)


@pytest.mark.parametrize("header", ["", "chrom binA binB count"])
def test_bandnorm(tmp_path, header):
    contacts = [c for c in random_contacts(0) if c[0] == c[2]]
    text = table(((c, a, b, n) for c, a, _, b, n in starts(contacts)), header)
    assert inspect_file(str(write(tmp_path / "c", text)))["format"] == "bandnorm"
    check(tmp_path, tmp_path / "c", contacts)


@pytest.mark.parametrize("step", [1, FINE], ids=["bin numbers", "bin starts"])
@pytest.mark.parametrize("name", ["a.1_{}.txt", "a.1/{}.txt"])
def test_per_chromosome(tmp_path, step, name):
    contacts = [c for c in random_contacts(1) if c[0] == c[2]]
    for chrom in SIZES:
        own = [
            (a * step, b * step, n)
            for (c, a, b), n in expected(contacts, FINE).items()
            if c == chrom
        ]
        write(tmp_path / "cells" / name.format(chrom), table(own))
    loaded = check(tmp_path, f"{tmp_path}/cells/**", contacts, input_resolution=FINE)
    assert loaded.manifest.cells == ["a.1"]


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("beside", [True, False])
def test_hicpro(tmp_path, first, beside):
    contacts = random_contacts(2)
    matrix = table((a + first, b + first, n) for a, b, n in genome_wide(contacts, FINE))
    write(tmp_path / "cells/a_250000.matrix", matrix)
    bins = table((*row, n) for n, row in enumerate(bin_table(FINE), first))
    bed = write(tmp_path / ("cells" if beside else "bins") / "a_250000_abs.bed", bins)
    check(tmp_path, tmp_path / "cells", contacts, chrom_sizes=None, bins=None if beside else bed)


def test_each_hicpro_matrix_takes_its_own_bins(tmp_path):
    contacts = random_contacts(2)
    for name, size in (("a", FINE), ("b", MB)):
        write(tmp_path / f"cells/{name}.matrix", table(genome_wide(contacts, size)))
        bins = table((*row, n) for n, row in enumerate(bin_table(size)))
        write(tmp_path / f"cells/{name}_abs.bed", bins)
    maps = load(tmp_path, tmp_path / "cells", chrom_sizes=None).maps
    assert maps == dict.fromkeys("ab", expected(contacts))


@pytest.mark.parametrize("seed", range(3))
def test_coolers(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(cooler_reader, "_PIXELS_AT_ONCE", [10**6, 100, 7][seed])
    contacts = random_contacts(seed)
    mcool = tmp_path / "c.mcool"
    for size in (FINE, 500_000, 3 * MB):
        cool(mcool, contacts, size, f"resolutions/{size}")
    single = cool(tmp_path / "c.cool", contacts, FINE)
    packed = write(tmp_path / "c.cool.gz", PACKINGS[1](single.read_bytes()))
    many = scool(tmp_path / "c.scool", {"c": contacts, "other": random_contacts(9)})
    old = cool(cool(tmp_path / "old.scool", contacts, group="c"), contacts[:9], group="other")
    inputs = [
        single,
        packed,
        mcool,
        f"{mcool}::/resolutions/{FINE}",
        f"{many}::cells/c",
        f"{old}::c",
    ]
    text = write(tmp_path / "c.txt", four(contacts))
    fine = Chunk(load(tmp_path, text).chunks[0])
    fine.stored.path = fine.stored.path.rename(tmp_path / "fine.npz")
    for input in inputs:
        chunk, first = Chunk(check(tmp_path, input, contacts, chrom_sizes=None).chunks[0]), [0]
        assert chunk.layout.resolution == (MB if "scool" in str(input) else FINE)
        for section in (0, 1):
            own, expected = (c.genome_wide(first, section, chunk.layout)[1] for c in (chunk, fine))
            assert own.tolist() == expected.tolist()


def test_square_cooler_is_not_doubled_and_weights_are_not_applied(tmp_path):
    import pandas as pd

    contacts = random_contacts(4)
    bins, upper = frames(contacts)
    lower = upper[upper.bin1_id != upper.bin2_id].rename(
        columns={"bin1_id": "bin2_id", "bin2_id": "bin1_id"}
    )
    pixels = pd.concat([upper, lower]).sort_values(["bin1_id", "bin2_id"])
    path = tmp_path / "c.cool"
    cooler.create_cooler(
        str(path), bins.assign(weight=0.5), pixels, symmetric_upper=False, triucheck=False
    )
    assert (
        check(tmp_path, path, contacts).skipped["that mirror the other triangle"]
        == lower["count"].sum()
    )


def test_hic(tmp_path):
    contacts = random_contacts(5)
    import hictkpy

    writer = hictkpy.hic.FileWriter(tmp_path / "c.hic", SIZES, [FINE, 3 * MB], tmpdir=tmp_path)
    writer.add_pixels(frames(contacts, FINE)[1])
    writer.finalize()
    check(tmp_path, tmp_path / "c.hic", contacts, chrom_sizes=None)


@pytest.mark.parametrize("shuffled", [False, True])
def test_many_cells_in_one_table(tmp_path, monkeypatch, shuffled):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 900)
    cells = {name: random_contacts(s, 60) for s, name in enumerate(["001", "NA", "1e5", "1", "z"])}
    listed = [(name, *contact, 1) for name, contacts in cells.items() for contact in contacts]
    if shuffled:
        listed.sort(key=lambda row: row[2])
    path = write(tmp_path / "data.txt", table(listed, "cell_id chrom1 pos1 chrom2 pos2 count"))
    loaded = load(tmp_path, path, chunk_size=2)
    assert len(loaded.chunks) == 3
    assert loaded.maps == {name: expected(contacts) for name, contacts in cells.items()}


def test_cells_that_share_a_name_go_by_their_ids(tmp_path):
    listed = [("HeLa", id, "chr1", 0, "chr1", MB, 2) for id in (0, 1)]
    text = table(listed, "cell_name cell_id chrom1 pos1 chrom2 pos2 count")
    loaded = load(tmp_path, write(tmp_path / "data.txt", text))
    assert loaded.maps == {"0": {("chr1", 0, 1): 2}, "1": {("chr1", 0, 1): 2}}


@pytest.mark.parametrize(
    ("text", "pixel"),
    [
        (f"{PAIRS}\n.\tchr1\t1000000\tchr1\t2000000\t+\t+\n", (0, 1)),
        (f"{PAIRS}\n.\tchr1\t1000001\tchr1\t2000001\t+\t+\n", (1, 2)),
        (f"{PAIRS}\n.\tchr1\t0\tchr1\t30500000\t+\t+\n", (0, 30)),
        ("chr1\t1000000\tchr1\t2000000\t1\n", (1, 2)),
        ("chr1\t1e+06\tchr1\t2e+06\t1\n", (1, 2)),
        ("chr1\t0\tchr1\t0\t1\n", (0, 0)),
        ("1\t0\t1\t0\t1\n", (0, 0)),
        ("chr1\t1000000\tchr1\t2000017\t1\n", (0, 2)),
    ],
)
def test_bin_edges(tmp_path, text, pixel):
    assert load(tmp_path, write(tmp_path / "c", text)).only == {("chr1", *pixel): 1}


def test_triangles_that_differ_are_added(tmp_path):
    text = table([("chr1", 0, "chr1", MB, 2), ("chr1", MB, "chr1", 0, 3)])
    loaded = load(tmp_path, write(tmp_path / "c", text))
    assert loaded.only == {("chr1", 0, 1): 5}
    assert "both triangles, and they differ" in loaded.notes


@pytest.mark.parametrize("header", [PAIRS + " pair_type\n", ""])
def test_only_pairtools_contacts_count(tmp_path, header):
    listed = [
        ("r", "chr1", 5_001, "chr1", 2_500_003, "+", "-", t) for t in ("UU", "UR", "RU", "DD", "WW")
    ]
    listed.append(("r", "!", 0, "chr1", 77_777, "-", "+", "NU"))
    loaded = load(tmp_path, write(tmp_path / "c", header + table(listed)))
    assert loaded.only == {("chr1", 0, 2): 3}
    assert loaded.all_contacts == [3]
    assert loaded.skipped == {
        "marked as duplicates": 1,
        "with an unmapped side": 1,
        "of a pair type other than UU, UR or RU": 1,
    }


def test_columns_and_format_override_detection(tmp_path):
    contacts = random_contacts(6)
    path = write(tmp_path / "c", "a b c d e f\n" + rows("{p1} {p2} 60 {c1} {c2} x")(contacts))
    check(tmp_path, path, contacts, columns="pos1,pos2,mapq,chrom1,chrom2")
    path = write(tmp_path / "d", rows("x {c1} {p1} 0 y {c2} {p2} 1")(contacts))
    check(tmp_path, path, contacts, format="juicer_short")


@pytest.mark.parametrize(
    ("format", "row", "pixel"),
    [
        ("pairs", "chr1 1000000 chr1 2000000", (0, 1)),
        ("binned", "chr1 1000000 chr1 2000001", (1, 2)),
    ],
)
def test_the_format_settles_where_positions_start(tmp_path, format, row, pixel):
    path = write(tmp_path / "c", f"chrom1 pos1 chrom2 pos2\n{row}\n")
    assert load(tmp_path, path, format=format).only == {("chr1", *pixel): 1}


HEADER = "chrom1\tpos1\tchrom2\tpos2\tcount\n"
RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CR": lambda text: text.replace("\n", "\r"),
    "commas": lambda text: text.replace("\t", ","),
    "decimal commas": lambda text: text.replace("\t", ";").replace(";1\n", ";1,0\n"),
    "aligned": lambda text: text.replace("\t", "   ").replace("\n", " \n  "),
    "padded": lambda text: text.replace("\t", " , "),
    "quoted": lambda text: '"' + text.replace("\t", '","').replace("\n", '"\n"')[:-1],
    "trailing tabs": lambda text: text.replace("\n", "\t\t\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\t\t\t\t\n\n"),
    "comments": lambda text: text.replace("\n", "\n# a, b\n"),
    "title": lambda text: ("Contacts file for café\n\n" + text).encode("cp1252"),
    "no last line end": lambda text: text[:-1],
}


@pytest.mark.parametrize("header", ["", HEADER], ids=["bare", "header"])
@pytest.mark.parametrize("way", RESAVED)
def test_resaved_tables(tmp_path, way, header):
    contacts = random_contacts(7, 40)
    text = header + rows("{c1}\t{p1}\t{c2}\t{p2}\t1")(contacts)
    check(tmp_path, write(tmp_path / "c", RESAVED[way](text)), contacts)


@pytest.mark.parametrize("header", [HEADER, "\t" + HEADER], ids=["R", "pandas"])
def test_row_names(tmp_path, header):
    contacts = random_contacts(8, 40)
    text = header + table((n, *contact, 1) for n, contact in enumerate(contacts, 1))
    check(tmp_path, write(tmp_path / "c", text), contacts)
