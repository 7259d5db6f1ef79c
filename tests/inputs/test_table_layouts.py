"""One table, written in many layouts, is read back equal. The draws are seeded."""

import csv
import gzip
import io

import openpyxl
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from scuddo.inputs.annotation.genes import read_genes
from scuddo.inputs.annotation.known import read_known
from scuddo.inputs.annotation.track import read_track
from scuddo.inputs.cell_ids import CellIndex
from scuddo.inputs.joins.cell_list import listed_cells
from scuddo.inputs.joins.joiner import Joiner
from scuddo.inputs.joins.metadata import join_metadata
from scuddo.inputs.opening import Named
from tests.inputs.support import write

seeded = settings(max_examples=60, derandomize=True, deadline=None, phases=[Phase.generate])
one_of = st.sampled_from

GENES = [
    (f"chr{1 + n % 2}", 100_000 * n, 100_000 * n + 5000 + n % 3, f"Abc{n}") for n in range(1, 9)
]
BARCODES = [f"ACGTAC{a}{b}" for a in "ACGT" for b in "AC"]
TYPES = ["Müller glia", "T, naive"] * 4


def saved(draw, folder, columns):
    """The columns in any order, with any separator, encoding, title, row names and quoting."""
    titles = draw(st.permutations(list(columns)))
    rows = list(map(list, zip(*(columns[title] for title in titles), strict=True)))
    rows = draw(st.permutations(rows))
    header = list(map(draw(one_of([str, str.upper, str.title])), titles))
    if numbering := draw(one_of(["", "pandas", "R"])):
        rows = [[n + (numbering == "R"), *row] for n, row in enumerate(rows)]
        header = [""] * (numbering == "pandas") + header
    rows = [*draw(one_of([[], [["Supplementary table 2"], []], [["# made today"]]])), header, *rows]
    delimiter = draw(one_of(["\t", ",", ";", "xlsx"]))
    if delimiter == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(content := io.BytesIO())
        return Named(write(folder / "table", content.getvalue()), "table")
    quoting = draw(one_of([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]))
    end, text = draw(one_of(["\n", "\r\n", "\r"])), io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end).writerows(rows)
    content = text.getvalue().encode(draw(one_of(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return Named(write(folder / "table", draw(one_of([bytes, gzip.compress]))(content)), "table")


def places(draw):
    """The places of `GENES` under one tool's titles, and counted as that tool does."""
    chrom, start, end, first = draw(
        one_of(
            [
                ("chrom", "chromStart", "chromEnd", 0),
                ("chr", "s1", "s2", 0),
                ("seqnames", "start", "end", 1),
                ("Chromosome/scaffold name", "Gene start (bp)", "Gene end (bp)", 1),
                ("chromosome_name", "start_position", "end_position", 1),
            ]
        )
    )
    prefix = draw(one_of(["chr", ""]))
    return {
        chrom: [prefix + each[0][3:] for each in GENES],
        start: [each[1] + first for each in GENES],
        end: [each[2] for each in GENES],
    }


def spelt(draw, barcodes):
    form = draw(one_of(["{}", "{}-1", "{}.1", "lib1_{}", "lib1#{}-1", "{}-1_lib1", "{}.pairs.gz"]))
    return list(map(form.format, barcodes))


@seeded
@given(st.data())
def test_genes(tmp_path_factory, data):
    plus, minus = data.draw(one_of([("+", "-"), (1, -1)]))
    columns = places(data.draw) | {
        data.draw(one_of(["gene_name", "symbol", "Gene name", "gene"])): [g[3] for g in GENES],
        "strand": [plus, minus] * 4,
        "gene_id": [f"ENSMUSG{n:011d}" for n in range(8)],
        "description": ["a made-up protein"] * 8,
    }
    genes, _ = read_genes(saved(data.draw, tmp_path_factory.getbasetemp(), columns))
    chromosomes = ["chr" + name.removeprefix("chr") for name in genes.chromosome]
    found = zip(chromosomes, genes.start, genes.end, genes.name, genes.strand, strict=True)
    assert sorted(found) == sorted((*gene, "+-"[n % 2]) for n, gene in enumerate(GENES))


@seeded
@given(st.data())
def test_tracks(tmp_path_factory, data):
    values = [0.4 + n / 64 for n in range(8)]
    columns = places(data.draw) | {
        data.draw(one_of(["GC", "pct_gc", "E1", "H3K27ac"])): values,
        "weight": [1.5, 2.5] * 4,
        "pct_at": [1 - value for value in values],
    }
    track, _ = read_track(saved(data.draw, tmp_path_factory.getbasetemp(), columns))
    found = zip(track.start, track.end, track.value.round(9), strict=True)
    assert sorted(found) == [(*g[1:3], round(v, 9)) for g, v in zip(GENES, values, strict=True)]


@seeded
@given(st.data())
def test_markers(tmp_path_factory, data):
    names, (one, two) = [gene[3] for gene in GENES], TYPES[:2]
    columns = data.draw(
        one_of(
            [
                {"type": TYPES, "gene": names},
                {"cell_name": TYPES, "cell_type": ["Normal cell"] * 8, "Symbol": names},
                {
                    "cluster": TYPES * 2,
                    "gene": names + names[::-1],
                    "avg_log2FC": [2] * 8 + [-1] * 8,
                },
                {
                    "group": TYPES * 2,
                    "names": names + names[::-1],
                    "pvals_adj": [0] * 8 + [0.9] * 8,
                },
                {
                    "cellName": [one, two],
                    "geneSymbolmore1": [",".join(names[n::2]) for n in (0, 1)],
                },
                {one: names[::2], two: names[1::2]},
            ]
        )
    )
    file = saved(data.draw, tmp_path_factory.getbasetemp(), columns)
    known = read_known(file, names.__contains__).positive
    found = {label.casefold(): sorted(genes) for label, genes in known.items()}
    assert found == {one.casefold(): names[::2], two.casefold(): names[1::2]}


@seeded
@given(st.data())
def test_metadata(tmp_path_factory, data):
    columns = {data.draw(one_of(["cell", "barcode", "index"])): spelt(data.draw, BARCODES)}
    columns |= {"label": TYPES, "orig.ident": ["sample"] * 8, "reads": list(range(500, 508))}
    file = saved(data.draw, tmp_path_factory.getbasetemp(), columns)
    joined = join_metadata(file, Joiner(CellIndex.of(BARCODES, "lib1")), None, ["label"]).columns
    assert {title.lower(): values for title, values in joined.items()}["label"] == TYPES


@seeded
@given(st.data())
def test_lists_of_cells(tmp_path_factory, data):
    yes, no = data.draw(one_of([(1, 0), ("TRUE", "FALSE"), ("True", "")]))
    columns = {
        "barcode": [barcode[::-1] for barcode in BARCODES],
        "atac_barcode": spelt(data.draw, BARCODES),
        "is_cell": [yes, no] * 4,
    }
    file = saved(data.draw, tmp_path_factory.getbasetemp(), columns)
    assert listed_cells(file, Joiner(CellIndex.of(BARCODES))).kept.tolist() == [True, False] * 4
