"""Files as public pipelines name and write them: the shared cases, and others of their kinds."""

import random

import pytest

from scuddo.inputs.formats import blocks
from scuddo.inputs.opening import Named
from scuddo.inputs.reading.tally import BLACKLISTED
from tests.inputs.advice import offered, options
from tests.inputs.support import annotated, cells_in, layout_of, load, refusal, table, write

TYPES = ["Neuron", "Glia", "Neuron", "Glia"]


@pytest.fixture
def files(cases):
    return cases / "files"


@pytest.mark.parametrize(
    ("input", "metadata", "column"),
    [
        ("suffix_cells", "suffix_meta.csv", "type"),
        ("geo_cells", "GSE0_series_matrix.txt", "cell type"),
        ("geo_cells", "second_sheet.xlsx", "type"),
    ],
)
def test_shared_metadata(files, tmp_path, input, metadata, column):
    loaded = load(tmp_path, files / input, genome="mm10", metadata=files / metadata)
    assert loaded.manifest.columns[column] == TYPES
    assert loaded.manifest.cells == load(tmp_path, files / input, genome="mm10").manifest.cells


@pytest.mark.parametrize(
    ("input", "totals"),
    [
        ("versions", {"mapq_30": 150, "no_filter": 180}),
        ("yap_hic", {"3c.contact": 360, "dedup_contacts": 360}),
    ],
)
def test_shared_versions(files, tmp_path, input, totals):
    message = refusal(tmp_path, files / input, genome="mm10")
    assert offered(message, "--file-version") == [*totals, "all"]
    for version, total in totals.items():
        loaded = load(tmp_path / version, files / input, genome="mm10", file_version=version)
        assert (len(loaded.maps), sum(loaded.all_contacts)) == (3, total)


def test_shared_barcodes_in_read_names(files, tmp_path):
    path = files / "barcode_in_name.pairs.gz"
    by_barcode, as_one = options(refusal(tmp_path, path, genome="mm10", k=2))
    assert load(tmp_path, path, genome="mm10", **by_barcode).all_contacts == [150] * 4
    assert load(tmp_path, path, genome="mm10", **as_one).all_contacts == [600]


def test_shared_blacklist_of_pixels(files, tmp_path):
    blacklist = files / "pairs_blacklist.bedpe"
    loaded = load(tmp_path, files / "geo_cells", genome="mm10", blacklist=blacklist)
    assert (sum(loaded.all_contacts), loaded.skipped[BLACKLISTED]) == (160, 4)


def test_shared_clusters(files, tmp_path):
    message = refusal(tmp_path, files / "multiway_clusters.txt", genome="mm10")
    assert "multi-way clusters" in message and "--columns" not in message


def test_shared_markers(cases):
    paths = {"genes": "tables/genes.bed", "known_markers": "files/markers_wide_stats.csv"}
    given = {setting: Named(cases / path, path) for setting, path in paths.items()}
    assert annotated(given, layout_of("mm10", ("chr18", "chr19"))).types == {
        "Neuron": [f"Abc{n}" for n in range(1, 7)],
        "Astrocyte": [f"Abc{n}" for n in range(7, 13)],
    }


@pytest.mark.parametrize(
    ("suffixes", "versions"),
    [
        ((".hg38.mapq_10.txt", ".hg38.mapq_30.txt"), ["mapq_10", "mapq_30"]),
        ((".q10.txt", ".q30.txt"), ["q10", "q30"]),
        ((".txt", ".rmbkl.txt"), ["plain", "rmbkl"]),
        ((".mm10.100000.txt", ".mm10.1000000.txt"), ["100000", "1000000"]),
        ((".lower.raw.txt", ".upper.clean.txt"), ["upper.clean", "lower.raw"]),
    ],
)
@pytest.mark.parametrize("cell", ["GSM{0}_A{0}", "brain.p7_00{0}"])
def test_versions_under_unknown_names(tmp_path, cell, suffixes, versions):
    folder = cells_in(tmp_path, *(cell.format(n) + end for n in range(3) for end in suffixes))
    assert offered(refusal(tmp_path, folder), "--file-version") == [*versions, "all"]
    assert len(load(tmp_path, folder, file_version=versions[0]).maps) == 3


@pytest.mark.parametrize(
    "ends",
    [
        ("A1", "B1"),
        ("1", "2"),
        ("rep1", "rep2"),
        ("Neuron", "Glia"),
        ("ACGTACGT", "TTGGCCAA"),
        ("neuron_1", "neuron_2", "glia_1"),
    ],
)
def test_names_with_dots_that_are_cells(tmp_path, ends):
    names = [f"plate{n}.{end}" for n in range(3) for end in ends]
    assert set(load(tmp_path, cells_in(tmp_path, *(f"{n}.txt" for n in names))).maps) == set(names)


def test_a_version_that_is_left_out_need_not_be_readable(tmp_path):
    folder = cells_in(tmp_path, "a.good.txt", "b.good.txt")
    for cell in "ab":
        write(folder / f"{cell}.odd.txt", "chr1\t1000003\tchr1\t9000007\t60\n" * 40)
    assert len(load(tmp_path, folder, file_version="good").maps) == 2
    assert "does not settle" in refusal(tmp_path, folder, file_version="odd")


def bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def library(path, form, cells, reads, is_sorted=True):
    """Write so many `reads` of each cell. Every fifth has two contacts."""
    rng, rows = random.Random(0), []
    for cell in cells:
        for _ in range(reads):
            read = f"A00123:45:HXYZ2DSXX:1:1101:{len(rows)}:{rng.randrange(9999)}"
            name = form.format(*cell, read=read, umi=bases(rng, 8), number=len(rows))
            for _ in range(1 + (len(rows) % 5 == 0)):
                positions = sorted(rng.sample(range(1, 30_000_000), 2))
                rows.append((name, "chr1", positions[0], "chr1", positions[1], "+", "-"))
    if not is_sorted:
        rng.shuffle(rows)
    return write(path, "#columns: readID chr1 pos1 chr2 pos2 strand1 strand2\n" + table(rows))


RNG = random.Random(1)
DROPLETS = [(bases(RNG, 16),) for _ in range(4)]
WELLS = [(bases(RNG, 10),) for _ in range(4)]
ROUNDS = [(a, b) for a in ("ACGTACGT", "TTGGCCAA") for b in ("GATTACAG", "CCATGGTA")]


@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize(
    ("form", "cells"),
    [
        ("{0}:{umi}:", DROPLETS),
        ("{read}_{0}_{umi}", DROPLETS),
        ("{read}:GGCTACGT|CB:Z:{0}", DROPLETS),
        ("SRR1.{number}_{0}", DROPLETS),
        ("{0}_read{number}", DROPLETS),
        ("{0}:{umi}", DROPLETS),
        ("{read}#{0}/1", WELLS),
        ("{umi}:{0}:{read}", WELLS),
        ("{0}:{read}:GGCTACGT", WELLS),
        ("{read}:{0}+{1}", ROUNDS),
        ("{0}.{1}.{umi}.{read}", ROUNDS),
    ],
)
def test_barcodes_in_read_names(tmp_path, form, cells, is_sorted):
    path = library(tmp_path / "a.pairs", form, cells, 120, is_sorted)
    (by_barcode,) = [o for o in options(refusal(tmp_path, path)) if "read_barcode" in o["columns"]]
    assert set(load(tmp_path, path, **by_barcode).maps) == set(map("_".join, cells))


def test_a_second_barcode_many_blocks_down(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**14)
    path = library(tmp_path / "a.pairs", "{0}:{read}", DROPLETS[:2], 1500)
    assert "read_barcode" in refusal(tmp_path, path)


@pytest.mark.parametrize(
    ("form", "cells"),
    [
        ("{0}:{umi}:{read}", DROPLETS[:1]),
        ("{read}:{umi}", [()]),
        # An index with one misread base.
        ("{read}#{0}", [("ACGTAC",), ("ACGTAC",), ("ACGTAC",), ("ACNTAC",)]),
    ],
)
def test_bases_in_the_read_names_of_one_cell(tmp_path, form, cells):
    assert list(load(tmp_path, library(tmp_path / "a.pairs", form, cells, 200)).maps) == ["a"]


@pytest.mark.parametrize(
    ("text", "what"),
    [
        (
            "Y1.O2.E3\tDPM[+]_chr1:3000100-3000200\tDPM[-]_chr1:9100-9200\tDPM[+]_chr2:7000-7100\n"
            * 5,
            "multi-way",
        ),
        (
            "##FOF-CT_version=v0.1\n"
            "##columns=(Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End)\n"
            + "".join(f"{n},1,14.4,41.4,1.2,chr1,{n}000000,{n}030000\n" for n in range(1, 9)),
            "imaged",
        ),
        (
            "Z(nm)\tX(nm)\tY(nm)\tgenomic coordinate\tchromosome copy number\n"
            + "2449\t117803\t58697\tchr21:10400001-10450001\t1\n" * 5,
            "imaged",
        ),
        (
            "Chromosome index,Segment index,Z,X,Y\n"
            + "".join(f"1,{n},2449,117803,58697\n" for n in range(1, 9)),
            "imaged",
        ),
        ("".join(f"1(mat)\t{n}000000\t7.9\t-12.01\t6.6\n" for n in range(1, 9)), "modelled"),
    ],
    ids=["sprite", "fof-ct", "merfish", "traces", "3dg"],
)
def test_other_assays_are_named(tmp_path, text, what):
    message = refusal(tmp_path, write(tmp_path / "a.txt", text))
    assert what in message and "--columns" not in message


def test_characteristics_in_any_order(tmp_path):
    text = (
        '!Series_summary\t"A "quoted" word"\n\n'
        '!Sample_title\t"Cortex, cell 1"\t"Cortex, cell 2"\t"RNA of cell 1"\n'
        '!Sample_geo_accession\t"GSM11"\t"GSM12"\t"GSM13"\n'
        '!Sample_characteristics_ch1\t"label: x"\t"age: P7"\t"label: z"\n'
        '!Sample_characteristics_ch1\t""\t"label: y: 2"\t""\n'
    )
    folder = cells_in(tmp_path, "GSM11_c1.txt", "GSM12_c2.txt")
    columns = load(tmp_path, folder, metadata=write(tmp_path / "matrix", text)).manifest.columns
    assert (columns["label"], columns["age"]) == (["x", "y: 2"], ["", "P7"])


def test_the_sheet_that_names_the_cells_and_has_the_column(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    sheets = {
        "other study": [("cell", "kind"), ("z", "wrong")],
        "quality": [("cell", "reads"), ("a", 5)],
        "types": [("Table S2",), ("cell", "kind"), ("b", "y"), ("a", "x")],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    loaded = load(
        tmp_path, cells_in(tmp_path, *"ab"), metadata=path, cells=path, label_column="kind"
    )
    assert loaded.manifest.labels() == ["x", "y"] and "only 'types' is read" in loaded.notes


def test_a_cell_in_place_of_the_read_name_keeps_its_library(tmp_path):
    rng = random.Random(2)
    cells = [(bases(rng, 16),) for _ in range(150)]
    path = library(tmp_path / "a.pairs", "lib1_{0}", cells, 1, is_sorted=False)
    assert set(load(tmp_path, path).maps) == {f"lib1_{barcode}" for (barcode,) in cells}
