"""A result owns its contacts: nothing that lies beside it can change what is made from it."""

import gzip
import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

import scuddo
from scuddo._genome.region import Region
from scuddo.running.plot import cell_maps, open_results

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parents[1] / "released"
QUICK = {"method": "refined", "k": 2, "no_report": True, "min_contacts": 900, "threads": 1}
REGION = Region("chr19", 0, 30_000_000)


def library(folder, seed):
    design = {"types": 2, "depth": 3000, "difference": 0.4, "chromosomes": "18,19", "genes": 40}
    scuddo.simulate(folder, cells=24, format="pairs", seed=seed, **design)
    (folder / "cells.pairs").write_bytes(gzip.decompress((folder / "cells.pairs.gz").read_bytes()))
    return folder


def tables(folder):
    """Every result but those that hold paths, the time, or where the cells were stored."""
    skipped = (".cool", ".h5ad", ".yaml", ".zip")
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix not in skipped)
    named = {path.relative_to(folder).as_posix(): path for path in files}
    return {name: path.read_bytes() for name, path in named.items() if name[0] != "."}


def drawn(folder, cell, copy=None):
    return np.array(cell_maps(open_results(folder), REGION, cell, None, copy)[1:])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A run, with what `describe` and `plot --cell` make of it while all is in place."""
    top = tmp_path_factory.mktemp("own")
    inputs = library(top / "inputs", 0)
    options = QUICK | {"metadata": inputs / "cells.tsv", "genes": inputs / "genes.bed"}
    result = scuddo.run(inputs / "cells.pairs", outdir=top / "out", chunk_size=10, **options)
    assert 0 < len(result.embedding) < 24
    cell = result.embedding.index[0]
    described = result.describe("label", outdir=top / "described", no_report=True)

    def check(folder, outdir, **given):
        scuddo.load(folder).describe("label", outdir=outdir, no_report=True, **given)
        assert tables(outdir) == tables(described.folder)
        np.testing.assert_array_equal(drawn(folder, cell), drawn(result.folder, cell))

    return SimpleNamespace(**locals())


@pytest.fixture
def copy(study, tmp_path):
    """The results and their work files, in another folder."""
    return shutil.copytree(study.result.folder, tmp_path / "out")


def without_contacts(folder):
    for name in ("contacts", ".scuddo-work"):
        shutil.rmtree(folder / name)
    return folder


def test_a_moved_result_needs_neither_its_input_nor_its_work_files(study, copy, tmp_path):
    shutil.rmtree(copy / ".scuddo-work")
    hidden = study.inputs.rename(tmp_path / "hidden")
    try:
        study.check(copy, tmp_path / "described")
        known = scuddo.load(copy).describe(known_markers=hidden / "known_markers.tsv")
        assert len(known.cluster_names) > 0 and known.adata.n_vars == study.result.adata.n_vars
    finally:
        hidden.rename(study.inputs)


def test_describing_with_nothing_new_gives_the_runs_own_tables(study, tmp_path):
    again = study.result.describe(outdir=tmp_path, no_report=True)
    ours, theirs = tables(again.folder), tables(study.result.folder)
    assert {name for name in theirs if ours[name] != theirs[name]} == {"metrics.json"}
    assert again.metrics == study.result.metrics | {"described_again": True}


@pytest.mark.parametrize("has_contacts", [True, False])
def test_an_interrupted_run_of_another_input_changes_nothing(
    study, copy, tmp_path, monkeypatch, has_contacts
):
    def interrupt(*_):
        raise KeyboardInterrupt

    other = library(tmp_path / "other", 1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("scuddo.stages.count.count", interrupt)
        scuddo.run(other / "cells.pairs", outdir=copy, chunk_size=10, **QUICK)
    if not has_contacts:
        shutil.rmtree(copy / "contacts")
    study.check(copy, tmp_path / "described")


def test_a_refused_run_with_a_blacklist_changes_no_picture(study, copy, tmp_path):
    (blacklist := tmp_path / "blacklist.bed").write_text("chr19\t5000000\t9000000\n")
    given = study.options | {"blacklist": blacklist, "group_column": "lable", "chunk_size": 10}
    with pytest.raises(scuddo.InputError, match="lable"):
        scuddo.run(study.inputs / "cells.pairs", outdir=copy, **given)
    expected = drawn(study.result.folder, study.cell)
    np.testing.assert_array_equal(drawn(copy, study.cell), expected)
    shutil.rmtree(copy / "contacts")
    np.testing.assert_array_equal(drawn(copy, study.cell), expected)


@pytest.mark.parametrize("change", ["removed", "moved"])
def test_a_change_between_chromosomes_is_noticed(study, copy, tmp_path, change):
    lines = (study.inputs / "cells.pairs").read_text().splitlines(keepends=True)
    rows = {n: line.split("\t") for n, line in enumerate(lines) if line[0] != "#"}
    between = [n for n, row in rows.items() if row[1] != row[3] and study.cell in lines[n]]
    first = rows[between[0]]
    moved = "\t".join([*first[:2], str((int(first[2]) + 10**6) % (5 * 10**7) + 1), *first[3:]])
    lines[between[0]] = moved if change == "moved" else ""
    (changed := tmp_path / "changed.pairs").write_text("".join(lines))
    message = "lie elsewhere" if change == "moved" else "number of contacts differs in 1 cell"
    with pytest.raises(scuddo.InputError, match=message):
        scuddo.load(without_contacts(copy)).describe("label", input=changed)


def test_input_names_a_copy_of_a_remote_file(study, copy, tmp_path, command):
    params = without_contacts(copy) / "params.yaml"
    pairs = study.inputs / "cells.pairs"
    params.write_text(params.read_text().replace(str(pairs), "s3://bucket/cells.pairs"))
    arguments = "describe", copy, "--group-column", "label", "--no-report"
    assert "give --input the copy" in command(*arguments, code=2).stderr
    assert not (tmp_path / "out_described").exists()
    command(*arguments, "--input", pairs)
    pd.testing.assert_frame_equal(
        scuddo.load(tmp_path / "out_described").gene_markers, study.described.gene_markers
    )
    expected = drawn(study.result.folder, study.cell)
    np.testing.assert_array_equal(drawn(copy, study.cell, str(pairs)), expected)


@pytest.mark.parametrize("has_list", [False, True])
def test_a_run_with_a_barcode_map_and_no_contacts_is_described(study, tmp_path, has_list):
    sheet = pd.read_table(study.inputs / "cells.tsv")
    rna = [f"rna{n}x" for n in range(len(sheet))]
    pd.DataFrame({"hic": sheet.cell, "rna": rna}).to_csv(tmp_path / "map.csv", index=False)
    sheet.assign(cell=rna).to_csv(tmp_path / "rna.csv", index=False)
    given = {"metadata": tmp_path / "rna.csv", "barcode_map": tmp_path / "map.csv"}
    given |= {"cells": tmp_path / "rna.csv"} if has_list else {}
    pairs, out = study.inputs / "cells.pairs", tmp_path / "out"
    result = scuddo.run(pairs, outdir=out, clean=True, no_contacts=True, **QUICK | given)
    assert not (out / "contacts").exists()
    described = result.describe("label", outdir=tmp_path / "described", no_report=True)
    pd.testing.assert_frame_equal(
        described.markers.iloc[:, :8], study.described.markers.iloc[:, :8]
    )
    assert not (described.folder / "contacts").exists()
    repeated = scuddo.run(config=described.folder / "params.yaml")
    pd.testing.assert_frame_equal(repeated.cells, described.cells)


def test_the_contacts_of_another_run_and_missing_ones_are_refused(study, copy, tmp_path):
    other = library(tmp_path / "other", 1)
    scuddo.run(other / "cells.pairs", outdir=other / "out", **QUICK | {"min_contacts": 0})
    min((copy / "contacts").iterdir()).unlink()
    with pytest.raises(scuddo.InputError, match="is incomplete, or holds the contacts of another"):
        scuddo.load(copy).describe("label")
    shutil.rmtree(copy / "contacts")
    shutil.copytree(other / "out/contacts", copy / "contacts")
    with pytest.raises(scuddo.InputError, match="is incomplete, or holds the contacts of another"):
        drawn(copy, study.cell)


def test_a_new_run_starts_from_the_stored_contacts(study, tmp_path):
    stored, first = study.result.folder / "contacts", study.result
    again = scuddo.run(stored, **study.options)
    kept = first.embedding.index
    pd.testing.assert_frame_equal(again.embedding.loc[kept], first.embedding)
    pd.testing.assert_frame_equal(again.cells.loc[kept], first.cells.loc[kept], check_dtype=False)
    assert again.metrics["contacts_digest"] == first.metrics["contacts_digest"]
    one = first.cells.query("cluster == 1")
    within = scuddo.run(stored, cells=one[[]], resolution="2Mb", **QUICK)
    assert sorted(within.cells.index) == sorted(one.index)
    with pytest.raises(scuddo.InputError, match="is an input, and the results would replace it"):
        scuddo.run(stored, outdir=first.folder, **QUICK)


def test_the_manuals_decoder_reads_the_stored_contacts(study):
    page, names = (RELEASED.parents[1] / "docs/contacts.md").read_text(), {}
    exec(page.partition("```python")[2].partition("```")[0], names)
    stored = np.load(min((study.result.folder / "contacts").iterdir()))
    header = json.loads(stored["header.json"])
    assert (header["kind"], header["format_version"]) == ("contacts", 1)
    layout, cell = header["meta"]["layout"], header["meta"]["cell_ids"][0]
    sections = np.split(stored["data"], stored["sizes"][0].cumsum())[:2]
    pixels = {(i, j): n for part in sections for i, j, n in names["decode"](part.tobytes())}
    assert len(pixels) == stored["pixels"][0].sum()

    first = {"chr18": 0, "chr19": -(-layout["sizes"][0] // layout["resolution"])}
    lines = (study.inputs / "cells.pairs").read_text().splitlines()
    rows = [line.split("\t") for line in lines if line.endswith(f"\t{cell}")]
    bins = [sorted(first[r[c]] + (int(r[c + 1]) - 1) // 10_000 for c in (1, 3)) for r in rows]
    assert pixels == Counter(map(tuple, bins))


def test_another_run_is_never_replaced_by_a_description(study, copy, tmp_path):
    before = {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()}
    with pytest.raises(scuddo.InputError, match="holds another run"):
        study.result.describe("label", outdir=copy)
    assert {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()} == before
    shutil.rmtree(copy / ".scuddo-work")
    with pytest.raises(scuddo.InputError, match="holds another run"):
        study.result.describe("label", outdir=copy)
    earlier = shutil.copytree(study.described.folder, tmp_path / "described")
    assert len(study.result.describe("state", outdir=earlier, no_report=True).cells) == 24
    with pytest.raises(scuddo.InputError, match="holds another run"):
        scuddo.load(RELEASED / "release_0_3").describe("label", outdir=earlier)


def test_column_settings_belong_to_their_file(study, tmp_path):
    genes = pd.read_table(study.inputs / "genes.bed", header=None, comment="#")
    swapped = tmp_path / "swapped.bed"
    genes[[0, 1, 2, 4, 3, 5]].to_csv(swapped, sep="\t", header=False, index=False)
    first = study.result.describe(genes=swapped, gene_columns="name=5")
    second = first.describe(genes=study.inputs / "genes.bed")
    assert list(second.adata.var_names) == list(first.adata.var_names)
    assert list(first.adata.var_names) == list(study.result.adata.var_names)
    assert yaml.safe_load((second.folder / "params.yaml").read_text())["gene_columns"] is None


def test_the_params_of_a_described_result_repeat_it(study, tmp_path):
    halves = pd.Series(["a", "b"] * 12, study.result.cells.index, name="half")
    described = study.result.describe(halves, outdir=tmp_path, no_report=True)
    repeated = scuddo.run(config=tmp_path / "params.yaml")
    assert repeated.metrics["description"] == described.metrics["description"]
    pd.testing.assert_frame_equal(repeated.cells, described.cells, check_like=True)


def test_imputed_maps_are_made_for_a_finished_run(study):
    asked = {"imputed_maps": "2Mb", "imputed_chromosomes": "chr19"}
    direct = scuddo.run(study.inputs / "cells.pairs", **study.options | asked)
    later = study.result.describe(**asked)
    assert later.metrics["imputation"] == direct.metrics["imputation"]
    assert tables(later.folder)["imputed.scool"] == tables(direct.folder)["imputed.scool"]


def test_too_many_groups_are_refused_before_the_embedding(tmp_path, monkeypatch):
    monkeypatch.setattr("scuddo.stages.impute.impute", lambda *_: pytest.fail("embedded"))
    rows = [f"r\tchr1\t5\tchr1\t{2 + n % 9}000000\t+\t+\tcell{n}\n" for n in range(501)]
    header = (
        "#chromsize: chr1 20000000\n#columns: readID chr1 pos1 chr2 pos2 strand1 strand2 cell\n"
    )
    (tmp_path / "cells.pairs").write_text(f"## pairs format v1.0\n{header}{''.join(rows)}")
    groups = pd.DataFrame({"cell": [f"cell{n}" for n in range(501)], "own": range(501)})
    with pytest.raises(scuddo.InputError, match="501 groups"):
        scuddo.run(tmp_path / "cells.pairs", metadata=groups, group_column="own", no_qc=True)


def test_a_resumed_run_removes_what_a_killed_one_left(study, tmp_path):
    killed = (
        "import os, sys, scuddo, scuddo.outputs.ownership as ownership\n"
        "ownership._replace = lambda *_: os._exit(9)\n"
        f"scuddo.run(sys.argv[1], outdir=sys.argv[2], **{QUICK})"
    )
    pairs = study.inputs / "cells.pairs"
    assert subprocess.run([sys.executable, "-c", killed, pairs, tmp_path]).returncode == 9
    (tmp_path / ".scuddo-work/report").mkdir()
    for folder in (".", ".scuddo-work/report"):
        (tmp_path / folder / ".0123456789ab.partial").touch()
    (mine := tmp_path / "notes.partial").touch()
    assert len(list(tmp_path.rglob("*.partial"))) == 4
    scuddo.run(pairs, outdir=tmp_path, resume=True, **QUICK)
    assert list(tmp_path.rglob("*.partial")) == [mine]


def test_a_result_of_release_0_3_is_described_from_a_copy_of_its_input(tmp_path):
    """It has no digest, so its pseudobulk maps stand in for one."""
    import h5py

    result = scuddo.load(RELEASED / "release_0_3")
    with pytest.raises(scuddo.InputError, match="give --input a copy"):
        result.describe("label")
    scool = Path(shutil.copy(RELEASED / "release_0_3.input/cells.scool", tmp_path))
    described = result.describe("label", input=scool)
    assert len(described.markers) > 0 and described.adata.n_vars == 7
    pd.testing.assert_frame_equal(described.embedding, result.embedding)
    assert json.loads((described.folder / "metrics.json").read_text())["contacts_digest"]
    with h5py.File(scool, "r+") as file:
        pixels, chr18 = file[f"cells/{result.embedding.index[0]}/pixels"], 182
        between = np.flatnonzero((pixels["bin1_id"][:] < chr18) & (pixels["bin2_id"][:] > chr18))
        pixels["bin2_id"][between[0]] -= 1
    with pytest.raises(scuddo.InputError, match="some contacts lie elsewhere"):
        result.describe("label", input=scool)
    assert described.describe("cluster").map(1, "chr19").sum() == result.map(1, "chr19").sum()
