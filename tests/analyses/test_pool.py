"""Pseudobulk maps, and the profiles that the report draws."""

import cooler
import numpy as np
import pandas as pd
import pytest

import scuddo
from scuddo._compute.scratch import large_zeros
from scuddo._genome.maps import Layout
from scuddo.biology import distances, pseudobulk
from scuddo.stages import tally
from scuddo.store import contacts
from scuddo.store.contacts import CellContacts
from scuddo.store.profiles import load_profiles
from tests.analyses.support import LAYOUT, draw_cell, pool_cells


@pytest.mark.slow
def test_counts_add_up_to_those_of_the_cells(finished):
    cells = scuddo.load(finished).cells
    source = finished.parent / "cells.scool"
    assert not cells["qc_pass"].all()
    assert len(list((finished / "pooled").glob("*.cool"))) == 3
    for number, own in cells[cells["doublet"].eq(False).fillna(False)].groupby("cluster"):
        pooled = cooler.Cooler(str(finished / f"pooled/cluster_{number}.cool"))
        maps = (cooler.Cooler(f"{source}::/cells/{cell}") for cell in own.index)
        expected = sum(each.matrix(balance=False)[:] for each in maps)
        np.testing.assert_array_equal(pooled.matrix(balance=False)[:], expected)
        assert pooled.info["sum"] == own["used_contacts"].sum()
        assert pooled.info["genome-assembly"] == "mm10"


@pytest.mark.slow
def test_threads_chunks_and_input_order_change_no_byte(tmp_path, monkeypatch):
    monkeypatch.setattr(contacts, "_BLOCK_PIXELS", 3000)
    monkeypatch.setattr(tally, "_STRIPE_CONTACTS", 9000)
    monkeypatch.setattr(tally, "_LOT_CONTACTS", 9000)
    monkeypatch.setattr("scuddo.stages.pool._PIXELS_FOR_THREADS", 0)
    monkeypatch.setattr(pseudobulk, "_MERGE_FROM_PIXELS", 1000)
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 2000, extra=[(10, 30, 1 + 20 * (n % 2))]) for n in range(40)]
    # Sums of fractions, unlike those of whole numbers, show the order that they were made in.
    for cell in cells:
        cell.pixels["count"] *= np.exp(rng.normal(size=len(cell.pixels)))
    cluster = np.arange(40) % 2 + 1
    first = pool_cells(tmp_path / "a", cells, cluster, threads=1)
    second = pool_cells(tmp_path / "b", cells, cluster, chunks=7, order=rng.permutation(40))
    for name in ("markers.bedpe", "marker_distances.tsv", "profiles.npz", "pooled/cluster_2.mcool"):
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
    maps = load_profiles(out / "profiles.npz")["maps"]["maps"]
    assert maps.shape == (2, 256, 256)
    assert maps.sum(axis=(1, 2)).tolist() == [1500, 1500]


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
    models = load_profiles(pool_cells(tmp_path, cells, [1, 1, 2, 2]) / "profiles.npz")
    decay = models["maps"]["decay"]
    assert models["markers"]["edges"][:9].tolist() == [1, 2, 3, 4, 6, 8, 12, 16, 24]
    assert models["maps"]["decay_distances"][:3] == pytest.approx([1e6, 2e6, 3e6])
    assert decay[:, 0] / decay[:, 2] == pytest.approx([2, 4], rel=0.1)
    pixels = distances.pixels_per_band(LAYOUT.bins, distances.fine_edges(LAYOUT)[1:])
    assert pixels.sum() == sum(n * (n - 1) // 2 for n in LAYOUT.bins)
    assert decay @ pixels == pytest.approx([1, 1])


@pytest.fixture(scope="module")
def fine(tmp_path_factory):
    """Two types as pairs with biased coverage, and a run on two of their three chromosomes."""
    folder, rng = tmp_path_factory.mktemp("fine"), np.random.default_rng(0)
    sizes, rows = {"chr1": 3_005_000, "chr2": 2_000_000, "chr3": 1_000_000}, 120_000
    chrom = rng.choice(list(sizes), (2, rows), p=[0.5, 0.3, 0.2])
    chrom[1] = np.where(rng.random(rows) < 0.7, chrom[0], chrom[1])
    at = 1 + (rng.random((2, rows)) ** 1.5 * np.vectorize(sizes.get)(chrom)).astype(int)
    pairs = pd.DataFrame({"chrom1": chrom[0], "pos1": at[0], "chrom2": chrom[1], "pos2": at[1]})
    pairs["cell"] = [f"c{n}" for n in rng.integers(12, size=rows)]
    pairs.to_csv(folder / "pairs.tsv", sep="\t", index=False)
    (folder / "sizes").write_text("".join(f"{name}\t{size}\n" for name, size in sizes.items()))
    groups = ["a/b", "a b", "NA"]
    (folder / "cells.tsv").write_text(
        "cell\ttype\n" + "".join(f"c{n}\t{groups[n % 3]}\n" for n in range(12))
    )
    options = {
        "chromosomes": "1,2",
        "resolution": "200kb",
        "k": 2,
        "no_qc": True,
        "no_report": True,
    }
    result = scuddo.run(
        folder / "pairs.tsv",
        chrom_sizes=folder / "sizes",
        metadata=folder / "cells.tsv",
        group_column="type",
        outdir=folder / "out",
        **options,
    )
    own = result.cells.index[(result.cells["type"] == "a/b") & ~result.cells["doublet"]]
    chosen = pairs["cell"].isin(own) & (pairs["chrom1"] != "chr3") & (pairs["chrom2"] != "chr3")
    return folder / "out/pooled/group_a_b_2.mcool", pairs[chosen]


@pytest.mark.slow
def test_the_finest_level_holds_every_contact_on_the_chosen_chromosomes(fine):
    path, pairs = fine
    assert sorted(each.name for each in path.parent.glob("*.mcool")) == [
        "group_a_b.mcool",
        path.name,
    ]
    ends = [(pairs[f"pos{n}"] - 1) // 10_000 + 301 * (pairs[f"chrom{n}"] == "chr2") for n in (1, 2)]
    expected = np.zeros((501, 501))
    np.add.at(expected, (np.minimum(*ends), np.maximum(*ends)), 1)
    found = cooler.Cooler(f"{path}::resolutions/10000")
    np.testing.assert_array_equal(np.triu(found.matrix(balance=False)[:]), expected)
    assert expected[:301, 301:].sum() > 1000
    assert cooler.fileops.is_multires_file(str(path))


@pytest.mark.slow
@pytest.mark.parametrize("factor", [2, 5, 20, 25])
def test_each_level_is_the_one_that_cooler_makes(fine, tmp_path, factor):
    ours = cooler.Cooler(f"{fine[0]}::resolutions/{10_000 * factor}")
    cooler.coarsen_cooler(f"{fine[0]}::resolutions/10000", str(tmp_path / "c.cool"), factor, 10**6)
    theirs = cooler.Cooler(str(tmp_path / "c.cool"))
    np.testing.assert_array_equal(ours.pixels()[:], theirs.pixels()[:])
    assert ours.bins()[:].drop(columns="weight").equals(theirs.bins()[:])
    assert set(theirs.info) - set(ours.info) <= {"creation-date", "format-url"}
    for name in ("bin1_offset", "chrom_offset"):
        np.testing.assert_array_equal(*(c.open()["indexes"][name] for c in (ours, theirs)))
    weights, _ = cooler.balance_cooler(theirs)
    assert np.isfinite(weights).any()
    np.testing.assert_allclose(ours.bins()["weight"][:], weights, rtol=0.02)


def test_counts_beyond_32_bits_stay_whole(tmp_path):
    cells = [draw_cell(np.random.default_rng(n), 50, extra=[(3, 9, 2**30)]) for n in range(4)]
    found = cooler.Cooler(
        f"{pool_cells(tmp_path, cells, [1] * 4)}/pooled/cluster_1.mcool::resolutions/10000000"
    )
    assert found.info["sum"] == sum(cell.pixels["count"].sum(dtype=float) for cell in cells)
    assert found.matrix(balance=False)[0, 0] >= 2**32


def test_arrays_too_large_for_memory_leave_no_file(tmp_path):
    zeros = large_zeros((300, 7), np.float32, tmp_path, most=100)
    zeros[5] = 2
    assert isinstance(zeros.base, np.memmap) and zeros.sum() == 14 and not list(tmp_path.iterdir())
