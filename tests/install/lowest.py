"""What `.ci/lowest` runs on the lowest allowed versions: the demo, and each binary format."""

import json
import lzma
import os
import subprocess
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


@pytest.fixture(scope="module")
def demo(command, tmp_path_factory):
    command("demo", "--outdir", folder := tmp_path_factory.mktemp("demo"))
    return folder


def test_anndata_0_10_opens_the_h5ad(demo):
    import anndata

    code = (
        "import anndata, json, sys; data = anndata.read_h5ad(sys.argv[1]); "
        "facts = data.shape, data.obs['cluster'].to_dict(), sorted(data.obsm); "
        "print(anndata.__version__, json.dumps(facts))"
    )
    line = [os.environ["OLD_ANNDATA_PYTHON"], "-c", code, demo / "scuddo.h5ad"]
    version, read = subprocess.check_output(line, text=True).split(maxsplit=1)
    data = anndata.read_h5ad(demo / "scuddo.h5ad")
    assert version.startswith("0.10.")
    assert json.loads(read) == [list(data.shape), data.obs["cluster"].to_dict(), sorted(data.obsm)]


def test_the_demo_gives_every_kind_of_result(command, demo):
    import anndata

    kept = anndata.read_h5ad(demo / "scuddo.h5ad").obs
    assert len(kept) == len(scuddo.load(demo).embedding) > 100
    assert (demo / "multiqc_report.html").stat().st_size > 100_000
    assert openpyxl.load_workbook(demo / "cells.xlsx").active.max_row > 100
    assert "cool" in command("inspect", demo / "pooled/cluster_1.cool").stdout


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
    "c.txt.xz": _packed(lzma.compress),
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
