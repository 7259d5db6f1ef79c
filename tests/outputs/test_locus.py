"""`scuddo plot`, and the data behind its pictures."""

import shutil
from xml.etree import ElementTree

import cooler
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image
from typer.testing import CliRunner

import scuddo
from scuddo._genome.region import Region
from scuddo.cli.main import app
from scuddo.outputs.report.locus.drawing import draw_locus, draw_triangle
from scuddo.outputs.report.locus.view import log_ratio
from scuddo.running.plot import cell_maps, find_place, groups_locus, open_results


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three types with marker genes, and imputed maps of the first 20 Mb of chr19."""
    folder = tmp_path_factory.mktemp("locus")
    scuddo.simulate(folder, cells=24, depth=4000, format="pairs", genes=60, chromosomes="18,19")
    given = {"metadata": folder / "cells.tsv", "genes": folder / "genes.bed", "k": 3}
    given |= {"imputed_maps": "250kb", "imputed_region": "chr19:0-20Mb", "group_column": "label"}
    out = folder / "odd::name"
    scuddo.run(folder / "cells.pairs.gz", outdir=out, method="refined", no_report=True, **given)
    return out


def plot(*arguments, code=0):
    done = CliRunner().invoke(app, ["plot", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.output


def test_a_contact_is_drawn_above_the_middle_of_its_ends():
    values = np.zeros((10, 10))
    values[1, 6] = values[6, 1] = 1
    axes = draw_triangle(
        Figure().subplots(), values, Region("1", 10**7, 2 * 10**7), Normalize(), "Greys"
    )
    (canvas := FigureCanvasAgg(axes.figure)).draw()
    down, across = np.nonzero(np.asarray(canvas.buffer_rgba())[::-1, :, 0] < 50)
    middle = axes.transData.inverted().transform((across.mean(), down.mean()))
    assert middle == pytest.approx((14, 2.5), abs=0.05)


def test_a_difference_shows_a_place_and_neither_depth_nor_decay():
    distance = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    target, rest = 4000 / (1 + distance), 90_000 / (1 + distance) ** 1.2
    decays = target[0].copy(), rest[0]
    assert np.nanmax(np.abs(log_ratio(target, rest, *decays))) < 0.05
    target[10:30, 10:30] *= 2
    found = log_ratio(target, rest, *decays)
    assert [found[15, 25], found[0, 5]] == pytest.approx([1, 0], abs=0.05)


@pytest.mark.slow
def test_a_gene_is_shown_with_the_groups_maps_and_tracks(folder, monkeypatch):
    results = open_results(folder)
    gene = results.genes.iloc[30]
    place = find_place(results, gene["name"].lower())
    assert place.region.start < gene["start"] < gene["end"] < place.region.end
    first, _, last = (group["name"] for group in results.groups)
    locus = groups_locus(results, place, [last, first], 100_000)
    monkeypatch.chdir(folder)
    pooled = cooler.Cooler(f"pooled/{results.groups[2]['file']}.mcool::resolutions/100000")
    counts, shown = (
        pooled.matrix(balance=False).fetch(tuple(place.region)),
        locus.columns[0].contacts,
    )
    np.testing.assert_allclose(shown / shown.sum(), counts / counts.sum())
    whole = groups_locus(results, find_place(results, "19"), None, None)
    assert np.ptp([np.triu(column.contacts, 1).sum() for column in whole.columns]) < 1e-6
    grid = draw_locus(locus)
    assert list(grid) == ["contacts", "difference", "insulation", "compartments", "genes"]
    assert grid["contacts"][0].get_title("center").startswith(last)
    limits = (locus.region.start / 1e6, locus.region.end / 1e6)
    assert {axes.get_xlim() for row in grid.values() for axes in row} == {limits}
    assert any(gene["name"] in text.get_text() for text in grid["genes"][0].texts)


@pytest.mark.slow
def test_the_command_writes_each_format(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plot(folder, "--region", "19:5-15Mb")
    assert np.asarray(Image.open("chr19_5000000-15000000.png").convert("L")).mean() < 250
    plot(
        folder,
        "--region",
        "chr18",
        "--groups",
        open_results(folder).groups[0]["name"],
        "-o",
        "a/b.PDF",
    )
    assert (tmp_path / "a/b.PDF").read_bytes().startswith(b"%PDF")
    plot(
        folder, "--region", "19:5-15Mb", "--cell", scuddo.load(folder).cells.index[0], "-o", "c.svg"
    )
    assert ElementTree.parse("c.svg").getroot().tag.endswith("svg")


@pytest.mark.slow
def test_a_cell_is_the_same_from_the_file_and_from_the_stored_contacts(folder, tmp_path):
    cell, region = scuddo.load(folder).cells.index[0], Region("chr19", 0, 20 * 10**6)
    size, raw, imputed = cell_maps(open_results(folder), region, cell, None)
    assert size == 250_000 and np.nansum(imputed > 0) > 3 * np.nansum(raw > 0)
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "imputed.scool").unlink()
    shutil.rmtree(copy / ".scuddo-work")
    _, again_raw, again = cell_maps(open_results(copy), region, cell, size)
    np.testing.assert_array_equal(again_raw, raw)
    np.testing.assert_allclose(again, imputed, rtol=0.004)


@pytest.mark.slow
def test_results_without_domains_and_a_list_of_genes_are_drawn_too(folder, tmp_path):
    """As release 0.2 wrote them."""
    absent = shutil.ignore_patterns("*.bed", "*.insulation.*", ".scuddo-work")
    results = open_results(shutil.copytree(folder, tmp_path / "old", ignore=absent))
    place = find_place(results, results.genes["name"].iloc[0])
    grid = draw_locus(groups_locus(results, place, None, None))
    assert list(grid) == ["contacts", "difference", "compartments", "genes"]
    (genes := tmp_path / "mine.bed").write_text("19\t9000000\t9001000\tMine\n")
    assert find_place(open_results(folder, genes), "Mine").marked[0] == (
        "chr19",
        9 * 10**6,
        9_001_000,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--region Nothing", "neither a gene"),
        ("--region chr7:1-2Mb", "not among those in use: chr18, chr19"),
        ("--region chr19:x", "no region"),
        ("--region 19 --groups nobody", "no group 'nobody'"),
        ("--region 19 --cell nobody", "no cell 'nobody'"),
        ("--region 19 --resolution 30kb", "no bins of 30kb. They have 10kb, 20kb"),
        ("--region 19 --resolution 10kb", "at most 2,000 can be drawn"),
        ("--region 19 --resolution fine", "expected a bin size"),
        ("--region 19 -o locus.jpg", ".png, .pdf or .svg"),
    ],
)
def test_what_cannot_be_drawn_is_refused(folder, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert words in plot(folder, *arguments.split(), code=2)
    assert not list(tmp_path.iterdir())


def test_a_folder_without_results_is_refused(tmp_path):
    assert "holds no metrics.json" in plot(tmp_path / "none", "--region", "19", code=2)


@pytest.mark.slow
def test_a_subcluster_is_drawn_beside_a_cluster_without_tracks(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".scuddo*"))
    first, second, _ = open_results(folder).groups
    shutil.copy(copy / f"pooled/{first['file']}.mcool", copy / "pooled/subcluster_1.mcool")
    results = open_results(copy)
    locus = groups_locus(results, find_place(results, "19"), ["subcluster_1", second["name"]], None)
    assert locus.columns[0].title.startswith("subcluster 1: ")
    assert [bool(axes.collections) for axes in draw_locus(locus)["compartments"]] == [False, True]
