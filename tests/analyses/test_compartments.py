"""Compartments, their sign, each cell's A/B scores, and switches."""

import anndata
import numpy as np
import pandas as pd
import pytest

from scuddo._genome.maps import Layout
from scuddo.analyses.compartments.eigenvectors import bin_means, compartment_track
from scuddo.store.annotation import Annotation, PhasingTrack
from scuddo.store.contacts import aggregate
from tests.analyses.support import pool_cells

BINS = 120
LAYOUT = Layout(("chr1", "chr2"), (BINS * 10**6,) * 2, 10**6)
TRUTH = np.repeat(np.tile([1, -1], 12), np.tile([3, 7, 6, 4], 6))
ARMS = np.where(np.arange(BINS) < 50, 1, -1)
STEPS = np.abs(np.subtract.outer(np.arange(BINS), np.arange(BINS)))


def draw_map(rng, contacts, side=TRUTH, arms=0.0):
    rate = np.triu(
        (1 + 0.35 * np.outer(side, side)) * (1 + arms * np.outer(ARMS, ARMS)) / (1 + STEPS)
    )
    return rng.poisson(rate * contacts / rate.sum()).astype(float)


@pytest.mark.parametrize("guided", [True, False])
def test_the_compartments_are_taken_and_not_the_arms(guided):
    rng = np.random.default_rng(0)
    upper = draw_map(rng, 1e6, arms=0.85)
    full = upper + np.triu(upper, 1).T
    plain = full / np.array([np.diagonal(full, d).mean() for d in range(BINS)]).clip(1e-9)[STEPS]
    first = np.linalg.eigh(np.corrcoef(plain))[1][:, -1]
    assert abs(np.corrcoef(first, ARMS)[0, 1]) > abs(np.corrcoef(first, TRUTH)[0, 1])
    guide = TRUTH + 0.3 * ARMS + 2 * rng.normal(size=BINS) if guided else None
    track, is_oriented = compartment_track(upper, guide)
    agreement = np.corrcoef(track, TRUTH)[0, 1]
    assert (agreement if guided else abs(agreement)) > 0.9 and is_oriented == guided


def test_a_map_with_too_few_contacts_has_no_track():
    assert np.isnan(compartment_track(draw_map(np.random.default_rng(0), 30), TRUTH)[0]).all()


def test_a_track_is_averaged_by_length():
    track = PhasingTrack(
        np.array(["a"] * 3), np.array([5, 15, 18]), np.array([15, 18, 25]), np.array([1.0, 5, 0])
    )
    np.testing.assert_allclose(bin_means(track, Layout(("a",), (40,), 10))[0], [1, 2, 0, np.nan])


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1, 0])
def test_tracks_scores_and_switches_follow_the_guide(tmp_path, sign):
    rng, cluster, cells = np.random.default_rng(0), np.arange(40) % 2 + 1, []
    switched = np.where((np.arange(BINS) >= 30) & (np.arange(BINS) < 36), -TRUTH, TRUTH)
    for n in cluster:
        maps = np.array([draw_map(rng, 5000, (TRUTH, switched)[n - 1]), draw_map(rng, 5000)])
        cells.append(aggregate(LAYOUT, *np.nonzero(maps), maps[maps > 0]))
    starts = np.tile(np.arange(BINS), 2) * 10**6
    guide = PhasingTrack(
        np.repeat(LAYOUT.names, BINS), starts, starts + 10**6, sign * np.tile(TRUTH, 2) + 5.0
    )
    out = pool_cells(
        tmp_path, cells, cluster, layout=LAYOUT, annotation=sign and Annotation(track=guide)
    )

    path = out / "pooled/cluster_1.compartments.bedGraph"
    assert path.read_text().startswith("# unoriented") == (sign == 0)
    track = pd.read_table(path, header=None, comment="#").set_index(0).loc["chr1"]
    agreement = np.corrcoef(track[3], TRUTH)[0, 1]
    assert (sign or np.sign(agreement)) * agreement > 0.95

    data = anndata.read_h5ad(out / "scuddo.h5ad")
    bins, scores = data.uns["compartments"], data.obsm["X_compartments"]
    assert bins["oriented"].all() == bins["oriented"].any() == bool(sign)
    one = np.zeros((BINS, BINS))
    own = cells[0].pixels[: cells[0].lengths[0]]
    one[own["row"], own["col"]] = own["count"] * (own["row"] != own["col"])
    expected = (one + one.T) @ bins["value"].to_numpy()[:BINS] / (one + one.T).sum(axis=1)
    np.testing.assert_allclose(scores[0, :BINS], expected, atol=2e-3)

    found = pd.read_table(out / "compartment_switches.tsv")
    assert found[["chrom", "start", "end"]].to_numpy().tolist() == [["chr1", 30e6, 36e6]] * 2
    assert "".join(found["compartment"]) == {1: "AB", -1: "BA", 0: "??"}[sign]
