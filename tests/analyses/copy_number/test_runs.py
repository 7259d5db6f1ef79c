"""Whole runs: on a simulated tumour, and on real cell lines, a real tumour and normal cells."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import scuddo
from benchmarks.copy_number import RealCells, estimate, k562_correlation, run, tumour_correlations

pytestmark = pytest.mark.slow
OPTIONS = {"k": 1, "no_qc": True, "threads": 1}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    chromosomes = ",".join(f"chr{n}" for n in range(12, 20))
    folder = tmp_path_factory.mktemp("tumour")
    return scuddo.simulate(folder, cells=90, types=1, clones=2, chromosomes=chromosomes, depth=6000)


@pytest.fixture(scope="module")
def result(simulated):
    truth = pd.read_table(simulated / "true_segments.tsv").query("ratio > 3").iloc[0]
    (simulated / "genes.bed").write_text(f"{truth.chrom}\t{truth.start}\t{truth.end}\tMyc\t0\t+\n")
    return scuddo.run(
        simulated / "cells.scool",
        outdir=simulated / "out",
        metadata=simulated / "cells.tsv",
        genes=simulated / "genes.bed",
        group_column="clone",
        normal_group="normal",
        **OPTIONS,
    )


def test_the_clones_and_their_segments_are_the_simulated_ones(simulated, result):
    assert adjusted_rand_score(result.cells.clone, result.cells.scuddo_clone) > 0.95
    truth = pd.read_table(simulated / "true_segments.tsv").query(
        "clone == 'clone_2' and ratio != 1"
    )
    called = result.segments.query("kind == 'group' and group == 'clone_2' and call != 'neutral'")
    assert called.chrom.tolist() == truth.chrom.tolist()
    assert (
        np.abs(called[["start", "end"]].to_numpy() - truth[["start", "end"]].to_numpy()).max()
        <= 4e6
    )
    is_broad = (truth.ratio < 3).to_numpy()
    assert called.ratio[is_broad].tolist() == pytest.approx(
        truth.ratio[is_broad].tolist(), rel=0.15
    )


def test_the_amplification_has_its_gene_and_its_carriers(result):
    assert result.amplifications.genes.tolist() == ["Myc"]
    carriers = result.cells.index[result.cells.clone != "normal"]
    assert len(set(result.amplification_cells.cell) ^ set(carriers)) <= 3


def test_the_seg_file_has_the_same_segments_for_igv(result):
    seg = pd.read_table(result.folder / "copy_number/segments.seg")
    assert list(seg) == ["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"]
    assert (seg["loc.start"] == result.segments.start + 1).all()
    assert (2 ** seg["seg.mean"]).tolist() == pytest.approx(
        result.segments.ratio.tolist(), rel=1e-3
    )
    assert {"group_clone_1", "clone_1"} <= set(seg.ID)


def test_each_cell_has_its_ratios_in_the_anndata(simulated, result):
    ratios, bins = result.adata.obsm["X_copy_number"], result.adata.uns["copy_number_bins"]
    lost = pd.read_table(simulated / "true_segments.tsv").query("ratio == 0.5").chrom.iloc[0]
    means = pd.Series(ratios[:, bins.chrom == lost].mean(axis=1), result.adata.obs_names)
    by_clone = means.groupby(result.cells.clone).median()
    assert by_clone[["normal", "clone_1"]].tolist() == pytest.approx([1, 0.5], abs=0.08)


def test_the_report_and_the_result_draw_the_heat_map(result):
    page = (result.folder / "multiqc_report.html").read_text()
    for text in ("Copy number of each cell", "Focal amplifications", "piecewise constant fitting"):
        assert text in page
    axes = result.plot.copy_number("clone")
    assert len(axes.images[0].get_array()) == 90
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        "clone_1",
        "clone_2",
        "normal",
    ]
    with pytest.raises(scuddo.InputError, match="no column 'clones'"):
        result.plot.copy_number("clones")


def test_it_can_be_switched_off(simulated):
    result = scuddo.run(simulated / "cells.scool", no_copy_number=True, **OPTIONS)
    assert "clone" not in result.cells
    assert not (result.folder / "copy_number").exists()
    assert result.segments.empty
    with pytest.raises(scuddo.InputError, match="no copy number"):
        result.plot.copy_number()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"normal_group": "Normal", "group_column": "clone"}, "has only clone_1, clone_2, normal"),
        ({"normal_group": "normal"}, "Give --group-column"),
        ({"normal_group": "1", "no_copy_number": True}, "Leave one out"),
    ],
)
def test_a_wrong_normal_group_is_refused(simulated, options, message):
    with pytest.raises(scuddo.InputError, match=message):
        scuddo.run(
            simulated / "cells.scool", metadata=simulated / "cells.tsv", **OPTIONS, **options
        )


def test_a_normal_cluster_that_does_not_exist_is_a_warning(simulated):
    result = scuddo.run(simulated / "cells.scool", normal_group="7", **OPTIONS)
    assert any("normal cluster '7' has none" in text for text in result.metrics["warnings"])
    assert result.cells.clone.nunique() == 3


def test_cell_lines_have_their_known_changes(data, annotation):
    result = run("ramani2017", group_column="label", normal_group="GM12878", k=1, resolution="1Mb")
    (gain,) = result.segments.query("group == 'HAP1' and call != 'neutral'").itertuples()
    assert (gain.chrom, gain.call) == ("chr15", "gain")
    assert (gain.start, gain.end) == pytest.approx((62e6, 88e6), abs=3e6)
    assert 1.7 <= gain.ratio <= 2.2
    k562 = result.segments.query("group == 'K562'")
    assert k562_correlation(k562) > 0.7
    # The published segments lack K562's amplicons.
    assert k562_correlation(k562.query("call != 'amplification'")) > 0.85
    assert pd.crosstab(result.cells.clone, result.cells.label).max(axis=1).sum() > 0.97 * len(
        result.embedding
    )


def test_the_tumour_has_the_changes_of_a_glioblastoma(data):
    result = run("tumour_lc675", k=1, resolution="1Mb")
    called = result.segments.query("kind == 'cluster'").groupby(["chrom", "call"]).bins.sum()
    assert called["chr7", "gain"] > 120
    assert called["chr10", "loss"] > 100
    egfr = result.amplifications.iloc[0]
    assert egfr.chrom == "chr7"
    assert egfr.start < 55.1e6 < egfr.end
    assert min(tumour_correlations(result).values()) > 0.9


@pytest.mark.parametrize("name", ["lee2019_thinned", "zhou2024_chr1"])
def test_normal_cells_are_one_clone_without_changes(data, tmp_path, name):
    cells = RealCells.read(name, tmp_path)
    result = estimate(cells.layout, *cells.ends())
    assert not result.clone.any()
    assert not result.amplifications
    for label in set(cells.labels):
        segments = result.segments(result.coverage.pool(np.flatnonzero(cells.labels == label)))
        assert result.coverage.is_sex_linked[segments.called_bins].all()
