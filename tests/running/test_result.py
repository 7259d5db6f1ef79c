"""A `Result` gives every part of a run, with or without `outdir`, and describes other groups."""

import gc
import logging
import pickle
import shutil
import sys
from types import SimpleNamespace

import cooler
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes

import scuddo
from scuddo.outputs.report.colours import GREY

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A run without `outdir`, on three types that each have a planted region, with genes."""
    folder = tmp_path_factory.mktemp("study")
    scuddo.simulate(folder, cells=60, chromosomes="18,19", difference=0.3, planted=0.03)
    rows = (f"chr19\t{n}000000\t{n + 2}000000\tGene{n}\t0\t+\n" for n in range(4, 58, 2))
    (folder / "genes.bed").write_text("".join(rows))
    options = {"input": folder / "cells.scool", "metadata": folder / "cells.tsv", "k": 3}
    options |= {"genes": folder / "genes.bed", "method": "refined", "no_qc": True}
    yield SimpleNamespace(folder=folder, options=options, result=scuddo.run(**options))
    plt.close("all")


@pytest.fixture
def no_embedding(monkeypatch):
    for stage in ("impute.impute", "fuse.fuse", "cluster.cluster"):
        monkeypatch.setattr(f"scuddo.stages.{stage}", lambda *_: pytest.fail("embedded again"))
    monkeypatch.setattr("scuddo.running.reading.read_files", lambda _: pytest.fail("read again"))


def test_the_parts_are_those_of_the_files(study):
    result = study.result
    assert list(result.adata.obs_names) == list(result.embedding.index)
    np.testing.assert_allclose(result.adata.obsm["X_scuddo"], result.embedding, atol=1e-4)
    for table, name in [
        (result.markers, "markers.bedpe"),
        (result.gene_markers, "gene_markers.tsv"),
        (result.tree, "cluster_tree.tsv"),
    ]:
        stored = pd.read_csv(result.folder / name, sep="\t")
        assert list(table.columns) == [column.lstrip("#") for column in stored.columns]
        assert len(table) == len(stored) > 0
    assert set(result.markers.cluster) == set(result.cells.cluster) == {1, 2, 3}


def test_a_map_is_the_sum_of_its_cells(study):
    cells = study.result.cells.query("cluster == 2 and not doublet").index
    maps = (cooler.Cooler(f"{study.folder}/cells.scool::/cells/{cell}") for cell in cells)
    total = sum(each.matrix(balance=False).fetch("chr19:10000000-30000000") for each in maps)
    np.testing.assert_array_equal(study.result.map(2, "chr19:10Mb-30Mb", "1Mb"), total)
    with pytest.raises(scuddo.InputError, match=r"no bins of 1kb\. They have 1Mb"):
        study.result.map(2, "chr19", 1000)
    with pytest.raises(scuddo.InputError, match="no group '9'"):
        study.result.map(9, "chr19")


def test_only_significant_genes_are_drawn_as_markers(study):
    rng, cells = np.random.default_rng(0), study.result.embedding.index
    random = study.result.describe(pd.Series(rng.choice(["007", "1"], len(cells)), cells))
    assert len(random.gene_markers) > 0 and not random.gene_markers.significant.any()
    assert random.plot.markers().get_title("left") == "No group has a marker"
    axes = random.plot.markers(genes=["gene10", "Gene12"])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["Gene10", "Gene12"]
    assert {label.get_color() for label in axes.get_xticklabels()} == {GREY}
    assert "not a significant marker" in axes.get_xlabel()
    with pytest.raises(scuddo.InputError, match=r"'Gene100' has no score.*Did you mean 'Gene10'"):
        random.plot.markers(genes=["Gene100"])


def test_a_groups_name_stays_text_in_every_table(study):
    named = study.result.describe(study.result.cells.cluster.map({1: "1", 2: "02", 3: "3.0"}))
    for table in (named.markers, named.gene_markers, named.marker_distances):
        assert set(table.cluster) == {"1", "02", "3.0"}
    assert repr(named).startswith("Groups of 'group': 1 (")


def test_a_saved_plot_has_no_type_3_font(study, tmp_path):
    for axes in (study.result.plot.embedding(basis="embedding"), study.result.plot.markers()):
        axes.figure.savefig(tmp_path / "plot.pdf")
        content = (tmp_path / "plot.pdf").read_bytes()
        assert b"/CIDFontType2" in content and b"/Type3" not in content


def test_plots_return_axes_that_hold_the_data(study):
    plot, kept = study.result.plot, len(study.result.embedding)
    for color in (None, "label", "all_contacts", "Gene10"):
        assert len(plot.embedding(color).collections[0].get_offsets()) == kept
    _, mine = plt.subplots()
    assert plot.embedding(basis="embedding", ax=mine) is mine
    first = study.result.gene_markers.query("rank == 1 and significant").gene
    assert {label.get_text() for label in plot.markers(1).get_xticklabels()} == set(first)
    grid = plot.locus("Gene20", groups=[1, 3])
    assert grid.shape[1] == 2
    assert all(isinstance(each, Axes) for each in grid.flat)
    with pytest.raises(scuddo.InputError, match="Did you mean 'label'"):
        plot.embedding("lable")


def test_merged_clusters_are_described_without_embedding_again(study, no_embedding):
    result = study.result
    types = result.cells.cluster.map({1: "A", 2: "A", 3: "B <b>"})
    merged = result.describe(types)
    assert merged.cells.group.tolist() == types.tolist()
    pd.testing.assert_frame_equal(merged.embedding, result.embedding)
    assert merged.cells.cluster.equals(result.cells.cluster)
    assert set(merged.markers.cluster) == set(merged.gene_markers.cluster) == {"A", "B <b>"}
    both = result.map(1, "chr19") + result.map(2, "chr19")
    np.testing.assert_array_equal(merged.map("A", "chr19"), both)
    assert "B &lt;b&gt;" in merged._repr_html_()
    assert merged.plot.markers().get_ylabel() == "group"


def test_renamed_clusters_have_the_q_values_of_held_out_labels(tmp_path):
    """One type is forced in two, so that testing on the labels themselves would inflate them."""
    scuddo.simulate(tmp_path, cells=60, types=1, chromosomes="18,19")
    result = scuddo.run(tmp_path / "cells.scool", k=2, method="refined", no_qc=True)
    renamed = result.describe(result.cells.cluster.map({1: "A", 2: "B"}))
    scores = [
        pd.read_csv(each.folder / "marker_distances.tsv", sep="\t").score
        for each in (result, renamed)
    ]
    assert len(scores[0]) > 0
    pd.testing.assert_series_equal(*scores)
    assert len(renamed.markers) == len(result.markers)


def test_the_command_gives_what_a_run_with_that_column_does(study, command, tmp_path):
    results = shutil.copytree(
        study.result.folder, tmp_path / "results", ignore=shutil.ignore_patterns(".scuddo-work")
    )
    types = study.result.cells.label.str.upper().rename("type")
    types.iloc[::-1].to_csv(tmp_path / "types.csv")
    done = command("describe", results, "--metadata", tmp_path / "types.csv", "--no-report")
    assert "Imputing" not in done.stderr
    assert "Groups of 'type': TYPE_1 (" in done.stdout
    direct = scuddo.run(**study.options | {"metadata": tmp_path / "types.csv"}, group_column="type")
    described = scuddo.load(tmp_path / "results_described")
    pd.testing.assert_frame_equal(described.markers, direct.markers)
    pd.testing.assert_frame_equal(described.gene_markers, direct.gene_markers)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": "tpye"}, "no column 'tpye'"),
        ({"labels": {"nobody": "A"}}, "matches no cell|names no cell"),
        ({"labels": "label", "name": "cluster"}, "a column of scuddo's own"),
        ({"labels": "label", "k": 2}, "Unknown setting 'k'"),
    ],
)
def test_bad_labels_are_refused(study, arguments, message):
    with pytest.raises(scuddo.InputError, match=message):
        study.result.describe(**arguments)


def test_the_described_run_is_never_replaced(study):
    with pytest.raises(scuddo.InputError, match="Choose another --outdir"):
        study.result.describe("label", outdir=study.result.folder)


def test_a_result_never_reads_the_files_of_a_later_run(study, tmp_path):
    folder = shutil.copytree(study.result.folder, tmp_path / "results")
    earlier = scuddo.load(folder)
    shutil.copyfile(study.result.folder / "metrics.json", folder / "metrics.json")
    with pytest.raises(scuddo.InputError, match="a later run has replaced"):
        _ = earlier.markers


def test_in_a_notebook_progress_shows_and_the_files_go_with_the_result(monkeypatch):
    shown = []
    line = SimpleNamespace(update=lambda data, raw: shown.append(data["text/plain"]))
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=lambda *_, **__: line)
    )
    monkeypatch.setattr(logging.getLogger("scuddo"), "propagate", False)
    counts = np.triu(np.random.default_rng(0).poisson(1.0, (20, 40, 40)))
    result = scuddo.run_arrays({"chr1": counts}, k=2, no_qc=True, method="refined")
    assert "scuddo: Clustering" in shown
    assert shown[-1] == "scuddo: done"

    halves = result.describe({str(n): "ab"[n % 2] for n in range(20)})
    assert halves.describe("cluster").map(1, "chr1").sum() == result.map(1, "chr1").sum()
    folder, copy = result.folder, pickle.loads(pickle.dumps(result))
    del result, halves
    gc.collect()
    assert not folder.exists()
    assert len(copy.cells) == 20
    with pytest.raises(scuddo.InputError, match="Give the run an outdir"):
        _ = copy.adata
