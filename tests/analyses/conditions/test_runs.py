"""Comparisons from the user's files to the results."""

import json

import anndata
import cooler
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import scuddo
from scuddo import InputError

pytestmark = pytest.mark.slow

COMPARE = {"sample_column": "sample", "condition_column": "condition"}
QUICK = {"method": "refined", "k": 1, "no_report": True, "threads": 1, "no_copy_number": True}
TESTS = ("regions", "distances", "genes", "compartments", "boundaries", "abundance")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = scuddo.simulate(
        tmp_path_factory.mktemp("conditions"),
        chromosomes="18,19",
        cells=240,
        depth=8000,
        samples=8,
        conditions=2,
        changed_regions=3,
        region_change=2.5,
        abundance_change=5,
    )
    starts = range(0, 56_000_000, 4_000_000)
    genes = (f"chr19\t{start}\t{start + 3_000_000}\tgene_{start}\n" for start in starts)
    (folder / "genes.bed").write_text("".join(genes))
    return folder


def cells_of(study):
    return pd.read_table(study / "cells.tsv")


def run(study, cells=None, **options):
    metadata = cells_of(study) if cells is None else cells
    options = QUICK | COMPARE | {"group_column": "label", "genes": study / "genes.bed"} | options
    return scuddo.run(study / "cells.scool", metadata=metadata, **options)


@pytest.fixture(scope="module")
def result(study):
    return run(study, outdir=study / "results", no_report=False)


def significant(table):
    return table[table["q_value"] <= 0.05]


def test_the_changed_regions_are_found_in_their_type_alone(study, result):
    found = significant(result.condition_regions).merge(
        pd.read_table(study / "changed_regions.bedpe").reset_index(),
        how="left",
        left_on="chrom1",
        right_on="#chrom1",
        suffixes=("", "_true"),
    )
    inside = found.query("start1_true <= start1 < end1_true and start2_true <= start2 < end2_true")
    assert inside["index"].nunique() == 3
    assert len(inside) >= 0.85 * len(significant(result.condition_regions))
    assert set(found["group"]) == {"type_1"}
    assert inside["effect"].median() == pytest.approx(np.log2(2.5), abs=0.3)
    assert significant(result.condition_abundance).set_index("group")["effect"]["type_1"] > 0


@pytest.mark.parametrize("name", TESTS)
def test_every_table_has_complete_rows_for_each_group(result, name):
    table = getattr(result, f"condition_{name}")
    assert set(table["group"]) == {"type_1", "type_2", "type_3"}
    assert set(table["contrast"]) == {"treated_vs_control"}
    assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    assert (table["standard_error"] > 0).all()
    assert (table["p_value"] <= table["q_value"]).all()
    assert (table["effect"] * table["score"] >= 0).all()


def contacts_of(study, cells):
    """The sum of these cells' maps of chr19, read by cooler."""
    maps = (cooler.Cooler(f"{study / 'cells.scool'}::/cells/{cell}") for cell in cells)
    return sum(stored.matrix(balance=False).fetch("chr19") for stored in maps)


def test_the_sums_and_the_maps_hold_the_cells_contacts(study, result):
    kept = result.cells.query("qc_pass and label == 'type_2' and condition == 'treated'")
    pooled = result.folder / "conditions/maps/condition_type_2_treated.mcool"
    stored = cooler.Cooler(f"{pooled}::resolutions/1000000").matrix(balance=False).fetch("chr19")
    assert (stored == contacts_of(study, kept.index)).all()

    sums, sample = anndata.read_h5ad(result.folder / "conditions/sums.h5ad"), kept["sample"].iloc[0]
    row, cells = sums[f"type_2:{sample}:treated"], kept[kept["sample"] == sample]
    assert row.obs["cells"].item() == len(cells)
    counts, expected = (
        pd.Series(row.X.toarray()[0], sums.var_names),
        contacts_of(study, cells.index),
    )
    assert counts["chr19:20000000-22000000:28000000-30000000"] == expected[20:22, 28:30].sum()
    assert counts["gene_8000000"] == np.triu(expected[8:11, 8:11]).sum()
    total = row.obsm["exposure"][0, sums.var.query("kind == 'distances'")["stratum"].iloc[0]]
    assert total == cells["off_diagonal_contacts"].sum()
    assert (
        sums.obs["cells"].sum() == result.condition_samples["cells"].sum() == len(result.embedding)
    )


def test_chunks_threads_and_the_order_of_rows_change_nothing(study, result):
    again = run(study, cells_of(study)[::-1], chunk_size=50, threads=2)
    for name in TESTS:
        first, second = (getattr(one, f"condition_{name}") for one in (result, again))
        pd.testing.assert_frame_equal(first, second, rtol=2e-3)


def test_the_report_has_the_chapter(result):
    page = (result.folder / "multiqc_report.html").read_text("utf-8")
    assert "What differs between the conditions?" in page
    assert "with 8 samples as replicates" in page
    for name in ("samples", "abundance", "volcano", "loci", "maps"):
        assert (result.folder / f"plots/condition_{name}.png").stat().st_size > 10_000
    design = json.loads((result.folder / "multiqc/scuddo_condition_design_mqc.json").read_bytes())
    treated = (result.cells["qc_pass"] & (result.cells["condition"] == "treated")).sum()
    assert f"{treated} in 4 samples" in design["data"]


def test_the_volcano_plot_marks_the_findings(result):
    axes = result.plot.volcano()
    assert axes.get_title("left") == "Regions: type_1, treated_vs_control"
    higher = (significant(result.condition_regions)["effect"] > 0).sum()
    assert axes.get_legend().get_texts()[1].get_text() == f"{higher} higher"
    assert (
        sum(len(line.get_xdata()) for line in result.plot.volcano(features="abundance").lines) == 3
    )
    with pytest.raises(InputError, match="'type_9' has no tests of regions"):
        result.plot.volcano("type_9")
    plt.close("all")


def test_awkward_names_rare_groups_and_blanks(study):
    cells = cells_of(study)
    cells["label"] = cells["label"].replace({"type_1": 'a "b"\tc/d', "type_2": "007"})
    cells.loc[(cells["label"] == "type_3") & (cells["sample"] != "sample_1"), "label"] = "007"
    cells.loc[cells["sample"] == "sample_8", "condition"] = ""
    cells["condition"] = cells["condition"].replace("treated", "<b>é</b>")
    result = run(study, cells, genes=None)
    assert result.condition_not_tested.to_numpy().tolist() == [
        ["type_3", "<b>é</b>_vs_control", "cells in only 1 sample"]
    ]
    assert set(result.condition_regions["group"]) == set(result.cells["label"]) - {"type_3"}
    assert "type_3" not in set(result.markers["cluster"])
    warnings = " ".join(result.metrics["warnings"])
    for text in ("not compared in type_3", "not tested for type_3", "lack a value in 'sample'"):
        assert text in warnings
    assert result.condition_genes.empty


def test_a_slope_in_one_cluster_with_a_covariate(study):
    cells = cells_of(study).query("label == 'type_1'")
    number = cells["sample"].str[-1].astype(int)
    cells = cells.assign(dose=(cells["condition"] == "treated") * 10 + number / 8, sex=number > 4)
    options = {"condition_column": "dose", "adjust_for": "sex", "group_column": None}
    result = scuddo.run(
        study / "cells.scool", metadata=cells, cells=cells[["cell"]], **QUICK | COMPARE | options
    )
    found = significant(result.condition_regions)
    assert (set(found["group"]), set(found["contrast"])) == ({1}, {"dose"})
    assert found["effect"].median() == pytest.approx(np.log2(2.5) / 10, rel=0.25)
    assert len(list(result.folder.glob("conditions/maps/*.mcool"))) == 2
    assert result.condition_abundance.empty


def test_a_faulty_design_stops_before_the_contacts_are_read(study, tmp_path):
    cells = cells_of(study).assign(batch=lambda table: table["condition"])
    with pytest.raises(InputError, match="'batch' is confounded"):
        run(study, cells, adjust_for="batch", outdir=tmp_path / "out", work_dir=tmp_path / "work")
    assert not list(tmp_path.rglob("contacts_*"))


def test_groups_of_donors_have_markers_only_with_cells_as_replicates(tmp_path):
    donors = {"samples": 6, "sample_effect": 0.4, "types": 1}
    study = scuddo.simulate(tmp_path, chromosomes="18,19", cells=150, depth=8000, **donors)
    cells = cells_of(study).assign(label=lambda table: table["sample"] > "sample_3")
    options = {"genes": None, "condition_column": None}
    by_cells, by_samples = (run(study, cells, sample_column=c, **options) for c in (None, "sample"))
    assert len(by_cells.markers) > 20
    assert "coincide with values of 'sample'" in " ".join(by_cells.metrics["warnings"])
    assert not (by_cells.folder / "conditions").exists()
    assert by_samples.markers.empty
    assert by_samples.boundary_differences.empty
    assert by_samples.compartment_switches.empty
    assert "coincide with values" not in " ".join(by_samples.metrics["warnings"])


def test_types_keep_their_markers_across_samples(result):
    assert set(result.markers["cluster"]) == {"type_1", "type_2", "type_3"}
    assert len(result.compartment_switches)


def test_real_types_differ_between_libraries_as_samples(data):
    cells = pd.read_table(data / "lee2019/cells.tsv").query("label in ('ODC', 'Astro')")
    cells = cells.assign(
        sample=cells["batch"] + cells["label"], condition=cells["label"], all="all"
    )
    options = QUICK | COMPARE | {"group_column": "all", "cells": cells[["cell"]]}
    result = scuddo.run(data / "lee2019/cells.scool", metadata=cells, **options)
    assert len(significant(result.condition_regions)) >= 500


def test_the_maps_of_the_conditions_are_drawn_and_read(result):
    axes = result.plot.locus("chr19", by_condition=True)
    titles = [panel.get_title().split(":")[0] for panel in axes[0]]
    assert titles == [f"type_{n}, {name}" for n in (1, 2, 3) for name in ("control", "treated")]
    # Each condition is set against the other of its own group, so their differences mirror.
    control, treated = (panel.images[0].get_array() for panel in axes[1, :2])
    assert np.abs(control + treated).max() < 1e-6 < np.abs(control).max()
    plt.close("all")
    parts = [result.map("type_2", "chr19", condition=name) for name in ("control", "treated")]
    assert (sum(parts) == result.map("type_2", "chr19")).all()
    with pytest.raises(InputError, match="no map in the condition ill"):
        result.map("type_2", "chr19", condition="ill")


def test_a_finished_run_is_compared_by_describe(study, result):
    plain = scuddo.run(study / "cells.scool", genes=study / "genes.bed", **QUICK)
    with pytest.raises(InputError, match="compared no conditions"):
        plain.plot.locus("chr19", by_condition=True)
    cells = cells_of(study)
    with pytest.raises(InputError, match="'sample' is confounded"):
        plain.describe(metadata=cells, adjust_for="sample", **COMPARE)
    described = plain.describe(cells.set_index("cell")["label"], metadata=cells, **COMPARE)
    pd.testing.assert_frame_equal(described.condition_regions, result.condition_regions)
    reversed_ = described.describe(control="treated").condition_abundance
    assert set(reversed_["contrast"]) == {"control_vs_treated"}
    assert reversed_["effect"].to_numpy() == pytest.approx(
        -result.condition_abundance["effect"], abs=2e-3
    )


def test_a_gain_in_the_treated_donors_is_not_taken_for_folding(tmp_path):
    tumour = {"types": 1, "clones": 1, "normal": 0.5, "amplicon_copies": 0}
    study = scuddo.simulate(tmp_path, chromosomes="14,15,16,17,18,19", cells=160, **tumour)
    cells = cells_of(study)
    cells["condition"] = np.where(cells["clone"] == "normal", "control", "tumour")
    cells["sample"] = cells["condition"] + (cells.index % 4).astype(str)
    net, raw = (
        len(significant(run(study, cells, genes=None, no_copy_number=flag).condition_regions))
        for flag in (False, True)
    )
    assert net < 0.1 * raw
    assert raw > 100
