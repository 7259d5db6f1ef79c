"""Cell ids as other tools and other assays spell them."""

import gzip

import pytest

from scuddo import InputError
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
