"""Every score and test, on noisy cells of uneven depth in which there is nothing to find."""

import json

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from scuddo._genome.folds import FOLDS, fold_of
from scuddo._genome.maps import Layout
from scuddo.analyses.compartments.switches import compartment_switches, region_q_values
from scuddo.analyses.domains.boundaries import Boundaries, crossing_contacts
from scuddo.biology.levels import Level
from scuddo.store.annotation import Annotation
from scuddo.store.contacts import aggregate
from tests.analyses.support import LAYOUT, draw_cell, genes_at, pool_cells, read_regions

FINE = Layout(("chr1", "chr2"), (40_000_000, 40_000_000), 50_000)


def insulation(cells, boundaries):
    lengths = np.array([cell.lengths for cell in cells])
    pixels = np.concatenate([cell.pixels for cell in cells])
    return crossing_contacts(FINE, lengths, pixels, boundaries).insulation


@pytest.mark.parametrize("depth", [100, 1000, 30_000])
def test_insulation_does_not_depend_on_depth(depth):
    """It is 0.5 without a boundary, and r / (1 + r) where contacts cross at r times the rate."""
    rng, bins = np.random.default_rng(depth), np.arange(40, 760, 40)
    cells = [draw_cell(rng, depth, layout=FINE) for _ in range(max(20, 200_000 // depth))]
    assert np.nanmean(insulation(cells, Boundaries(FINE, bins))) == pytest.approx(0.5, abs=0.02)

    def walled(cell):
        pixels = cell.pixels[: cell.lengths[0]]
        row, column = pixels["row"].astype(int), pixels["col"].astype(int)
        crosses = np.searchsorted(bins, row) < np.searchsorted(bins, column, "right")
        counts = rng.binomial(pixels["count"].astype(int), np.where(crosses, 1 / 3, 1))
        return aggregate(FINE, 0 * row, row, column, counts.astype(float))

    weakened = insulation([walled(cell) for cell in cells], Boundaries(FINE, bins))
    assert np.nanmean(weakened) == pytest.approx(0.25, abs=0.02)


@pytest.mark.slow
def test_no_score_of_a_cell_follows_its_depth(tmp_path):
    rng, depth = np.random.default_rng(0), np.geomspace(200, 20_000, 300).astype(int)
    cells = [draw_cell(rng, count, layout=FINE) for count in depth]
    genes = [(f"g{n}", "chr1", n * 10**6, n * 10**6 + 500_000) for n in range(1, 39)]
    annotation = Annotation(genes_at(genes), genes_read=len(genes))
    out = pool_cells(
        tmp_path, cells, [1] * len(cells), layout=FINE, resolution="1Mb", annotation=annotation
    )
    data = anndata.read_h5ad(out / "scuddo.h5ad")
    scores = {name: data.obs[name] for name in ("near_share", "mitotic_share")}
    scores["genes"] = data.to_df().mean(axis=1)
    scores["compartments"] = np.nanmean(data.obsm["X_compartments"], axis=1)
    for name, values in scores.items():
        assert abs(spearmanr(depth, values).statistic) < 0.2, name
    # These short chromosomes put every cell a little under the bar, where noise can lift it over.
    assert data.obs["mitotic"].mean() <= 0.01


@pytest.fixture(scope="module")
def split_by_noise():
    """One type, clustered by chance counts in one place. The held-out split ignores those."""
    rng = np.random.default_rng(0)
    extra = rng.integers(1, 60, 60)
    cells = [draw_cell(rng, 3000, extra=[(10, 30, count)]) for count in extra]
    cluster = 1 + (extra > np.median(extra))
    held_out = np.tile(cluster, (FOLDS, 1))
    held_out[fold_of(LAYOUT.sizes, 0, np.array([10_000_000]))] = np.arange(60) % 2 + 1
    return cells, cluster, held_out, extra


@pytest.mark.slow
@pytest.mark.parametrize(
    "edits",
    [{}, {0: ""}, dict.fromkeys(range(0, 60, 5), "NA"), {0: "A", 1: "A", 2: "B", 3: "B"}],
    ids=["renamed", "one blank", "many blank", "a few moved"],
)
def test_edited_labels_keep_the_held_out_test(tmp_path, split_by_noise, edits):
    cells, cluster, held_out, _ = split_by_noise
    groups = [edits.get(row, "AB"[number - 1]) for row, number in enumerate(cluster)]
    out = pool_cells(tmp_path, cells, cluster, held_out=held_out, groups=groups)
    assert read_regions(out / "markers.bedpe") == []
    warnings = json.loads((out / "metrics.json").read_text())["warnings"]
    is_warned = any("match scuddo's clusters in all but" in text for text in warnings)
    assert is_warned == ("A" in edits.values())


@pytest.mark.slow
def test_labels_that_are_far_from_ours_are_tested_as_given(tmp_path, split_by_noise):
    cells, cluster, held_out, extra = split_by_noise
    groups = np.where(extra > np.quantile(extra, 0.3), "A", "B").tolist()
    out = pool_cells(tmp_path, cells, cluster, held_out=held_out, groups=groups)
    first = read_regions(out / "markers.bedpe")[0]
    assert first.start1 <= 10e6 < first.end1 and first.start2 <= 30e6 < first.end2
    assert not json.loads((out / "metrics.json").read_text())["warnings"]


@pytest.mark.slow
def test_every_marker_region_is_listed_and_counted(tmp_path):
    rng, halves = np.random.default_rng(0), np.arange(40) % 2 + 1
    layout = Layout(("chr1", "chr2"), (700_000_000, 60_000_000), 1_000_000)
    places = [(row, row + 3, 30) for row in range(0, 690, 3)]
    cells = [draw_cell(rng, 60_000, layout=layout, extra=places * int(n == 1)) for n in halves]
    out = pool_cells(tmp_path, cells, halves, layout=layout)
    regions = pd.read_table(out / "markers.bedpe").query("cluster == 1")
    assert len(regions.query("score > 0 and distance == 3e6")) == len(places) > 200
    counts = json.loads((out / "metrics.json").read_text())["description"]["groups"]
    assert counts[0]["marker_regions"] == len(regions)


def test_a_regions_q_value_allows_for_the_whole_genome():
    p_values = np.r_[0.001, 0.002, 0.5, 1e-9, np.ones(96), np.nan]
    q_values = region_q_values(p_values, [np.array([0, 1, 2]), np.array([3])])
    assert q_values == pytest.approx([0.003 * 100 / 3 / 2, 1e-9 * 100])


@pytest.mark.parametrize("shift", [0, 1.2])
def test_switches_hold_their_false_discovery_rate(shift):
    """The tracks come from the tested scores, so chance differences are picked as candidates."""
    member, bins = np.repeat([0, 1], 30), 600
    level = Level("group", ["a", "b"], member, np.tile(member, (FOLDS, 1)), np.zeros(2))
    is_shifted = np.arange(bins) % 60 < 6
    proportions, planted = [], 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        scores = rng.normal(size=(60, bins)) + np.outer(0.5 - member, shift * is_shifted)
        sums = np.array([[(scores[member == g] ** n).sum(0) for g in (0, 1)] for n in range(3)])
        switches = compartment_switches(level, sums[1] / 30, np.zeros(bins), sums, np.arange(bins))
        is_true = [
            bool(shift) and is_shifted[switch.first : switch.last + 1].any()
            for switch in switches
            if switch.group == 0
        ]
        proportions.append(is_true.count(False) / max(len(is_true), 1))
        planted += sum(is_true)
    assert np.mean(proportions) <= (0.05 if shift else 0.09)
    assert planted >= 900 * bool(shift)
