"""The simulator makes what it is asked for."""

import numpy as np
import pytest

import scuddo
from scuddo._maps import Layout
from scuddo.simulation.tissue import Tissue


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
