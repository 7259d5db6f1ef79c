"""Insulation, boundaries and their differences, on made-up cells and against cooltools."""

import anndata
import cooler
import cooltools
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Layout
from scuddo.analyses.domains import boundaries
from scuddo.analyses.domains.differences import boundary_features, differing_boundaries
from scuddo.analyses.domains.insulation import WINDOW
from scuddo.biology.moments import GroupMoments, depth_scales, welch_test
from scuddo.store.contacts import aggregate
from tests.analyses.support import fold_on, pool_cells

LAYOUT = Layout(("chr1", "chr2"), (20_020_000, 15_000_000), 50_000)
SHARED, OWN = [60, 150, 330], 240
BED = ["chrom", "start", "end", "name", "strength"]


def draw(rng, depth, walls=(), slope=1.0):
    """A contact across one of the `walls`, which are bins of chr1, is kept one time in three."""
    chrom, steps = rng.integers(2, size=depth), np.arange(100)
    chance = (steps + 1.0) ** -slope
    distance = rng.choice(steps, depth, p=chance / chance.sum())
    first = rng.integers(np.array(LAYOUT.bins)[chrom] - distance)
    crossed = sum((first < wall) & (wall <= first + distance) for wall in walls) * (chrom == 0)
    kept = rng.random(depth) < 3.0**-crossed
    return aggregate(
        LAYOUT, chrom[kept], first[kept], (first + distance)[kept], np.ones(kept.sum())
    )


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """Cluster 2 has a boundary of its own, and cluster 3 has few contacts."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("domains")
    cells = [draw(rng, 4000, SHARED) for _ in range(20)]
    cells += [draw(rng, 5000, [*SHARED, OWN], slope=1.2) for _ in range(20)]
    cells += [draw(rng, 1500, SHARED) for _ in range(3)]
    cluster = np.repeat([1, 2, 3], [20, 20, 3])
    finer = np.repeat([1, 2, 3, 4], [10, 10, 20, 3])
    return pool_cells(
        folder, cells, cluster, chunks=2, layout=LAYOUT, resolution=10**6, subcluster=finer
    )


def bins_of(table):
    return (table.query("chrom == 'chr1'")["start"] // LAYOUT.resolution).tolist()


def test_each_cluster_has_its_boundaries_and_no_others(described):
    for number, walls in ((1, SHARED), (2, sorted([*SHARED, OWN]))):
        found = pd.read_table(described / f"pooled/cluster_{number}.boundaries.bed", names=BED)
        strong = found.query("strength > 0.8")
        assert bins_of(strong) == pytest.approx(np.subtract(walls, 0.5), abs=1.5) and len(
            strong
        ) == len(walls)
        assert len(found) <= len(walls) + 2


def test_a_shallow_cluster_gets_coarser_bins(described):
    tracks = [
        pd.read_table(described / f"pooled/cluster_{n}.insulation.bedGraph", header=None)
        for n in (1, 3)
    ]
    deep, shallow = ((track[2] - track[1]).max() for track in tracks)
    assert deep == 50_000 < shallow


def test_only_the_planted_boundary_differs(described):
    found = pd.read_table(described / "boundary_differences.tsv")
    assert found[["cluster", "boundary"]].to_numpy().tolist()[:2] == [
        [1, "weaker"],
        [2, "stronger"],
    ]
    assert bins_of(found) == pytest.approx([OWN - 0.5] * len(found), abs=1.5)
    assert found["q_value"][1] < 0.01 and found["insulation"][1] < 0.4 < found["insulation_rest"][1]
    finer = pd.read_table(described / "subcluster_boundary_differences.tsv")
    assert 3 in set(finer["cluster"]) <= {3, 4}


def test_the_anndata_has_each_cells_insulation(described):
    cells = anndata.read_h5ad(described / "scuddo.h5ad")
    column = np.abs(np.array(bins_of(cells.uns["boundaries"])) - OWN).argmin()
    means = (
        pd.Series(cells.obsm["X_insulation"][:, column])
        .groupby(cells.obs["cluster"].to_numpy())
        .mean()
    )
    assert means["1"] == pytest.approx(0.5, abs=0.07) and means["2"] < 0.35


def test_a_map_that_only_decays_has_no_insulation_and_a_cut_one_has_all():
    row, column = np.triu_indices(LAYOUT.bins[1])
    sites = boundaries.Boundaries(LAYOUT.at(100_000), np.array([100, 201 + 50, 201 + 100]))
    counts = 1 / (1.0 + column - row) * ((row > 201) | (column < 200))
    cell = aggregate(LAYOUT, 0 * row + 1, row, column, counts)
    found = boundaries.crossing_contacts(LAYOUT, cell.lengths[None], cell.pixels, sites)
    i, j = row // 2 - 50, column // 2 - 50
    diamond = (j - i >= 2) & (i > -WINDOW) & (i <= 0) & (j >= 0) & (j < WINDOW)
    assert found.across[0, 1] == pytest.approx(counts[diamond].sum())
    insulation = found.insulation[0]
    np.testing.assert_allclose(insulation, [np.nan, 0.5, 0], atol=1e-5)


def test_groups_that_differ_only_in_depth_and_decay_have_no_differing_boundary():
    """Each cell has walls of its own, as real ones do. A wall that one group shares is found."""
    sites = boundaries.Boundaries(LAYOUT, np.arange(15, 390, 15))
    member = np.repeat([0, 1], 15)
    features, held_out = boundary_features(sites, fold_on(LAYOUT)), np.tile(member, (FOLDS, 1))

    def found(seed, planted):
        rng, depth = np.random.default_rng(seed), np.where(member, 3000, 9000)
        walls = [[*rng.integers(400, size=8), *planted * group] for group in member.tolist()]
        cells = [draw(rng, *each) for each in zip(depth, walls, 1 + 0.3 * member, strict=True)]
        lengths, pixels = (
            np.array([c.lengths for c in cells]),
            np.concatenate([c.pixels for c in cells]),
        )
        observed, expected, _ = boundaries.crossing_contacts(LAYOUT, lengths, pixels, sites)
        exposure = np.zeros((len(cells), features.strata))
        exposure[:, features.stratum] = expected
        moments = GroupMoments(2, features.stratum, features.strata)
        moments.add(
            csr_matrix(observed, dtype=float), exposure, depth_scales(depth, member), held_out
        )
        contrast = welch_test(moments[0], moments[1], features.stratum)
        return sites.bins[differing_boundaries(contrast, sites).feature].tolist()

    assert sum(bool(found(seed, [])) for seed in range(20)) <= 2
    assert sum(210 in found(seed, [210, 211]) for seed in range(5)) >= 4


def test_scores_are_those_of_cooltools(described):
    pooled = cooler.Cooler(f"{described}/pooled/cluster_2.mcool::resolutions/50000")
    theirs = cooltools.insulation(pooled, [500_000]).astype({"chrom": str})
    ours = pd.read_table(
        described / "pooled/cluster_2.insulation.bedGraph", names=[*BED[:3], "score"]
    )
    both = ours.merge(theirs)
    assert len(both) == len(ours) > 0.9 * len(theirs)
    np.testing.assert_allclose(both["score"], both["log2_insulation_score_500000"], atol=1e-3)
