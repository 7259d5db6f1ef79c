"""Shares of near and mitotic contacts, and clusters that are phases."""

import json

import numpy as np
import pandas as pd
import pytest

from scuddo._genome.maps import Layout
from scuddo.store.contacts import aggregate
from tests.analyses.support import draw_cell, pool_cells

FINE = Layout(("chr1", "chr2"), (90_000_000, 90_000_000), 10_000)
BANDS = np.array([[0, 3], [3, 200], [200, 1200], [1200, 5000]])
HALVES = np.arange(40) % 2 + 1


def cell_with(rng, counts, places=None):
    """So many contacts under 25 kb, up to 2 Mb, up to 12 Mb and beyond, starting at `places`."""
    distance = np.concatenate(
        [rng.integers(*band, n) for band, n in zip(BANDS, counts, strict=True)]
    )
    first = rng.choice(4000 if places is None else places, len(distance))
    return aggregate(
        FINE, rng.integers(2, size=len(first)), first, first + distance, np.ones(len(first))
    )


def described(folder, cells, layout=FINE):
    out = pool_cells(folder, cells, HALVES, layout=layout, resolution="1Mb")
    return pd.read_table(out / "cells.tsv"), json.loads((out / "metrics.json").read_text())


def test_a_mitotic_cluster_is_flagged_and_called_a_phase(tmp_path):
    rng = np.random.default_rng(0)
    counts = {1: (500, 600, 240, 160), 2: (100, 400, 550, 50)}
    cells, metrics = described(tmp_path, [cell_with(rng, counts[n]) for n in HALVES])
    assert cells["near_share"].tolist() == [0.6, 0.4] * 20
    assert cells["mitotic_share"].tolist() == [0.24, 0.55] * 20
    assert cells["mitotic"].tolist() == [False, True] * 20
    assert [group["phase"] for group in metrics["description"]["groups"]] == [False, True]
    assert ["cluster 2 look mitotic" in each for each in metrics["warnings"]] == [True]


@pytest.mark.parametrize("is_type", [False, True])
def test_clusters_that_differ_only_in_decay_may_be_phases(tmp_path, is_type):
    rng, bins = np.random.default_rng(0), np.arange(4000)
    counts = {1: (0, 3000, 900, 1100), 2: (0, 4000, 500, 500)}
    places = {1: bins, 2: np.r_[bins, bins[bins // 500 % 2 == 0]] if is_type else bins}
    _, metrics = described(tmp_path, [cell_with(rng, counts[n], places[n]) for n in HALVES])
    assert any("phases of the cell cycle" in each for each in metrics["warnings"]) != is_type


def test_coarse_bins_give_no_shares(tmp_path):
    rng, layout = np.random.default_rng(0), FINE.at(1_000_000)
    cells, _ = described(tmp_path, [draw_cell(rng, 500, layout=layout) for _ in HALVES], layout)
    assert cells[["near_share", "mitotic_share", "trans_share", "mitotic"]].isna().all(axis=None)
