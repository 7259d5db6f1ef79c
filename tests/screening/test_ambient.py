"""Ambient barcodes and clumps are marked and kept out of the results, and single cells are not."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import scuddo
from benchmarks.screening import (
    at_depth,
    drawn_from_pool,
    real_pixels,
    screened,
    write_cells,
)

FAST = {"method": "refined", "no_qc": True, "no_report": True}


def _stacks(folder):
    """The simulated cells' maps by chromosome, and their labels."""
    import cooler

    labels = pd.read_table(folder / "cells.tsv", index_col="cell").label
    maps = [cooler.Cooler(f"{folder}/cells.scool::/cells/{cell}") for cell in labels.index]
    by_cell = [cell.matrix(balance=False) for cell in maps]
    stacks = {c: np.triu([cell.fetch(c) for cell in by_cell]) for c in maps[0].chromnames}
    return stacks, labels.to_numpy()


def _with_mixtures(stacks, depths, seed=0):
    """The cells, followed by a draw from their pool at each depth, in multiples of the mean."""
    rng = np.random.default_rng(seed)
    return {
        name: np.concatenate([stack, rng.poisson(np.multiply.outer(depths, stack.mean(axis=0)))])
        for name, stack in stacks.items()
    }


@pytest.fixture(scope="module")
def nuclei(tmp_path_factory):
    options = {"cells": 70, "types": 2, "chromosomes": "1,2,3", "depth": 5000, "difference": 0.6}
    return _stacks(scuddo.simulate(tmp_path_factory.mktemp("nuclei"), own_fold=2, **options))


@pytest.mark.parametrize("k", [None, 2])
def test_ambient_barcodes_join_no_group(nuclei, k):
    stacks, labels = nuclei
    result = scuddo.run_arrays(_with_mixtures(stacks, np.ones(30)), k=k, **FAST)
    cells, is_drawn = result.cells, np.arange(100) >= 70
    assert cells.ambient[is_drawn].mean() >= 0.9
    assert cells.ambient[~is_drawn].sum() <= 1
    assert cells.ambient.eq(cells.ambient_score > 0.5).all()
    assert cells.confidence[cells.ambient].eq(0).all()
    assert adjusted_rand_score(labels, cells.cluster[~is_drawn]) > 0.9
    in_groups = sum(group["cells"] for group in result.metrics["description"]["groups"])
    assert in_groups == (~cells.ambient & ~cells.doublet).sum()
    assert result.metrics["ambient"] == cells.ambient.sum()
    assert any("look like ambient" in text for text in result.metrics["warnings"])


def test_keep_doublets_keeps_them(nuclei):
    result = scuddo.run_arrays(_with_mixtures(nuclei[0], np.ones(30)), keep_doublets=True, **FAST)
    assert result.cells.ambient.sum() >= 27
    assert sum(group["cells"] for group in result.metrics["description"]["groups"]) == 100


def test_one_clump_is_marked_and_named(nuclei):
    result = scuddo.run_arrays(_with_mixtures(nuclei[0], np.array([70])), **FAST)
    assert result.cells.index[result.cells.ambient].tolist() == ["70"]
    assert any("times the median depth" in w and ": 70." in w for w in result.metrics["warnings"])


def test_no_cell_dominates_compartments_or_boundaries(tmp_path):
    """A cell of the other type, 70 times as deep, is put in a group by the user's labels."""
    options = {"types": 2, "chromosomes": "1,2", "depth_spread": 0, "difference": 0.5}
    stacks, labels = _stacks(scuddo.simulate(tmp_path / "cells", cells=40, depth=20_000, **options))
    first, rng = labels[0], np.random.default_rng(0)
    with_deep = {
        name: np.concatenate([stack, [rng.poisson(70 * stack[labels != first].mean(axis=0))]])
        for name, stack in stacks.items()
    }

    def described(maps, groups):
        result = scuddo.run_arrays(maps, labels=groups, k=2, **FAST).describe("label")
        stem = result.folder / "pooled" / f"group_{first}"
        tracks = [
            pd.read_table(f"{stem}.{name}.bedGraph", header=None, comment="#", index_col=[0, 1])[3]
            for name in ("compartments", "insulation")
        ]
        return tracks, np.triu(result.map(first, "chr1", "1Mb")).sum()

    plain, _ = described(stacks, labels)
    tracks, total = described(with_deep, [*labels, first])
    for before, after in zip(plain, tracks, strict=True):
        assert abs(before["chr1"].corr(after["chr1"])) > 0.97
    assert total == with_deep["chr1"][np.r_[labels, [first]] == first].sum()


@pytest.mark.parametrize(
    "options",
    [
        {"types": 1, "depth": 2000, "depth_spread": 1.2, "noise": 1},
        {"difference": 0.8, "rare": 0.05},
        {"cells": 20, "depth": 100_000, "noise": 0},
        {"own_fold": 2, "depth": 2000, "depth_spread": 1.2},
    ],
)
def test_nothing_is_marked_among_single_cells_or_bulk_samples(tmp_path, options):
    folder = scuddo.simulate(tmp_path, **{"cells": 100, "chromosomes": "1,2,3"} | options)
    quality = screened(input=folder / "cells.scool")
    assert quality.ambient.mean() <= 0.02
    assert not quality.warnings


@pytest.mark.slow
def test_ambient_barcodes_among_real_cells(data, tmp_path):
    layout, pixels = real_pixels("lee2019_thinned", tmp_path)
    rng = np.random.default_rng(5)
    cells = at_depth(pixels[pixels.cell < 140], 2000, rng)
    mixed = pd.concat([cells, drawn_from_pool(pixels, np.full(60, 2000), rng)])
    quality = screened(input=write_cells(tmp_path / "mixed.scool", layout, mixed))
    is_drawn = np.array(quality.kept, int) > pixels.cell.max()
    assert quality.ambient[is_drawn].mean() >= 0.9
    assert quality.ambient[~is_drawn].mean() <= 0.02
    assert not quality.warnings
