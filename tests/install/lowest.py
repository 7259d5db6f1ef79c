"""What `.ci/lowest` runs on the lowest allowed versions: the demo, and each binary format."""

import tomllib
from importlib import metadata
from pathlib import Path

import hictkpy
import openpyxl
import pyarrow as pa
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import scuddo
from tests.inputs.support import (
    MB,
    PACKINGS,
    SIZES,
    cool,
    expected,
    frames,
    load,
    random_contacts,
    scool,
    table,
    write,
)

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
CONTACTS = random_contacts(0)
WANTED = [
    r for r in map(Requirement, PROJECT["dependencies"]) if not r.marker or r.marker.evaluate()
]


@pytest.mark.parametrize("wanted", WANTED, ids=str)
def test_the_bound_itself_is_installed(wanted):
    (bound,) = (each.version for each in wanted.specifier if each.operator == ">=")
    assert Version(metadata.version(wanted.name)) == Version(bound), "Raise the bound to this."


@pytest.mark.parametrize("name", ["", "run", "demo", "sweep", "simulate", "inspect", "convert"])
def test_help(command, name):
    assert "Usage" in command(*name.split(), "--help").stdout


def test_the_demo_gives_every_kind_of_result(command, tmp_path):
    import anndata

    command("demo", "--outdir", tmp_path)
    kept = anndata.read_h5ad(tmp_path / "scuddo.h5ad").obs
    assert len(kept) == len(scuddo.load(tmp_path).embedding) > 100
    assert (tmp_path / "multiqc_report.html").stat().st_size > 100_000
    assert openpyxl.load_workbook(tmp_path / "cells.xlsx").active.max_row > 100
    assert "cool" in command("inspect", tmp_path / "pooled/cluster_1.cool").stdout


def _hic(path):
    writer = hictkpy.hic.FileWriter(path, SIZES, [MB], tmpdir=path.parent)
    writer.add_pixels(frames(CONTACTS)[1])
    writer.finalize()
    return path


def _packed(pack):
    return lambda path: write(path, pack(table(CONTACTS).encode()))


WRITERS = {
    "c.cool": lambda path: cool(path, CONTACTS),
    "c.mcool": lambda path: cool(path, CONTACTS, group=f"resolutions/{MB}"),
    "c.scool": lambda path: scool(path, {"c": CONTACTS}),
    "c.hic": _hic,
    "c.txt.gz": _packed(PACKINGS[1]),
    "c.txt.bgz": _packed(PACKINGS[2]),
    "c.txt.zst": _packed(lambda text: pa.compress(text, "zstd", asbytes=True)),
    "c.txt.lz4": _packed(lambda text: pa.compress(text, "lz4", asbytes=True)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_binary_format_is_read_exactly(tmp_path, name):
    assert load(tmp_path, WRITERS[name](tmp_path / name)).only == expected(CONTACTS)


def test_a_workbook_gives_labels(tmp_path):
    book = openpyxl.Workbook()
    for row in (["cell", "label"], ["c", "neuron"]):
        book.active.append(row)
    book.save(tmp_path / "types.xlsx")
    cell = cool(tmp_path / "c.cool", CONTACTS)
    assert "neuron" in str(load(tmp_path, cell, metadata=tmp_path / "types.xlsx").manifest)


def test_a_hic_that_juicer_wrote(command, formats):
    assert "hic" in command("inspect", formats / "juicer_hic/test.hic").stdout
