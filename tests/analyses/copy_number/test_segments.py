"""Coverage, its segments, and which of them are called."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from benchmarks.copy_number import drawn_ends, estimate
from scuddo._genome.maps import PIXEL, Layout
from scuddo.analyses.copy_number.calling import Baseline, call_segments
from scuddo.analyses.copy_number.coverage import Coverage, count_ends, coverage_layout
from scuddo.analyses.copy_number.segmentation import optimal_partition
from scuddo.store.packing import GENOME_PIXEL

MB = 10**6
LAYOUT = Layout(tuple(f"chr{n}" for n in range(1, 7)), (100 * MB,) * 6, MB)


def copies_with(cells, *changes):
    copies = np.ones((cells, 600))
    for rows, start, stop, ratio in changes:
        copies[rows, start:stop] *= ratio
    return copies


def calls(segments):
    ends = segments.starts + segments.lengths - 1
    return [
        (segments.bins[segments.starts[n]], segments.bins[ends[n]] + 1, segments.ratio[n])
        for n in np.flatnonzero(segments.call)
    ]


def test_both_ends_of_every_contact_are_counted():
    stored = Layout(("chr1", "chr2"), (3 * MB, 2 * MB), MB // 2)
    pixels = np.array([(0, 1, 2), (1, 5, 1), (3, 3, 4), (0, 2, 1)], PIXEL)
    trans = np.array([1, 0]), np.array([(4, 6, 3)], GENOME_PIXEL)
    lengths = np.array([[2, 1], [0, 1]])
    ends, by_distance = count_ends(stored, stored.at(MB), lengths, pixels, trans)
    assert ends.tolist() == [[5, 0, 4, 3, 8], [0, 0, 0, 1, 1]]
    assert by_distance.tolist() == [6, 1, 1, 3]


@pytest.mark.parametrize(
    ("stored", "cells", "contacts", "expected"),
    [
        (10_000, 3000, 3e7, MB),
        (10_000, 200_000, 1e9, 2 * MB),
        (5 * MB, 9, 1e9, 5 * MB),
        (MB, 30, 15_000, 5 * MB),
    ],
)
def test_bins_grow_with_the_cells_and_with_shallowness(stored, cells, contacts, expected):
    genome = Layout(("chr1",), (3000 * MB,), stored)
    assert coverage_layout(genome, cells, contacts).resolution == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_partition_is_the_best_of_all(seed):
    values = np.random.default_rng(seed).normal(size=12) + np.repeat([0, 2, 0], 4)

    def cost(starts):
        parts = np.split(values, starts[1:])
        return sum(part.var() * len(part) + 1.5 for part in parts)

    every = ([0, *cuts] for count in range(6) for cuts in combinations(range(1, 12), count))
    allowed = [starts for starts in every if all(b - a >= 2 for a, b in pairwise([*starts, 12]))]
    assert optimal_partition(values, 1.5, 2).tolist() == min(allowed, key=cost)


def against_first_half(ends):
    coverage, (normal, changed) = (
        Coverage.from_ends(LAYOUT, ends),
        np.split(np.arange(len(ends)), 2),
    )
    baseline = Baseline.of_pools([coverage.pool(normal)])
    return calls(call_segments(coverage, coverage.pool(changed), baseline, np.arange(600)))


def test_gains_and_losses_are_called_with_their_ends_and_ratios():
    changed = slice(50, None)
    copies = copies_with(
        100, (changed, 120, 132, 2), (changed, 300, 400, 0.5), (changed, 550, 600, 1.5)
    )
    called = against_first_half(drawn_ends(np.random.default_rng(0), copies, 5000))
    assert np.array(called)[:, :2] == pytest.approx(
        np.array([[120, 132], [300, 400], [550, 600]]), abs=1
    )
    assert np.array(called)[:, 2] == pytest.approx([2, 0.5, 1.5], rel=0.08)


@pytest.mark.parametrize(
    ("cells", "depth", "noise"), [(6, 50_000, 0.5), (20, 200, 0.1), (200, 5000, 0.5)]
)
def test_nothing_is_called_between_noisy_cells_of_one_kind(cells, depth, noise):
    for seed in range(5):
        ends = drawn_ends(np.random.default_rng(seed), copies_with(cells), depth, noise)
        assert against_first_half(ends) == []


def test_one_aneuploid_cell_does_not_make_a_call_for_its_group():
    copies = copies_with(10, (9, 0, 100, 3))
    assert against_first_half(drawn_ends(np.random.default_rng(0), copies, 50_000, 0.02, 0)) == []


def test_without_normal_cells_only_large_or_strong_shared_changes_are_seen():
    shared = [
        (slice(None), *change) for change in [(0, 100, 1.5), (220, 230, 3 / 2), (420, 430, 2.5)]
    ]
    result = estimate(LAYOUT, drawn_ends(np.random.default_rng(0), copies_with(60, *shared), 5000))
    called = calls(result.segments(result.coverage.pool(np.arange(60))))
    assert [call[:2] for call in called] == [(0, 100), (420, 430)]


def test_the_even_genome_allows_for_short_chromosomes_without_a_diagonal():
    layout = Layout(("chr1", "chr2", "chr3"), (240 * MB, 200 * MB, 25 * MB), MB)
    distances = [np.abs(np.subtract.outer(range(n), range(n))) for n in layout.bins]
    maps = [(distance > 0) / distance.clip(1) ** 0.7 for distance in distances]
    by_distance = sum(
        np.bincount(d.ravel(), m.ravel(), 241) for d, m in zip(distances, maps, strict=True)
    )
    rates = np.concatenate([contacts.sum(axis=1) for contacts in maps])
    assert rates[-25:].mean() < 0.6 * rates[:240].mean()
    ends = drawn_ends(np.random.default_rng(0), np.tile(rates, (40, 1)), 20_000)
    result = estimate(layout, ends, by_distance)
    assert calls(result.segments(result.coverage.pool(np.arange(40)))) == []


def test_bins_without_coverage_are_masked():
    copies = copies_with(40, (slice(None), 40, 60, 0), (slice(None), 70, 71, 0.1))
    result = estimate(LAYOUT, drawn_ends(np.random.default_rng(0), copies, 5000))
    assert np.setdiff1d(range(600), result.bins).tolist() == [*range(40, 60), 70]


@pytest.mark.parametrize(("carriers", "ratio"), [(100, 8), (60, 8), (5, 30)])
def test_an_amplification_is_found_with_its_carriers(carriers, ratio):
    copies = copies_with(100, (slice(carriers), 250, 252, ratio))
    result = estimate(LAYOUT, drawn_ends(np.random.default_rng(0), copies, 10_000))
    (amplification,) = result.amplifications
    assert amplification.bins.tolist() == [250, 251]
    assert amplification.carriers.tolist() == list(range(carriers))
    assert np.median(amplification.ratios) == pytest.approx(ratio, rel=0.25)
    assert not result.clone.any()


@pytest.mark.parametrize(("carriers", "is_listed"), [(100, False), (60, True)])
def test_one_high_bin_in_all_cells_alike_is_taken_for_a_repeat(carriers, is_listed):
    copies = copies_with(100, (slice(carriers), 250, 251, 8))
    result = estimate(LAYOUT, drawn_ends(np.random.default_rng(0), copies, 10_000))
    assert (len(result.amplifications), result.repeats) == ((1, []) if is_listed else (0, [250]))
