"""Small tables and folders in the layouts of real tools, each with its right value."""

import numpy as np
import pytest

import scuddo
from scuddo.inputs.opening import Named
from scuddo.outputs.formats.tsv import read_table
from tests.inputs.advice import options
from tests.inputs.support import annotated, layout_of, load, refusal

CHROMOSOMES = ("chr18", "chr19")
LAYOUT = layout_of("mm10", CHROMOSOMES)
MOUSE = {"genome": "mm10", "chromosomes": CHROMOSOMES}


@pytest.fixture
def tables(cases):
    return cases / "tables"


def read(tables, **files):
    return annotated({role: Named(tables / name, name) for role, name in files.items()}, LAYOUT)


@pytest.mark.parametrize(
    "name", ["granges.tsv", "scgad.txt", "id_name.bed", "refseq.gff", "refGene.txt"]
)
def test_genes(tables, name):
    found, right = (read(tables, genes=each).genes for each in (name, "genes.bed"))
    assert sorted(right.name) == sorted(f"Abc{n}" for n in range(1, 61))
    for column in ("name", "chromosome", "start", "end", "strand"):
        assert getattr(found, column).tolist() == getattr(right, column).tolist()


@pytest.mark.parametrize(
    "name", ["seurat_three.csv", "cellmarker2.xlsx", "wide.csv", "sctype.xlsx"]
)
def test_markers(tables, name):
    found = read(tables, genes="id_name.bed", known_markers=name)
    assert found.types["Neuron"] == [f"Abc{n}" for n in range(1, 7)]
    assert found.types["Astrocyte"] == [f"Abc{n}" for n in range(7, 13)]
    assert not set(found.types.get("Microglia", ())) & set(found.types["Neuron"])
    assert found.types.keys() <= {"Neuron", "Astrocyte", "Microglia"}
    assert found.negative_markers == ({"Neuron": ["Abc7"]} if "sctype" in name else {})


@pytest.mark.parametrize("name", ["nuc.txt", "cpg3.txt"])
def test_tracks(tables, name):
    found, right = (read(tables, compartment_track=each).track for each in (name, "gc.bedGraph"))
    assert found.start.tolist() == right.start.tolist()
    assert np.corrcoef(found.value, right.value)[0, 1] > 0.99
    assert np.median(found.end - found.start) == 1_000_000


@pytest.mark.parametrize("name", ["seurat_meta.csv", "rna.h5ad"])
def test_metadata_of_rna(tables, tmp_path, name):
    given = {"metadata": tables / name, "group_column": "celltype", **MOUSE}
    manifest = load(tmp_path, tables / "cells.pairs.gz", **given).manifest
    right = dict(zip(*read_table(tables / "types.tsv").values(), strict=True))
    found = {cell: own for cell, own in zip(manifest.cells, manifest.groups(), strict=True) if own}
    assert len(found) == 12 and found.items() <= right.items()


def test_library_prefixes_where_no_barcode_repeats(tables, tmp_path):
    given = {"metadata": tables / "apart_meta.csv", "group_column": "celltype", **MOUSE}
    assert sorted(load(tmp_path, tables / "apart", **given).manifest.groups()) == [
        *["T0"] * 4,
        *["T1"] * 4,
    ]


def test_versions_of_a_cell(tables, tmp_path):
    offered = options(refusal(tmp_path, tables / "dipc18_RAW.tar", **MOUSE))
    assert [each["file_version"] for each in offered] == ["clean", "impute", "raw", "all"]
    loaded = load(tmp_path, tables / "dipc18_RAW.tar", **MOUSE, **offered[0])
    assert list(loaded.maps) == [f"GSM900000{n}_brain-p007_00{n}" for n in range(1, 7)]


def test_an_archive_for_each_cell(tables, tmp_path):
    metadata = tables / "nested_meta.csv"
    loaded = load(tmp_path, tables / "nested_RAW.tar", metadata=metadata, **MOUSE)
    assert loaded.all_contacts == [400] * 6 and all(loaded.manifest.labels())
    assert loaded.manifest.cells[0] == "GSM9000001_brain-p007_001"


@pytest.mark.parametrize("name", ["juicerdump", "mtx2"])
def test_files_of_one_chromosome(tables, tmp_path, name):
    loaded, other = (load(tmp_path / n, tables / n, **MOUSE) for n in (name, "juicerdump"))
    assert list(loaded.maps) == [f"cell{n}" for n in range(6)]
    assert loaded.all_contacts[0] == 210
    assert loaded.maps == other.maps


@pytest.mark.slow
def test_a_run_on_called_cells_names_each_type(tables, tmp_path):
    files = {
        "cells": "per_barcode_metrics.csv",
        "metadata": "rna.h5ad",
        "genes": "granges.tsv",
        "known_markers": "seurat_three.csv",
        "compartment_track": "nuc.txt",
    }
    result = scuddo.run(
        tables / "cells.pairs.gz",
        outdir=tmp_path,
        group_column="celltype",
        method="refined",
        no_report=True,
        **{setting: tables / name for setting, name in files.items()},
    )
    assert len(read_table(tmp_path / "cells.tsv")["cell"]) == 12
    groups = result.metrics["description"]["groups"]
    assert {each["name"]: each["suggested_type"] for each in groups} == {
        "Astrocyte": "Astrocyte",
        "Neuron": "Neuron",
    }
    readings = "\n".join(result.metrics["readings"])
    for said in ("'atac_barcode'", "name: 'gene_name'", "type: 'cluster'", "value: '5_pct_gc'"):
        assert said in readings
