"""Pooled maps, and the profiles that the report draws."""

import cooler
import numpy as np
import pytest

import scuddo
from scuddo._maps import Layout
from scuddo.biology import profiles
from scuddo.stages import pool
from scuddo.store.contacts import CellContacts
from scuddo.store.profiles import load_profiles
from tests.biology.support import LAYOUT, draw_cell, pool_cells


def test_counts_add_up_to_those_of_the_cells(finished):
    cells = scuddo.load(finished).cells
    source = finished.parent / "cells.scool"
    assert not cells["qc_pass"].all()
    assert len(list((finished / "pooled").iterdir())) == 3
    for number, own in cells.groupby("cluster"):
        pooled = cooler.Cooler(str(finished / f"pooled/cluster_{number}.cool"))
        maps = (cooler.Cooler(f"{source}::/cells/{cell}") for cell in own.index)
        expected = sum(each.matrix(balance=False)[:] for each in maps)
        np.testing.assert_array_equal(pooled.matrix(balance=False)[:], expected)
        assert pooled.info["sum"] == own["used_contacts"].sum()
        assert pooled.info["genome-assembly"] == "mm10"


def test_threads_chunks_and_input_order_change_no_byte(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_BLOCK_PIXELS", (3000, 3000))
    monkeypatch.setattr(profiles, "_MERGE_FROM_PIXELS", 1000)
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 2000, extra=[(10, 30, 1 + 20 * (n % 2))]) for n in range(40)]
    # Sums of fractions, unlike those of whole numbers, show the order that they were made in.
    for cell in cells:
        cell.pixels["count"] *= np.exp(rng.normal(size=len(cell.pixels)))
    cluster = np.arange(40) % 2 + 1
    first = pool_cells(tmp_path / "a", cells, cluster, threads=1)
    second = pool_cells(tmp_path / "b", cells, cluster, chunks=7, order=rng.permutation(40))
    for name in ("markers.bedpe", "marker_distances.tsv", "profiles.npz"):
        assert (first / name).read_bytes() == (second / name).read_bytes()
    one, other = (cooler.Cooler(f"{out}/pooled/cluster_1.cool") for out in (first, second))
    assert one.pixels()[:].equals(other.pixels()[:])
    total = sum(cell.pixels["count"].sum(dtype=float) for cell in cells[::2])
    assert one.info["sum"] == pytest.approx(total)


def test_fine_bins_are_pooled_sparsely(tmp_path):
    """A dense table of this map would take 5 GB."""
    layout, rng = Layout(("chr1",), (250_000_000,), 10_000), np.random.default_rng(0)
    cells = [draw_cell(rng, 500, layout=layout) for _ in range(6)]
    out = pool_cells(tmp_path, cells, [1, 2] * 3, layout=layout)
    assert cooler.Cooler(f"{out}/pooled/cluster_2.cool").info["sum"] == 1500
    maps = load_profiles(out / "profiles.npz").maps[0]
    assert maps.shape == (3, 256, 256)
    assert maps.sum(axis=(1, 2)).tolist() == [1500, 1500, 3000]


def test_a_chromosome_without_contacts_is_left_out(tmp_path):
    layout = Layout(("chr1", "chrY", "chr2"), (90_500_000, 9_000_000, 60_000_000), 1_000_000)
    drawn = [draw_cell(np.random.default_rng(n), 300) for n in range(4)]
    cells = [CellContacts(np.insert(cell.lengths, 1, 0), cell.pixels) for cell in drawn]
    out = pool_cells(tmp_path, cells, [1] * 4, layout=layout)
    pooled = cooler.Cooler(f"{out}/pooled/cluster_1.cool")
    assert pooled.chromnames == ["chr1", "chr2"]
    on_last = sum(cell.pixels["count"][cell.lengths[0] :].sum() for cell in drawn)
    assert np.triu(pooled.matrix(balance=False).fetch("chr2")).sum() == on_last


def test_contact_probability_follows_the_simulated_decay(tmp_path):
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 20_000, slope) for slope in (1, 1, 2, 2)]
    found = load_profiles(pool_cells(tmp_path, cells, [1, 1, 2, 2]) / "profiles.npz")
    assert found.edges[:9].tolist() == [1, 2, 3, 4, 6, 8, 12, 16, 24]
    assert found.decay[:, 0] / found.decay[:, 2] == pytest.approx([2, 4], rel=0.1)
    pixels = profiles.pixels_per_band(LAYOUT.bins, found.edges)
    assert pixels.sum() == sum(n * (n - 1) // 2 for n in LAYOUT.bins)
    assert found.decay @ pixels == pytest.approx([1, 1])
