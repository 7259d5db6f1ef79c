"""Samplesheets, metadata and folders as people keep them."""

import io
import unicodedata

import openpyxl
import pytest

from tests.inputs.support import (
    ROW,
    cells_in,
    cool,
    expected,
    load,
    random_contacts,
    refusal,
    scool,
    table,
    write,
)

IDS = ["001", "NA", "1e5", "cell é"]
LABELS = ["Müller glia", "B cell", "T", "B cell"]


def workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Cells")
    for line in ["Plate one", "", *text.splitlines()]:
        sheet.append([1 if value == "001" else value for value in line.split(",")])
    sheet["A4"].number_format = "000"
    book.save(content := io.BytesIO())
    return content.getvalue()


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


RESAVED = {
    "plain": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: (
        text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")
    ),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "stray byte": lambda text: b"Plate \xb5\n" + text.encode(),
    "CR": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "padded": lambda text: text.replace(",", " , "),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").replace("cell\xa0é,", "cell é,"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "header case": header(lambda line: line.upper().replace("CELL", " Cell ID ")),
    "commented header": header(lambda line: "#" + line),
    "empty rows and columns": lambda text: "\n,,\n" + text.replace("\n", ",,\n,,,,\n\n"),
    "title": lambda text: "Cells, March\n\n" + text,
    "one-word title": lambda text: "Cells,,\n" + text,
    "xlsx": workbook,
}


@pytest.mark.parametrize("way", RESAVED)
def test_resaved_samplesheets(tmp_path, way):
    cells_in(tmp_path, *(f"{id}.txt" for id in IDS))
    rows = [(id, f"cells/{id}.txt", label) for id, label in zip(IDS, LABELS, strict=True)]
    sheet = write(tmp_path / "sheet", RESAVED[way](table(rows, "cell path label", ",")))
    manifest = load(tmp_path, sheet).manifest
    assert (manifest.cells, manifest.columns) == (IDS, {"label": LABELS})


@pytest.mark.parametrize("way", RESAVED)
def test_resaved_metadata(tmp_path, way):
    folder = cells_in(tmp_path, *(f"{id}.txt" for id in IDS))
    text = table(zip(IDS, LABELS, strict=True), "cell label", ",")
    manifest = load(tmp_path, folder, metadata=write(tmp_path / "m", RESAVED[way](text))).manifest
    assert dict(zip(manifest.cells, manifest.labels(), strict=True)) == dict(
        zip(IDS, LABELS, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        "name\ttype\nb.pairs\tB\na.pairs.gz\tA\n",
        "type,library\nB,/data/b.pairs.gz\nA,/data/a.cool\n",
        "Plate one\nlibrary,type\nz,Z\nb,B\na,A\n",
        '"type"\n"b" "B"\n"a" "A"\n',
        '"cell"\t"type"\n"1"\t"b"\t"B"\n"2"\t"a"\t"A"\n',
        ",type\nb,B\na,A\n",
        "cell type\nb B\na A\n",
        "sample,library,Type\ns,b,B\ns,a,A\n",
        "cell,type\nb,B\na,A\nb,B\n",
    ],
)
def test_metadata_is_joined_on_ids(tmp_path, text):
    folder = cells_in(tmp_path, "a.pairs.gz", "b.pairs.gz")
    loaded = load(tmp_path, folder, metadata=write(tmp_path / "m", text), label_column="type")
    assert loaded.manifest.labels() == ["A", "B"]


def test_cells_without_a_label(tmp_path):
    metadata = write(tmp_path / "m", "cell,label,batch\na,T,1\nb,NA,\nc,,2\nz,T,1\n")
    loaded = load(tmp_path, cells_in(tmp_path, *"abcd"), metadata=metadata)
    assert loaded.manifest.columns["label"] == ["T", "NA", "", ""]
    assert loaded.manifest.labels() == ["T", None, None, None]
    assert loaded.manifest.batches() == ["1", None, "2", None]
    for note in (
        "1 row without a cell in the input (z)",
        "no row for 1 cell (d)",
        "3 cells without a label",
    ):
        assert note in loaded.notes


def test_metadata_without_a_header(tmp_path):
    loaded = load(
        tmp_path, cells_in(tmp_path, *"ab"), metadata=write(tmp_path / "m", "b\tB\na\tA\n")
    )
    assert loaded.manifest.labels() == ["A", "B"]
    assert "no header" in loaded.notes


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            "cell,label\nx,T\n",
            {},
            "matches no cell. The cells are named a, b, but column 'cell' holds x",
        ),
        ("cell,label\na,T\nb,T\na.txt,B\n", {}, "line 4: duplicate id"),
        ("cell,cell_type\na,T\n", {"label_column": "cel_type"}, "Did you mean 'cell_type'?"),
        ("cell,label\na,T\n", {"id_column": "well"}, "no column 'well'"),
        ("cell,label\na,T\n", {"batch_column": "plate"}, "Correct --batch-column"),
        ("cell,type\na,\n", {"label_column": "type"}, "column 'type' is empty"),
        ("cell,label,label\na,T,B\n", {}, "two columns are named 'label'"),
        ("cell,label\na,T\nb,T, naive\n", {}, "line 3: 3 values, but the header on line 1 has 2"),
        ('cell,label\na,"T\nb,B\n', {}, "line 2: cannot be split"),
        ("a,T,1\nb,B,2\n", {}, "line 1: no header"),
        ("cell,label\n", {}, "has no rows"),
        (b"PK\x03\x04cut", {}, "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "Save it as .xlsx or CSV"),
    ],
)
def test_bad_metadata(tmp_path, text, settings, message):
    metadata = write(tmp_path / "m", text)
    assert message in refusal(tmp_path, cells_in(tmp_path, *"ab"), metadata=metadata, **settings)


def test_samplesheet_and_metadata_together(tmp_path):
    cells_in(tmp_path, "x.txt", "y.txt")
    sheet = write(tmp_path / "sheet", "cell,path,Label\na,cells/x.txt,T\nb,cells\\y.txt,\n")
    metadata = write(tmp_path / "m", "cell,label,age\ny.txt,B,2\na,,1\n")
    columns = load(tmp_path, sheet, metadata=metadata).manifest.columns
    assert columns == {"label": ["T", "B"], "age": ["1", "2"]}
    write(metadata, "cell,label\na,B\n")
    assert "is 'B', but 'T' in the samplesheet" in refusal(tmp_path, sheet, metadata=metadata)


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("x\tcells/a.txt\ny\tcells/b.txt\n", ["x", "y"]),
        ("cells/b.txt\ncells/a.txt\n", ["b", "a"]),
        ("path\ncells/a.txt\n", ["a"]),
        ("sample,file\ns,cells/a.txt\ns,cells/b.txt\n", ["a", "b"]),
    ],
)
def test_other_lists_of_files(tmp_path, text, cells):
    cells_in(tmp_path, "a.txt", "b.txt")
    assert load(tmp_path, write(tmp_path / "sheet", text)).manifest.cells == cells


def test_a_samplesheet_mixes_formats_and_scools(tmp_path):
    contacts = {name: random_contacts(s, 30) for s, name in enumerate("abcdefg")}
    for file, names in (("one", "ab"), ("two", "cde")):
        scool(tmp_path / f"{file}.scool", {name: contacts[name] for name in names})
    cool(tmp_path / "f.cool", contacts["f"])
    write(tmp_path / "g.txt", table(contacts["g"]))
    rows = [
        ("", "one.scool", 1),
        ("c", "two.scool", 2),
        ("", "f.cool", 3),
        ("g", "g.txt", 3),
        ("d", "two.scool::/cells/d", 2),
    ]
    loaded = load(tmp_path, write(tmp_path / "sheet", table(rows, "cell path batch", ",")))
    assert loaded.maps == {name: expected(contacts[name]) for name in "abcfgd"}
    assert loaded.manifest.batches() == list("112332")


def test_scools_with_the_same_ids(tmp_path):
    for file in ("x", "y"):
        scool(tmp_path / f"{file}.scool", {name: random_contacts(0, 9) for name in "ab"})
    assert "duplicate cell id 'a', 'b'" in refusal(tmp_path, tmp_path / "*.scool")
    sheet = write(tmp_path / "sheet", "cell,path\nx,x.scool\ny,y.scool\n")
    assert load(tmp_path, sheet).manifest.cells == ["x_a", "x_b", "y_a", "y_b"]


def test_a_folder_with_other_files_and_empty_cells(tmp_path):
    folder = cells_in(tmp_path, "c10.3C.contact.tsv", "c2.1.tsv", ".hidden.tsv", "old/c3.tsv")
    write(folder / "empty.tsv", "")
    write(folder / "headed.pairs", "## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2\n")
    write(folder / "job.log", "")
    write(folder / "README.md", "Cells of plate one.\n")
    write(folder / "summary.tsv", "c10\t61399\t11828\t3\nc2\t40753\t9198\t4\n")
    loaded = load(tmp_path, folder)
    assert loaded.manifest.cells == ["c2.1", "c10", "empty", "headed"]
    assert loaded.all_contacts == [1, 1, 0, 0]
    for note in ("1 hidden or index file", "1 subfolder", "3 files of no known contact format"):
        assert note in loaded.notes


def test_globs(tmp_path):
    cells_in(tmp_path, "a/out/contacts.txt", "b/out/contacts.txt", "x.tsv", "y.con", "z.csv")
    assert load(tmp_path, tmp_path / "cells/*/out/*.txt").manifest.cells == ["a", "b"]
    assert load(tmp_path, tmp_path / "cells/*.{tsv,csv}").manifest.cells == ["x", "z"]
    assert load(tmp_path, write(tmp_path / "[1]" / "a", ROW).parent).manifest.cells == ["a"]


def test_a_file_name_that_is_not_utf8(tmp_path):
    assert load(tmp_path, cells_in(tmp_path, "caf\udce9.txt")).manifest.cells == ["café"]
