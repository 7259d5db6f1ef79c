"""What a release offered still works, and what it stored still opens."""

import inspect
import json
import re
import shutil
from pathlib import Path

import pytest
import typer

import scuddo
from scuddo._api import options as _options
from scuddo._api.plots import Plots
from scuddo._settings import SPECS
from scuddo.cli.main import app
from scuddo.inputs.config import configure
from scuddo.outputs.ownership import publishing
from scuddo.store.annotation import load_annotation
from scuddo.store.clustering import unpack_clustering
from scuddo.store.clusters import load_clusters
from scuddo.store.manifest import load_manifest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def _public(kind):
    names = {*vars(kind), *getattr(kind, "__annotations__", ())}
    return {name for name in names if not name.startswith("_")}


def surface():
    """A line for each name that users may rely on."""
    lines = {f"python {name}" for name in scuddo.__all__}
    lines |= {f"python Result.{name}" for name in _public(scuddo.Result)}
    lines |= {f"python Result.plot.{name}" for name in _public(Plots)}
    lines |= {f"python Result.describe {name}" for name in _options.DescribeOptions.__annotations__}
    typed = {
        "run": _options.RunOptions,
        "run_arrays": _options.MethodOptions,
        "simulate": _options.SimulateOptions,
    }
    for name in ("load", *typed):
        own = set(inspect.signature(getattr(scuddo, name)).parameters) - {"options"}
        lines |= {f"python {name} {each}" for each in own}
    lines |= {f"python {n} {each}" for n, kind in typed.items() for each in kind.__annotations__}
    for name, command in typer.main.get_command(app).commands.items():
        lines |= {f"command {name} {each}" for param in command.params for each in param.opts}
    groups = json.loads((ROOT / "nextflow_schema.json").read_text())["$defs"].values()
    return lines | {f"pipeline {name}" for group in groups for name in group["properties"]}


def _listed(file):
    lines = (line.partition(": ") for line in (HERE / file).read_text().splitlines())
    return {f"{owner} {name}" for owner, _, names in lines for name in names.split()}


def test_the_public_surface_is_the_listed_one():
    assert not _listed("surface.txt") - surface(), "these are listed, and must work"
    assert not surface() - _listed("surface.txt"), "list these in surface.txt, or make them private"


@pytest.mark.parametrize("release", ["release_0_2", "release_0_3"])
def test_all_that_a_release_offered_is_still_there(release):
    assert not _listed(f"{release}.surface.txt") - surface()


def test_results_of_format_1_open():
    result = scuddo.load(HERE / "format_1")
    assert result.cells.shape == (12, 14)
    assert result.cells.cluster.isna().sum() == result.metrics["cells"] - len(result.embedding) > 0
    assert result.spectral.shape == (len(result.embedding), 2)
    assert "Method: scuddo" in repr(result)


def test_the_markers_of_format_1_are_drawn(tmp_path):
    """Release 0.1 described no groups, and named no genes in its regions."""
    folder = shutil.copytree(HERE / "format_1", tmp_path / "results")
    with pytest.raises(scuddo.InputError, match=r"has no markers\.bedpe"):
        scuddo.load(folder).plot.markers()
    header, first, *_ = (HERE / "release_0_3/markers.bedpe").read_text().splitlines()
    lines = ("\t".join(line.split("\t")[:-2]) + "\n" for line in (header, first))
    (folder / "markers.bedpe").write_text("".join(lines))
    result = scuddo.load(folder)
    assert [bar.get_width() for bar in result.plot.markers().patches] == list(result.markers.score)
    assert result.markers.genes1.tolist() == ["."]


def test_params_of_format_1_open():
    settings = configure({"config": HERE / "format_1/params.yaml"})
    assert (settings.k, settings.diagonals, settings.min_contacts) == ((2, 3), 3, 9000)


def test_results_of_release_0_2_open():
    """`release_0_2` is a whole output folder of commit 00fceef, on simulated cells."""
    result = scuddo.load(HERE / "release_0_2")
    header, *rows = (HERE / "release_0_2/cells.tsv").read_text().splitlines()
    assert ["cell", *result.cells.columns] == header.split("\t")
    assert len(result.cells) == len(rows) == 14
    assert result.embedding.shape[0] == result.cells.cluster.notna().sum() < 14
    assert "Method: scuddo" in repr(result)


def test_params_of_release_0_2_open():
    settings = configure({"config": HERE / "release_0_2/params.yaml"})
    assert (settings.k, settings.bin_size, settings.min_contacts) == ((2,), 5_000_000, 2000)


def test_a_run_succeeds_the_results_of_release_0_2(tmp_path):
    folder = shutil.copytree(HERE / "release_0_2", tmp_path / "results")
    with publishing(folder, "run") as staged:
        (staged / "cells.tsv").write_text("new")
    assert sorted(path.name for path in folder.iterdir()) == [".scuddo-files", "cells.tsv"]


def test_results_of_release_0_3_open():
    """`release_0_3` is a whole output folder of commit 3ded2f2, on simulated cells."""
    result = scuddo.load(HERE / "release_0_3")
    header, *rows = (HERE / "release_0_3/cells.tsv").read_text().splitlines()
    assert ["cell", *result.cells.columns] == header.split("\t")
    assert (len(result.cells), len(rows), len(result.embedding)) == (24, 24, 22)
    assert (len(result.markers), len(result.gene_markers), len(result.tree)) == (6, 7, 1)
    assert result.adata.shape == (22, 7)
    assert result.map(1, "chr19", "1Mb").shape == (62, 62)
    assert result.imputed_held_out.r_pseudobulk.isna().tolist() == [True] * 11
    assert "Imputed maps: 22 cells" in repr(result)


def test_params_of_release_0_3_open():
    settings = configure({"config": HERE / "release_0_3/params.yaml"})
    assert (settings.k, settings.method, settings.imputed_maps) == ((2,), "refined", 5_000_000)


def test_the_clustering_of_release_0_3_opens(tmp_path):
    unpack_clustering(HERE / "release_0_3", tmp_path)
    assert load_clusters(tmp_path / "clusters.npz").cluster.tolist().count(1) == 12
    assert len(load_manifest(tmp_path / "manifest.json").cells) == 24
    assert len(load_annotation(tmp_path / "annotation.npz").genes) == 30


def test_the_manual_names_every_setting():
    usage = (ROOT / "docs/usage.md").read_text()
    assert [name for name in SPECS if f"`{name}`" not in usage] == []


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1, 2])
def test_the_manuals_python_examples_run(number, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[number]
    names = {}
    exec(code, names)
    assert names["result"].metrics["k"] == (3, 3, 2)[number]
