"""What is known of real cells comes out of a plain run."""

import gzip

import cooler
import cooltools
import numpy as np
import pandas as pd
import pytest
import scanpy
from matplotlib.figure import Figure
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score

import scuddo
from benchmarks.domains import against_cooltools

pytestmark = pytest.mark.slow


def run(study, source, out, **options):
    fixed = {"metadata": study / "cells.tsv", "method": "refined", "resolution": "1Mb"}
    return scuddo.run(study / source, outdir=out, no_report=True, **fixed, **options)


@pytest.fixture(scope="module")
def cortex(data, annotation, tmp_path_factory):
    out = tmp_path_factory.mktemp("zhou")
    (known := out / "known.csv").write_text("type,gene\ninterneuron,ERBB4\nother,Xkr4\n")
    options = {"genes": annotation / "mm10.genes.bed.gz", "known_markers": known}
    options |= {"imputed_maps": "100kb", "imputed_distance": "2Mb"}
    return out, run(data / "zhou2024_chr1", "cells.pairs.gz", out, group_column="label", **options)


def test_erbb4_tells_the_inhibitory_neurons(cortex):
    cells = scanpy.read_h5ad(cortex[0] / "scuddo.h5ad")
    assert roc_auc_score(cells.obs["label"] == "Inhibitory", cells.obs_vector("Erbb4")) >= 0.8
    found = pd.read_table(cortex[0] / "gene_markers.tsv").set_index(["cluster", "gene"])
    assert found.loc[("Inhibitory", "Erbb4"), "rank"] <= 10
    told = cortex[1].metrics["description"]
    assert [group["suggested_type"] for group in told["groups"]] == [None, None, "interneuron"]
    assert not any(group["phase"] for group in told["groups"])
    assert told["genes"]["scored"] == cells.n_vars and told["genes"]["too_short"] > 0


def test_imputed_maps_predict_held_out_contacts_better_than_raw_ones(cortex):
    told = cortex[1].metrics["imputation"]
    assert told["held_out_r"] > told["held_out_r_raw"] + 0.01 > 0.2


@pytest.mark.filterwarnings("ignore:::scanpy")
def test_scanpy_ranks_genes_plots_them_and_writes_the_file_again(cortex, tmp_path):
    cells = scanpy.read_h5ad(cortex[0] / "scuddo.h5ad")
    scanpy.tl.rank_genes_groups(cells, "label")
    assert "Erbb4" in cells.uns["rank_genes_groups"]["names"]["Inhibitory"][:10]
    plot = scanpy.pl.dotplot(cells, ["Erbb4"], "label", ax=Figure().subplots(), return_fig=True)
    assert plot.dot_color_df["Erbb4"].idxmax() == "Inhibitory"
    cells.write_h5ad(tmp_path / "again.h5ad")
    again = scanpy.read_h5ad(tmp_path / "again.h5ad")
    assert again.to_df().equals(cells.to_df()) and again.var.equals(cells.var)
    assert again.var.loc["Erbb4", ["chrom", "start"]].tolist() == ["chr1", 68_032_186]


@pytest.fixture(scope="module")
def cycling(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("nagano")
    return out, run(data / "nagano2017", "cells", out, genome="mm9", group_column="label")


def test_near_contacts_rise_from_g1_to_late_s(cycling):
    near = cycling[1].cells.groupby("label")["near_share"].median()
    assert near[["G1", "late-S"]].tolist() == pytest.approx([0.57, 0.81], abs=0.02)
    assert near[["G1", "early-S", "mid-S", "late-S"]].is_monotonic_increasing
    assert any("phases of the cell cycle" in each for each in cycling[1].metrics["warnings"])


def test_every_level_adds_up_to_the_cells_contacts(cycling, data):
    out, result = cycling
    chosen, expected = {name.removeprefix("chr") for name in result.metrics["chromosomes"]}, 0
    for cell in result.cells.query("label == 'mid-S' and not doublet").index:
        (path,) = (data / "nagano2017/cells").glob(f"{cell}.*")
        with gzip.open(path, "rt") as file:
            rows = pd.read_csv(file, sep=r"\s+", header=None, dtype=str)
        ends = [rows[n].str.removeprefix("chr").isin(chosen) for n in (0, 2)]
        expected += (ends[0] & ends[1]).sum()
    path = out / "pooled/group_mid-S.mcool"
    levels = [cooler.Cooler(f"{path}::{each}") for each in cooler.fileops.list_coolers(str(path))]
    assert sorted(each.binsize // 1000 for each in levels) == [
        10,
        20,
        50,
        100,
        250,
        500,
        1000,
        2500,
        5000,
        10_000,
    ]
    assert {each.pixels()["count"][:].sum() for each in levels} == {expected}
    coarse = next(each for each in levels if each.binsize == 2_500_000)
    assert np.nansum(coarse.matrix().fetch("chr1", "chr2")) > 0


@pytest.fixture(scope="module")
def tracks(data, annotation, tmp_path_factory):
    """The four clusters' compartments, oriented by genes, with each bin's CpG density."""
    out = tmp_path_factory.mktemp("lee")
    run(data / "lee2019", "cells.scool", out, k=4, genes=annotation / "hg19.genes.bed.gz")
    columns = {"names": ["chrom", "start", "end", "value"]}
    cpg = pd.read_table(annotation / "hg19.cpg.bedGraph.gz", **columns)
    cpg["start"] = (cpg["start"] + 50_000) // 10**6 * 10**6
    density = cpg.groupby(["chrom", "start"])["value"].mean().rename("cpg").reset_index()
    paths = [out / f"pooled/cluster_{n}.compartments.bedGraph" for n in range(1, 5)]
    return out, [pd.read_table(path, **columns).merge(density) for path in paths]


def test_compartments_follow_cpg_density_on_every_chromosome(tracks):
    for track in tracks[1]:
        assert spearmanr(track["value"], track["cpg"]).statistic >= 0.5
        each = [spearmanr(own["value"], own["cpg"]).statistic for _, own in track.groupby("chrom")]
        assert len(each) >= 22 and min(each) > 0


def test_cooltools_finds_the_same_compartments_in_the_pooled_map(tracks):
    pooled = cooler.Cooler(f"{tracks[0]}/pooled/cluster_1.mcool::resolutions/1000000")
    both = (
        tracks[1][0].merge(cooltools.eigs_cis(pooled, n_eigs=3)[1].astype({"chrom": str})).dropna()
    )
    best = [
        own[["E1", "E2", "E3"]].corrwith(own["value"]).abs().max()
        for _, own in both.groupby("chrom")
    ]
    assert np.median(best) > 0.9


def test_insulation_is_cooltools_and_boundaries_lie_at_ctcf_sites(data, annotation, tmp_path):
    run(data / "nagano2017", "cells", tmp_path, genome="mm9", k=1)
    found = against_cooltools(tmp_path / "pooled/cluster_1", annotation / "mm9.ctcf.bed.gz")
    assert found["bin size"] == 50_000 and found["r"] > 0.999
    assert found["enrichment"] > found["cooltools' enrichment"] > 1.3 and found["boundaries"] > 1000
