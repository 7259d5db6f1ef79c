"""Clones in drawn coverage. `python -m benchmarks.copy_number rates` has rates over more seeds."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import adjusted_rand_score

from benchmarks.copy_number import HG19, drawn_ends, estimate, replicated
from scuddo._genome.maps import Layout

CHROMOSOME = np.repeat(np.arange(23), HG19.bins)
EVEN = np.ones(len(CHROMOSOME))


def changed(cells, chromosome, ratio):
    return np.where(np.outer(cells, chromosome == CHROMOSOME), ratio, 1)


def timing(rng):
    """Domains of a few megabases, on top of broad trends."""
    fields = [gaussian_filter1d(rng.normal(size=len(EVEN)), scale) for scale in (1, 5, 25)]
    return sum(
        weight * field / field.std() for weight, field in zip((1, 0.7, 0.5), fields, strict=True)
    )


@pytest.mark.parametrize(("depth", "noise"), [(300, 0.1), (10_000, 0.1), (10_000, 0.6)])
def test_noisy_cells_of_uneven_depth_are_one_clone(depth, noise):
    for seed in range(3):
        ends = drawn_ends(np.random.default_rng(seed), np.tile(EVEN, (120, 1)), depth, noise, 1.0)
        result = estimate(HG19, ends)
        assert not result.clone.any()
        assert not result.x_copies.any()
        assert not result.amplifications


def test_nested_clones_are_found_and_numbered_by_size():
    truth = np.repeat([0, 1, 2], [70, 40, 20])
    copies = changed(truth > 0, 6, 1.5) * changed(truth == 2, 9, 0.5)
    result = estimate(HG19, drawn_ends(np.random.default_rng(0), copies, 20_000, 0.05))
    assert (result.clone == truth).mean() > 0.97
    assert result.flattest == 0


@pytest.mark.parametrize("progress", [0.2, 0.5, 0.8])
def test_sorted_phases_of_the_cycle_are_no_clones(progress):
    rng = np.random.default_rng(0)
    copies = replicated(timing(rng), np.repeat([0, progress], 80))
    assert not estimate(HG19, drawn_ends(rng, copies, 50_000, 0.05)).clone.any()


def test_a_clone_is_found_among_cycling_cells():
    rng, truth = np.random.default_rng(0), np.arange(160) < 50
    copies = replicated(timing(rng), rng.choice([0, 0.5], 160)) * changed(truth, 3, 0.5)
    assert adjusted_rand_score(truth, estimate(HG19, drawn_ends(rng, copies, 20_000)).clone) > 0.95


def test_cells_that_each_lost_another_chromosome_are_no_clone():
    rng, copies = np.random.default_rng(0), np.tile(EVEN, (150, 1))
    for cell in range(44):
        copies[cell, cell % 22 == CHROMOSOME] = 0.5
    assert not estimate(HG19, drawn_ends(rng, copies, 50_000, 0.05)).clone.any()


def test_a_difference_in_chrx_alone_is_sex_and_no_clone():
    is_male = np.arange(100) < 40
    ends = drawn_ends(np.random.default_rng(0), changed(is_male, 22, 0.5), 10_000, 0.05)
    result = estimate(HG19, ends)
    assert not result.clone.any()
    assert (result.x_copies == 2 - is_male).mean() > 0.97


def test_one_chromosome_is_enough():
    layout, truth = Layout(("chr1",), (200_000_000,), 10**6), np.arange(80) < 30
    copies = np.where(np.outer(truth, np.arange(200) >= 140), 0.5, 1)
    ends = drawn_ends(np.random.default_rng(0), copies, 3000, 0.05)
    assert adjusted_rand_score(truth, estimate(layout, ends).clone) > 0.9


def test_cells_beyond_those_searched_are_assigned(monkeypatch):
    monkeypatch.setattr("scuddo.analyses.copy_number.clones._SEARCHED_CELLS", 80)
    truth = np.random.default_rng(1).random(250) < 0.4
    ends = drawn_ends(np.random.default_rng(0), changed(truth, 1, 0.5), 10_000, 0.05)
    assert adjusted_rand_score(truth, estimate(HG19, ends).clone) > 0.95


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sizes", [(1,), (3, 1), (8, 40), (60,)])
@pytest.mark.parametrize("names", [("chr1", "chr2"), ("chrX", "chr2")])
@pytest.mark.parametrize(("cells", "depth"), [(1, 100), (3, 2), (25, 0.5), (25, 300)])
def test_tiny_studies_have_no_findings(sizes, names, cells, depth):
    layout = Layout(names[: len(sizes)], tuple(10**6 * size for size in sizes), 10**6)
    ends = 2.0 * np.random.default_rng(0).poisson(depth / sum(sizes), (cells, sum(sizes)))
    ends[0, 0] += 2
    result = estimate(layout, ends)
    assert not result.clone.any()
    assert not result.amplifications
    assert not result.segments(result.coverage.pool(np.flatnonzero(ends.any(axis=1)))).call.any()
    assert np.isfinite(result.windows.ratios(result.coverage, np.arange(cells))[0]).all()


def test_a_clone_with_many_short_changes_is_not_taken_for_replication():
    rng, truth = np.random.default_rng(0), np.arange(80) < 40
    karyotype = np.repeat(rng.choice([0.5, 1, 1, 1.5], len(EVEN) // 20 + 1), 20)[: len(EVEN)]
    ends = drawn_ends(rng, np.where(truth[:, None], karyotype, 1), 50_000, 0.05)
    assert adjusted_rand_score(truth, estimate(HG19, ends).clone) == 1
