"""The predictors against their definitions, and the fit against known rates."""

import numpy as np
import pytest

from scuddo._genome.maps import PIXEL
from scuddo._settings import parse_settings
from scuddo.imputation.band import PixelBand
from scuddo.imputation.chromosome import held_out_correlations, sample_cells
from scuddo.imputation.mixture import fit_mixture
from scuddo.imputation.predictors import (
    NAMES,
    PseudobulkSum,
    depth_of,
    normal_equations,
    weighted_sum,
)
from scuddo.imputation.validation import diagonal_correlations, split_counts

BINS = 60
DISTANCE = np.abs(np.subtract.outer(np.arange(BINS), np.arange(BINS)))
WHOLE = PixelBand(0, BINS, BINS)


def sparse(counts):
    row, column = np.nonzero(np.triu(counts))
    pixels = np.empty(len(row), PIXEL)
    pixels["row"], pixels["col"], pixels["count"] = row, column, counts[row, column]
    return pixels


def folded(rng, depth):
    """The rates of a cell whose chromosome is a random walk."""
    points = rng.normal(size=(BINS, 3)).cumsum(axis=0)
    rates = np.triu(1 / (1 + ((points[:, None] - points) ** 2).sum(axis=2)) ** 1.5)
    return rates * depth / np.triu(rates, 1).sum()


def pseudobulk_of(cells, width=BINS):
    total = PseudobulkSum(BINS, width)
    for pixels in cells:
        total.add(pixels)
    return total


def predictor(name, pixels, background, band=WHOLE):
    weights = np.outer(np.array(NAMES) == name, np.ones(BINS))
    return weighted_sum(pixels, background, weights, band)


@pytest.fixture(scope="module")
def gapped():
    """Cells with no contact in bins 20 and 21, and their background."""
    rng = np.random.default_rng(0)
    maps = [rng.poisson(folded(rng, 300)) for _ in range(20)]
    for counts in maps:
        counts[20:22] = counts[:, 20:22] = 0
    cells = [sparse(counts) for counts in maps]
    return maps, cells, pseudobulk_of(cells).background()


@pytest.mark.parametrize("name", NAMES)
def test_each_predictor_is_what_dense_matrices_give(gapped, name):
    maps, cells, background = gapped
    own, bulk = (each + np.triu(each, 1).T for each in (maps[0], sum(maps)))
    bulk = bulk * np.triu(own, 1).sum() / np.triu(bulk, 1).sum()
    expected, covered = background.expected[DISTANCE], bulk.any(axis=0)
    steps = np.sqrt(own) * (DISTANCE > 0)

    def smoothed(counts, sigma):
        kernel = np.exp(-0.5 * (DISTANCE / sigma) ** 2) * (3 * sigma >= DISTANCE) * covered
        kernel *= (covered / kernel.sum(axis=1))[:, None]
        return kernel @ (counts / expected) @ kernel.T * expected

    wanted = {
        "raw": own,
        "narrow": smoothed(own, 1),
        "wide": smoothed(own, 3),
        "walk": steps / (1 + steps.sum(axis=0)) @ steps,
        "pseudobulk": bulk,
        "smoothed pseudobulk": smoothed(bulk, 1),
        "expected": expected * depth_of(cells[0]) * np.outer(covered, covered),
    }[name]
    for band in (WHOLE, PixelBand(13, 41, 7)):
        found = predictor(name, cells[0], background, band)
        np.testing.assert_allclose(found, wanted[band.coordinates()], rtol=1e-4, atol=1e-9)


def test_a_narrow_pseudobulk_gives_the_same_predictors_near_the_diagonal(gapped):
    _, cells, background = gapped
    for narrow in (pseudobulk_of(cells, 5), pseudobulk_of(cells).narrowed(5)):
        np.testing.assert_allclose(
            *(
                predictor(NAMES[5], cells[0], b, narrow.band)
                for b in (narrow.background(), background)
            ),
            rtol=1e-5,
        )


def test_the_fit_predicts_each_contact_as_if_it_were_not_there(gapped):
    _, cells, background = gapped
    cell, names = cells[0], NAMES[:4]
    wanted = np.zeros(len(names))
    for n in np.flatnonzero(cell["row"] != cell["col"]):
        without = cell.copy()
        without["count"][n] -= 1
        (at,), (count,) = WHOLE.locate(cell[n : n + 1])
        wanted += [count * predictor(name, without, background)[at] for name in names]
    found = normal_equations(cell, background)[: len(names), -1, 1:].sum(axis=1)
    np.testing.assert_allclose(found, wanted, rtol=1e-3)


def test_shallow_cells_come_nearer_their_true_rates_and_deep_ones_stay_as_near():
    rng, depths = np.random.default_rng(1), np.repeat([100, 2000, 50_000], [100, 20, 5])
    rates = [folded(rng, depth) for depth in depths]
    cells = [sparse(rng.poisson(each)) for each in rates]
    mixture = fit_mixture(cells, pseudobulk_of(cells).background())
    errors = np.array(
        [
            [np.square(each - rate[WHOLE.coordinates()]).sum() for each in both]
            for rate, cell in zip(rates, cells, strict=True)
            for both in [(WHOLE.dense(cell), mixture.impute(cell, WHOLE))]
        ]
    )
    for depth, most in ((100, 0.8), (2000, 0.95), (50_000, 1.05)):
        raw, imputed = errors[depths == depth].sum(axis=0)
        assert imputed < most * raw
    raw_weight = mixture.weights[:, NAMES.index("raw"), 1]
    assert raw_weight[0] < 0.3 < 0.8 < raw_weight[-1]
    totals = [mixture.impute(cell, WHOLE).sum() / cell["count"].sum() for cell in cells]
    assert 0.85 < min(totals) < max(totals) < 1.15


def test_the_check_finds_nothing_in_cells_that_are_only_noise():
    rng, settings = np.random.default_rng(2), parse_settings({"threads": 1})
    noise = [sparse(rng.poisson(3 / (1 + DISTANCE))) for _ in range(30)]
    folds = [sparse(rng.poisson(folded(rng, 500))) for _ in range(30)]
    nothing, (raw, imputed, _) = (
        np.nanmean(held_out_correlations(cells, pseudobulk_of(cells), [0], settings), axis=(0, 2))
        for cells in (noise, folds)
    )
    assert np.abs(nothing).max() < 0.02
    assert imputed > raw + 0.03 > 0.1


@pytest.mark.parametrize("counts", [0 * DISTANCE, np.eye(BINS), 0.3 * (DISTANCE < 3)])
def test_empty_diagonal_and_fractional_maps_give_finite_values(counts):
    cells = [sparse(counts)] * 3
    values = fit_mixture(cells, pseudobulk_of(cells).background()).impute(cells[0], WHOLE)
    assert np.isfinite(values).all() and values.min() >= 0
    assert values.sum() == pytest.approx(np.triu(counts).sum(), rel=0.2)


def test_splitting_loses_no_contact():
    pixels = sparse(np.random.default_rng(3).poisson(2, (BINS, BINS)) / 2)
    rest, held_out = map(WHOLE.dense, split_counts(pixels, 0.2, np.random.default_rng(0)))
    np.testing.assert_allclose(rest + held_out, WHOLE.dense(pixels), rtol=1e-6)
    assert held_out.sum() / pixels["count"].sum() == pytest.approx(0.2, abs=0.03)


def test_correlations_are_pearsons_along_each_diagonal():
    one, other = np.random.default_rng(4).random((2, BINS, BINS))
    one[DISTANCE == 2], other[DISTANCE == 3] = 0, 0
    band = PixelBand(0, BINS, 4)
    found = diagonal_correlations(one[band.coordinates()], other[band.coordinates()], band)
    first = np.corrcoef(np.diagonal(one, 1), np.diagonal(other, 1))[0, 1]
    np.testing.assert_allclose(found, [first, 0, np.nan])


def test_the_sample_spans_the_depths():
    depths = np.random.default_rng(5).permutation(5000)
    sampled = depths[sample_cells(depths, PixelBand(0, 20_000, 500))]
    assert (len(set(sampled)), sampled.min(), sampled.max()) == (32, 0, 4999)
