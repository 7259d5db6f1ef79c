"""Real differences come out on top, and depth, decay, noise and single cells do not."""

import tempfile

import cooler
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scuddo
from scuddo._genome.folds import FOLDS, fold_of
from scuddo._genome.maps import PIXEL, Layout
from scuddo._settings import parse_settings
from scuddo.biology.moments import dense_moments, welch_test
from scuddo.biology.tiles import count_tiles, tile_genome
from scuddo.running.reading import read_files
from scuddo.store.contacts import CellContacts, Chunk
from tests.analyses.support import LAYOUT, draw_cell, fold_on, pool_cells, read_regions

HALVES = np.arange(60) % 2 + 1


def regions_of(folder, cells, cluster=HALVES, **options):
    return read_regions(pool_cells(folder, cells, cluster, **options) / "markers.bedpe")


@pytest.mark.slow
@pytest.mark.parametrize(("types", "resolution"), [(2, "1Mb"), (4, "1Mb"), (3, "250kb")])
def test_a_planted_difference_comes_first(tmp_path, types, resolution):
    given = {"chromosomes": "17,18,19", "resolution": resolution}
    scuddo.simulate(tmp_path, cells=30 * types, types=types, planted=0.01, depth=4000, **given)
    cells, layout = ingest(tmp_path / "cells.scool", resolution=resolution)
    labels = pd.read_table(tmp_path / "cells.tsv")["label"]
    cluster = [int(label.removeprefix("type_")) for label in labels]
    firsts = [r for r in regions_of(tmp_path, cells, cluster, layout=layout) if r.rank == 1]
    planted = pd.read_table(tmp_path / "planted.bedpe")
    for found, truth in zip(firsts, planted.itertuples(), strict=True):
        assert found.chrom1 == found.chrom2 == truth.chrom2
        assert found.start1 < truth.end1 and truth.start1 < found.end1
        assert found.start2 < truth.end2 and truth.start2 < found.end2
        assert found.log2_fold_change > 1


def ingest(path, **options):
    """The cells of a `.scool` file, and their layout."""
    with tempfile.TemporaryDirectory() as folder:
        settings = parse_settings({"input": path, "outdir": folder, "no_qc": True, **options})
        with read_files(settings) as read:
            stored = [Chunk(file) for file in read.contacts.files()]
            chunks = [each.read(np.arange(len(each)), read.quality.layout) for each in stored]
    cells = [
        CellContacts(lengths, pixels)
        for chunk in chunks
        for lengths, pixels in zip(
            chunk.lengths, np.split(chunk.pixels, chunk.lengths.sum(axis=1).cumsum()), strict=False
        )
    ]
    return cells, chunks[0].layout


@pytest.mark.slow
def test_random_groups_of_real_cells_have_next_to_no_markers(tmp_path, data):
    cells, layout = ingest(data / "lee2019/cells.scool")
    cluster = np.random.default_rng(0).choice([1, 2, 3], len(cells), p=[0.6, 0.3, 0.1])
    assert len(regions_of(tmp_path, cells, cluster, layout=layout)) <= 1


def test_the_effect_size_is_the_planted_one(tmp_path):
    cells = [draw_cell(np.random.default_rng(n // 2), 50_000) for n in range(len(HALVES))]
    for cell in cells[::2]:
        own = cell.pixels[: cell.lengths[0]]
        own["count"][(own["row"] == 40) & (own["col"] == 43)] *= 2
    gain, loss = regions_of(tmp_path, cells)
    assert gain[:6] == loss[:6] == ("chr1", 40e6, 41e6, "chr1", 43e6, 44e6)
    assert (gain.cluster, loss.cluster, gain.distance) == (1, 2, 3e6)
    assert gain.log2_fold_change == -loss.log2_fold_change == pytest.approx(1, abs=0.02)


def test_depth_alone_marks_nothing(tmp_path):
    rng = np.random.default_rng(0)
    assert regions_of(tmp_path, [draw_cell(rng, 500 * n**5) for n in HALVES]) == []


def test_decay_alone_marks_distances_but_no_region(tmp_path):
    rng = np.random.default_rng(0)
    assert regions_of(tmp_path, [draw_cell(rng, 10_000, 0.5 + n / 2) for n in HALVES]) == []
    distances = pd.read_table(tmp_path / "out/marker_distances.tsv").set_index(["cluster", "rank"])
    assert distances.loc[(1, 1), "distance_from"] >= 12e6
    assert distances.loc[(2, 1), ["distance_from", "distance_to"]].tolist() == [1e6, 2e6]
    assert distances.loc[(2, 1), "q_value"] < 1e-10


def test_one_deep_and_odd_cell_marks_nothing(tmp_path):
    rng = np.random.default_rng(0)
    odd = draw_cell(rng, 500_000, extra=[(10, 30, 50_000), (50, 52, 50_000)])
    assert regions_of(tmp_path, [odd, *(draw_cell(rng, 3000) for _ in HALVES[1:])]) == []


@pytest.mark.parametrize("cluster", [[1] * 8, [1] * 6 + [2] * 2, [1] * 7 + [2]])
def test_too_few_cells_to_compare_leave_a_header_alone(tmp_path, cluster):
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 3000, extra=[(10, 30, 200 * n - 199)]) for n in cluster]
    assert regions_of(tmp_path, cells, cluster) == []
    assert (tmp_path / "out/markers.bedpe").read_text().startswith("#chrom1\tstart1\tend1\tchrom2")


def test_cells_of_equal_depth_give_the_textbook_test():
    rng = np.random.default_rng(0)
    first = rng.dirichlet([50, 50, 50], 20) * 1e9
    groups = [first, first + np.array([-3e7, 1e7, 2e7])]
    own, rest = (dense_moments(each, np.ones(len(each))) for each in groups)
    found = welch_test(own, rest, np.zeros(3, int))
    expected = stats.ttest_ind(*groups, equal_var=False)
    assert found.score == pytest.approx(expected.statistic)
    assert found.q_value == pytest.approx(stats.false_discovery_control(expected.pvalue), 1e-4)


@pytest.mark.parametrize("contacts", [1e9, 5e3])
def test_each_pixel_is_counted_in_the_one_tile_that_holds_it(contacts):
    layout = Layout(("a", "b", "c"), (131, 1, 64), 1)
    tiles = tile_genome(layout, contacts, 1, fold_on(layout))
    assert (tiles.finest > 0) == (contacts < 1e9)
    corners = [np.triu_indices(n) for n in layout.bins]
    pixels = np.ones(sum(len(rows) for rows, _ in corners), PIXEL)
    pixels["row"], pixels["col"] = np.hstack(corners)
    lengths = np.array([[len(rows) for rows, _ in corners]])
    counted = count_tiles(layout, lengths, pixels, tiles).by_tile.toarray()[0]
    covered = [np.zeros((n, n)) for n in layout.bins]
    for tile in np.flatnonzero(counted):
        own, side = covered[tiles.chromosome[tile]], tiles.side[tile]
        square = tuple(
            slice(start[tile], start[tile] + side) for start in (tiles.first, tiles.second)
        )
        own[square] += 1
        assert counted[tile] == np.triu(np.ones_like(own), 1)[square].sum()
    assert all((own[np.triu_indices(len(own), 1)] == 1).all() for own in covered)


def test_noise_that_shaped_the_clusters_is_no_marker(tmp_path):
    """One type is split by its contacts in one place. Without that fold, the split is another."""
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 3000, extra=[(10, 30, rng.integers(1, 60))]) for _ in HALVES]
    there = [
        c.pixels["count"][(c.pixels["row"] == 10) & (c.pixels["col"] == 30)].max() for c in cells
    ]
    cluster = 1 + (np.array(there) > np.median(there))
    assert min(r.q_value for r in regions_of(tmp_path / "same", cells, cluster)) < 1e-4
    held_out = np.tile(cluster, (FOLDS, 1))
    held_out[fold_of(LAYOUT.sizes, 0, np.array([10_000_000]))] = HALVES
    found = regions_of(tmp_path / "apart", cells, cluster, held_out=held_out)
    assert not [region for region in found if region.chrom1 == "chr1"]


def test_states_without_a_gap_have_markers_and_maps_and_doublets_can_be_kept(tmp_path):
    rng, doublet = np.random.default_rng(0), np.arange(len(HALVES)) < 4
    cells = [draw_cell(rng, 3000, n, extra=[(10, 30, 50 * n - 49)]) for n in HALVES]
    one, kept = np.ones(len(cells), int), np.zeros(len(cells), bool)
    held_out = [HALVES] * 4
    given = {"state": HALVES, "held_out_state": held_out, "doublet": doublet, "excluded": kept}
    out = pool_cells(tmp_path, cells, one, **given)
    assert pd.read_table(out / "subcluster_markers.bedpe").empty
    assert "state_2" in set(pd.read_table(out / "state_markers.bedpe").name)
    sums = {path.stem: cooler.Cooler(str(path)).info["sum"] for path in out.glob("pooled/*.cool")}
    totals = np.bincount(HALVES, [cell.pixels["count"].sum() for cell in cells])
    assert sums == {"cluster_1": totals.sum(), "state_1": totals[1], "state_2": totals[2]}


def test_a_subcluster_is_told_from_its_siblings_and_doublets_from_nothing(tmp_path):
    rng, fine = np.random.default_rng(0), np.arange(90) % 3 + 1
    doublet = np.arange(90) >= 72
    places = {1: [(10, 30, 40)], 2: [(10, 30, 40), (50, 70, 40)], 3: []}
    extras = [
        places[n] + [(30, 80, 90)] * int(d and n == 3) for n, d in zip(fine, doublet, strict=True)
    ]
    cells = [draw_cell(rng, 20_000, extra=each) for each in extras]
    out = pool_cells(tmp_path, cells, 1 + (fine == 3), subcluster=fine, doublet=doublet)

    for name, group, place in (("", "cluster_1", 10e6), ("subcluster_", "subcluster_2", 50e6)):
        first = next(r for r in read_regions(out / f"{name}markers.bedpe") if r.name == group)
        assert first.start1 <= place < first.end1 and first.score > 0
    regions = read_regions(out / "markers.bedpe") + read_regions(out / "subcluster_markers.bedpe")
    assert not [r for r in regions if r.start1 <= 30e6 < r.end1 and r.start2 <= 80e6 < r.end2]
    assert not [r for r in regions if r.name == "subcluster_1" and r.start1 <= 10e6 < r.end1]
