"""Cell ids as other tools and other assays spell them."""

import gzip

import pytest

from scuddo import InputError
from scuddo.inputs import cell_ids
from scuddo.inputs.cell_ids import CellIndex
from scuddo.inputs.joins.cell_list import listed_cells
from scuddo.inputs.joins.joiner import IdOption, Joiner
from scuddo.inputs.opening import Named
from tests.inputs.advice import offered
from tests.inputs.support import cells_in, load, refusal, table, write

A, C, G, T = (base * 4 + "ACGT" for base in "ACGT")


def libraries(folder, **barcodes):
    for name, held in barcodes.items():
        rows = [("chr1", 1_500_001, "chr1", 3_500_007, barcode) for barcode in held]
        write(folder / f"in/GSM1_{name}.txt", table(rows, "chrom1 pos1 chrom2 pos2 barcode"))
    return folder / "in"


def labelled(folder, input, text, **settings):
    loaded = load(folder, input, metadata=write(folder / "meta", text), **settings)
    return loaded.manifest.labels(), loaded


@pytest.mark.parametrize(
    ("ours", "theirs", "matches"),
    [
        (A, f"{A}-1", True),
        (f"{A}-1", A, True),
        (f"{A}-1", f"{A}-2", False),
        (f"L1_{A}", f"L1#{A}-1", True),
        (f"L1_{A}", f"{A}-1_L1", True),
        (f"L1_{A}", f"L2_{A}", False),
        (f"{A}_{C}", f"{A}+{C}", True),
        (f"{A}_{C}", A, False),
        ("GSM12_brain-p7_001.clean", "brain.p7_001", True),
        ("a", "plate/a.tar.gz", True),
        ("cell", "cell-1", False),
        ("cell_1", "cell_01", False),
        ("A1", "plate2_A1", False),
    ],
)
def test_spellings(ours, theirs, matches):
    assert bool(CellIndex.of([ours]).match([theirs])) == matches


def test_a_library_that_is_not_in_the_input_labels_no_cell(tmp_path):
    folder = libraries(tmp_path, L1=[A, C], L2=[G, T])
    text = f"cell,label\nL1_{A}-1,x\nL3_{C}-1,wrong\nL1_{G}-1,wrong\nL2_{T}-1,y\n"
    labels, loaded = labelled(tmp_path, folder, text)
    assert labels == ["x", None, None, "y"]
    assert "2 of 4 rows matched (2 by barcode" in loaded.manifest.readings[-1]


def test_a_barcode_of_two_libraries_needs_its_library(tmp_path):
    folder = libraries(tmp_path, L1=[A, C], L2=[A, T])
    labels, loaded = labelled(tmp_path, folder, f"barcode,label\n{A},x\n{C},y\n{T},z\n")
    assert labels == [None, "y", None, "z"] and "do not settle the cell" in loaded.notes
    text = f"barcode,orig.ident,label\n{A}-1,L2,w\n{A}-1,L1,x\n{C}-1,L1,y\n{T}-1,L2,z\n"
    assert labelled(tmp_path, folder, text)[0] == ["x", "y", "w", "z"]


def test_wells_are_matched_by_their_library(tmp_path):
    folder = libraries(tmp_path, P1=["A1,B1", "A1,B2"], P2=["A1,B3", "A1,B4"])
    text = "cell\tlabel\nP1_A1,B1\tx\nP1_A1,B3\twrong\nP2_A1,B4\ty\n"
    assert labelled(tmp_path, folder, text)[0] == ["x", None, None, "y"]


def test_two_columns_that_fit_are_both_offered(tmp_path):
    folder, text = cells_in(tmp_path, *"ab"), "left,right side,label\na,b,x\nb,a,y\n"
    columns = offered(
        refusal(tmp_path, folder, metadata=write(tmp_path / "m", text)), "--id-column"
    )
    found = [labelled(tmp_path, folder, text, id_column=each)[0] for each in columns]
    assert found == [["x", "y"], ["y", "x"]]

    joiner = Joiner(CellIndex.of("abc"))
    file = Named(write(tmp_path / "list", "a\tb\nc\tc\n"), "list")
    with pytest.raises(InputError) as caught:
        listed_cells(file, joiner, IdOption("--cells-column", None))
    columns = offered(str(caught.value), "--cells-column")
    kept = [listed_cells(file, joiner, IdOption("", each)).kept.tolist() for each in columns]
    assert kept == [[True, False, True], [False, True, True]]


def test_a_samplesheet_picks_barcodes_as_metadata_does(tmp_path):
    libraries(tmp_path, L1=[A, C, G])
    rows = [(f"{barcode}-1", "in/GSM1_L1.txt", flag) for barcode, flag in ((A, 1), (C, 0), (G, 1))]
    loaded = load(tmp_path, write(tmp_path / "sheet", table(rows, "cell path is_cell")))
    assert loaded.manifest.cells == [f"{A}-1", f"{G}-1"]
    assert "1 row left out" in loaded.notes and "2 rows matched" in loaded.notes


@pytest.mark.parametrize(
    "pairs",
    [
        f"{A}\tTTTTTTTA\n{C}\tTTTTTTTC\n",
        f"rna,dna\nTTTTTTTA-1,{A}-1\nGGGGGGGA-1,{A}-1\nTTTTTTTC-1,{C}-1\n",
        f'"a" "b"\n"1" "TTTTTTTA" "{A}"\n"2" "TTTTTTTC" "{C}"\n',
    ],
)
def test_barcodes_of_another_assay(tmp_path, pairs):
    folder = libraries(tmp_path, L1=[A, C], L2=[A])
    write(folder / "GSM1_L2.txt", (folder / "GSM1_L1.txt").read_text())
    text = "cell,label\nL2_TTTTTTTA-1,x\nL1_TTTTTTTC-1,y\nL1_TTTTTTTA-1,z\n"
    assert "--barcode-map" in refusal(tmp_path, folder, metadata=write(tmp_path / "m", text))
    labels, _ = labelled(tmp_path, folder, text, barcode_map=write(tmp_path / "map", pairs))
    assert labels == ["z", "y", "x", None]


def test_two_assays_with_one_list_of_barcodes(tmp_path):
    folder, text = libraries(tmp_path, L1=[A, C, G]), f"cell,label\n{A},a\n{C},c\n{G},g\n"
    pairs = write(tmp_path / "map", f"{A},{C}\n{C},{G}\n{G},{A}\n")
    metadata = write(tmp_path / "m", text)
    assert "column hic" in refusal(tmp_path, folder, metadata=metadata, barcode_map=pairs)
    write(pairs, "hic,rna\n" + pairs.read_text())
    assert labelled(tmp_path, folder, text, barcode_map=pairs)[0] == ["c", "g", "a"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_obs_of_an_h5ad(tmp_path, pack):
    import anndata
    import pandas as pd

    obs = {"label": pd.Categorical(["B", None]), "sample": ["sample"] * 2, "reads": [7, 8]}
    anndata.AnnData(obs=pd.DataFrame(obs, ["b", "a"])).write_h5ad(path := tmp_path / "rna.h5ad")
    _, loaded = labelled(tmp_path, cells_in(tmp_path, *"ab"), pack(path.read_bytes()))
    assert loaded.manifest.columns == {
        "label": ["", "B"],
        "sample": ["sample"] * 2,
        "reads": ["8", "7"],
    }


def test_an_rds_gets_the_line_that_exports_it(tmp_path):
    path = write(tmp_path / "rna.rds", gzip.compress(b"X\n\0\0\0\3\0\4\2\2\0\3\5\0"))
    message = refusal(tmp_path, cells_in(tmp_path, "a"), metadata=path)
    assert f'write.csv(readRDS("{path}")[[]], "table.csv")' in message


@pytest.mark.parametrize(
    ("names", "ids", "cells"),
    [
        ("P1-A1.hisat3n.all P1-A10.hisat3n.all", "P1-A10 P1_A1 P1-A", [1, 0, None]),
        ("GSM1_c1_S3_L001 GSM2_c2_S4_L001", "GSM2 GSM1", [1, 0]),
        ("SRR7_c1.mm10.1000000 SRR8_c2.mm10.1000000", "c1 c2 mm10", [0, 1, None]),
        ("GSM1_001.bwt2 GSM2_002.bwt2", "001 002", [0, 1]),
        ("c_1.x c_1_2.x", "c_1 c_1_2", [0, 1]),
        # The cells that the table means are not in the input.
        ("c_1_2.x c_3.x", "c_1", [None]),
        ("c_1 c_2", "0 1 2", [None] * 3),
        ("c1 c1_b c2_b", "c1 c2", [0, None]),
        ("P1_A1 P2_A1 P2_A2", "A1 A2", [None, None]),
        ("P1_A1", "P1_A1 A1", [0, None]),
        ("A1_B2.x", "A1 B2", [None, None]),
        ("P1_A1.x", "P2/A1", [None]),
        # One cell that was sequenced twice does not cost the others their rows.
        ("A1.x A1_again.x A2.x", "A1 A2", [None, 2]),
    ],
)
def test_an_id_within_just_one_name(names, ids, cells):
    hits = CellIndex.of(names.split()).match(ids.split())
    assert [hits[id].cells[0] if id in hits else None for id in ids.split()] == cells


def test_ids_within_names_are_not_compared_with_all(monkeypatch):
    """Each name is cut into phrases once, however many ids there are and however they come."""
    calls, phrases = [], cell_ids._phrases
    monkeypatch.setattr(cell_ids, "_phrases", lambda *given: calls.append(1) or phrases(*given))
    ids = [f"P{plate}-A{well}" for plate in range(30) for well in range(30)]
    index = CellIndex.of(f"{id}.all_reads" for id in ids)
    assert [index.match([id])[id].cells for id in ids] == [(n,) for n in range(len(ids))]
    assert len(calls) == len(ids)


@pytest.mark.parametrize("setting", ["metadata", "barcode_map"])
def test_reverse_complements_are_named(tmp_path, setting):
    folder = libraries(tmp_path, L1=[A, C, G])
    flipped = write(tmp_path / "m", "n,barcode\na,ACGTTTTT-1\nb,ACGTGGGG-1\nc,ACGTCCCC-1\n")
    message = refusal(tmp_path, folder, **{"metadata": flipped, setting: flipped})
    assert "reverse complements of 3 of its barcodes" in message
    other = write(flipped, f"cell,x\n{T},1\n")
    assert "reverse complement" not in refusal(tmp_path, folder, metadata=other)


def test_reverse_complements_beside_a_chance_match():
    barcodes = [A, C, G, "ACGTACGT"]
    flipped = {"id": ["ACGTTTTT", "ACGTGGGG", "ACGTCCCC", "ACGTACGT"]}
    with pytest.raises(InputError, match=r"matches 1 cell\. The reverse complements of 4"):
        Joiner(CellIndex.of(barcodes)).join("m", flipped, IdOption("", None), by_row=True)


def test_the_sample_that_names_a_row_stays_a_column(tmp_path):
    libraries(tmp_path, L1=[A, C], L2=[G, T])
    sheet = write(tmp_path / "sheet", "sample,path\nd1,in/GSM1_L1.txt\nd2,in/GSM1_L2.txt\n")
    assert load(tmp_path, sheet).manifest.columns["sample"] == ["d1", "d1", "d2", "d2"]

    cells_in(tmp_path, *"ab")
    write(sheet, "sample,path\nx,cells/a\ny,cells/b\n")
    assert load(tmp_path, sheet).manifest.columns == {}
    assert load(tmp_path, sheet, batch_column="sample").manifest.columns == {"sample": ["x", "y"]}
    metadata = write(tmp_path / "m", "cell,sample\nx,d1\ny,d1\n")
    manifest = load(tmp_path, sheet, metadata=metadata, batch_column="sample").manifest
    assert manifest.columns == {"sample": ["d1", "d1"]}
