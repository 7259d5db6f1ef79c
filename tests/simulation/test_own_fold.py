"""Cells with a fold of their own have clustered contacts, and the same pooled map as others."""

from dataclasses import replace

import numpy as np
import pytest

from scuddo.simulation.binned import BinnedCells
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation

MB = 10**6
# More than the bins of any chromosome at 1 Mb, and more than the chromosomes of a genome.
SPAN = 256


def off_diagonal_contacts(wanted):
    """For each cell, the chromosome and the two 1 Mb bins of each contact off the diagonal."""
    if wanted.format == "scool":
        cells = map(BinnedCells(wanted).cell, range(wanted.cells))
    else:
        nuclei = Nuclei(wanted)
        cells = (nuclei.binned(number, MB) for number in range(wanted.cells))
    for cell in cells:
        chromosome = np.repeat(np.arange(len(cell.lengths)), cell.lengths)
        pixels = np.array([chromosome, cell.pixels["row"], cell.pixels["col"]], np.int64)
        contacts = np.repeat(pixels, cell.pixels["count"].astype(int), axis=1)
        yield contacts[:, contacts[1] < contacts[2]]


def tile_keys(chromosome, first, second):
    """Tiles double in size until their sides are under 8 tiles apart. The stratum leads the key."""
    level = sum((second >> n) - (first >> n) >= 8 for n in range(8))
    stratum = level * 8 + (second >> level) - (first >> level)
    return (stratum * SPAN + chromosome) * SPAN + (first >> level)


def clustering_ratios(wanted):
    """Each cell's pairs of contacts in one tile, over what the other cells' pooled map predicts."""
    keys = [tile_keys(*contacts) for contacts in off_diagonal_contacts(wanted)]
    tiles, pooled = np.unique(np.concatenate(keys), return_counts=True)
    strata, ratios = tiles // SPAN**2, []
    for cell in keys:
        own = np.bincount(np.searchsorted(tiles, cell), minlength=len(tiles))
        others = pooled - own
        own_total, others_total = np.bincount(strata, own), np.bincount(strata, others)
        same_tile = np.bincount(strata, others * (others - 1))
        same_tile /= np.maximum(1, others_total * (others_total - 1))
        ratios.append((own * (own - 1)).sum() / (own_total * (own_total - 1) @ same_tile))
    return np.array(ratios)


@pytest.mark.parametrize(("format", "depth"), [("scool", 4000), ("pairs", 12_000)])
@pytest.mark.parametrize("strength", [0, 2, 3])
def test_contacts_of_a_folded_cell_fall_together(format, depth, strength):
    ratios = clustering_ratios(Simulation(format=format, cells=40, depth=depth, own_fold=strength))
    print(f"\n{format}, own_fold {strength}: median ratio {np.median(ratios):.2f}")
    if strength:
        assert 1.5 < np.median(ratios) < 1 + strength
        assert ratios.min() > 1.15
    else:
        assert np.median(ratios) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("format", ["scool", "pairs"])
def test_folds_leave_the_pooled_map_as_it_was(format):
    plain = Simulation(format=format, cells=200, types=1, depth=1500, depth_spread=0, noise=0)
    plain = replace(plain, chromosomes="17,18,19")
    decays, maps = [], []
    for wanted in (plain, replace(plain, own_fold=2)):
        chromosome, first, second = np.hstack(list(off_diagonal_contacts(wanted)))
        decays.append(np.bincount(np.log2(second - first).astype(int))[:5])
        near = second - first == 2
        maps.append(np.bincount((chromosome * SPAN + first)[near], minlength=3 * SPAN))
    assert decays[1] == pytest.approx(decays[0], rel=0.08)
    covered = maps[0] > 0
    assert np.corrcoef(maps[0][covered], maps[1][covered])[0, 1] > 0.85


@pytest.mark.parametrize("format", ["scool", "pairs"])
def test_cells_keep_their_depth_under_the_strongest_variation(format):
    study = {"samples": 2, "conditions": 2, "sample_effect": 0.5, "sample_spread": 0}
    changes = {"changed_regions": 2, "region_change": 10, "clones": 1, "amplicon_copies": 200}
    cells = {"cells": 2, "types": 1, "depth": 300, "depth_spread": 0, "chromosomes": "18,19"}
    wanted = Simulation(format=format, own_fold=10, **study, **changes, **cells)
    if format == "scool":
        depths = [contacts.shape[1] for contacts in off_diagonal_contacts(wanted)]
    else:
        depths = [len(Nuclei(wanted).cell(number)[0]) for number in range(2)]
    assert depths == [300, 300]
