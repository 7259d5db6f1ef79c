"""The simulator makes what it is asked for."""

import hashlib

import h5py
import numpy as np
import pandas as pd
import pytest

import scuddo
from scuddo._genome.maps import Layout
from scuddo.simulation.design import design
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation
from scuddo.simulation.tissue import Tissue


@pytest.mark.slow
def test_depth_spread_and_types_are_as_asked(tmp_path):
    scuddo.simulate(tmp_path, cells=300, rare=0.1, depth=800, depth_spread=0.7, chromosomes="18,19")
    files = {"input": tmp_path / "cells.scool", "metadata": tmp_path / "cells.tsv"}
    table = scuddo.run(**files, k=2, no_qc=True, diagonals=0).cells
    assert table.label.value_counts().to_dict() == {"type_1": 135, "type_2": 135, "type_3": 30}
    assert table.off_diagonal_contacts.median() == pytest.approx(800, rel=0.15)
    assert np.log(table.off_diagonal_contacts).std() == pytest.approx(0.7, rel=0.15)


def test_maps_have_decay_compartments_and_domains():
    tissue = Tissue(Layout(("chr1",), (200 * 10**6,), 10**6), 1, 0, 1, 0, seed=0)
    _, i, j = tissue.cell(np.random.default_rng(0), 0, 0, 500_000, noise=0, planted=0)
    counts = np.zeros((200, 200))
    np.add.at(counts, (i, j), 1)
    assert np.diagonal(counts, 2).mean() > 8 * np.diagonal(counts, 20).mean()
    state, domain = tissue.compartments[0][tissue.stretch], tissue.domains[0]
    far, alike = np.diagonal(counts, 30), state[:-30] == state[30:]
    assert far[alike].mean() > 2 * far[~alike].mean()
    near, alike = np.diagonal(counts, 1), state[:-1] == state[1:]
    inside = domain[:-1] == domain[1:]
    assert near[alike & inside].mean() > 1.5 * near[alike & ~inside].mean()


def test_bad_settings_are_reported_together(tmp_path):
    with pytest.raises(scuddo.InputError, match=r"(?s)'depth'.*'noise'"):
        scuddo.simulate(tmp_path, depth=0, noise=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"droplets": 5}, "'droplets' is a setting of pairs"),
        ({"format": "pair"}, "Did you mean 'pairs'"),
        ({"families": 4}, "3 types cannot fill 4 families"),
        ({"common": 0.3, "rare": 0.1}, "cannot fall from 0.3 to 0.1"),
        ({"format": "pairs", "genes": 10}, "10 genes cannot hold"),
        ({"resolution": "auto"}, "'resolution': expected a bin size"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, options, message):
    with pytest.raises(scuddo.InputError, match=message):
        scuddo.simulate(tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_seed_gives_the_cells_of_the_first_release(tmp_path):
    options = {"rare": 0.1, "batches": 2, "planted": 0.02, "seed": 3, "resolution": "500kb"}
    scuddo.simulate(tmp_path, cells=12, depth=500, chromosomes="18,19", **options)
    digest = hashlib.md5((tmp_path / "cells.tsv").read_bytes(), usedforsecurity=False)
    with h5py.File(tmp_path / "cells.scool") as file:
        for cell in sorted(file["cells"]):
            for column in ("bin1_id", "bin2_id", "count"):
                digest.update(file["cells"][cell]["pixels"][column][:].astype("<i8").tobytes())
    assert digest.hexdigest() == "db482a108b8df5593443fc1afdc8ecce"


def test_shares_fall_from_common_to_rare():
    counts = np.bincount(design(Simulation(cells=10_000, types=40, rare=0.002, common=0.15)).kinds)
    assert (counts.sum(), len(counts)) == (10_000, 40)
    assert counts[[0, -1]] == pytest.approx([1500, 20], rel=0.01)
    assert (np.diff(counts) <= 0).all()


def test_types_are_closer_within_a_family():
    wanted = Simulation(format="pairs", types=6, families=2)
    binned = Tissue(design(wanted).layout, 6, 0.05, 1, 0, 0, families=2, family_difference=0.15)
    for states in (binned.compartments, Nuclei(wanted).compartments):
        apart = (states[:, None] != states).mean(axis=2)
        assert 0 < apart[::2, ::2].max() < apart[::2, 1::2].min() / 1.5


def test_doublets_hold_two_types_at_an_ordinary_depth(tmp_path):
    options = {"cells": 20, "depth": 1000, "depth_spread": 0, "chromosomes": "17,18,19"}
    scuddo.simulate(tmp_path, format="pairs", doublets=0.25, planted=0.4, **options)
    sheet = pd.read_csv(tmp_path / "cells.tsv", sep="\t", index_col="cell")
    rows = pd.read_csv(tmp_path / "cells.pairs.gz", sep="\t", comment="#", header=None)
    assert sheet.true_doublet.sum() == 5
    assert sheet.label.isna().equals(sheet.true_doublet)
    assert set(rows[7].value_counts()) == {1000}
    for region in pd.read_csv(tmp_path / "planted.bedpe", sep="\t").itertuples():
        inside = rows[2].between(region.start1, region.end1) & (rows[1] == region.chrom2)
        inside &= rows[4].between(region.start2, region.end2)
        halves = (inside.groupby(rows[7]).mean() / 0.2).round()
        expected = 2 * (sheet.label == region.name) + sheet.mixture.str.count(region.name).fillna(0)
        assert halves.to_dict() == expected.to_dict()
