"""The refined method's fast steps against dense arithmetic, and what its weights promise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import adjusted_rand_score

from scuddo._folds import FOLDS
from scuddo._maps import Layout
from scuddo._settings import parse_settings
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined import method
from scuddo.embedding.refined.refit import improved, refit
from scuddo.embedding.refined.scales import Scales, choose_scales
from scuddo.embedding.refined.tracks import PROFILE, describe, track_name
from scuddo.store.contacts import Contacts, aggregate
from tests.helpers import random_map

MB = 10**6
SETTINGS = parse_settings({"method": "refined", "threads": 1})
MAMMAL = Layout(tuple("abcdefghijklmnopqrstu"), (240 * MB, *[135 * MB] * 20), 10_000)
SMALL = Layout(tuple("abcdefgh"), (100 * MB,) * 8, MB)


def contacts_of(layout, cells):
    """From a dense map for each cell and chromosome."""
    own = []
    for maps in cells:
        upper = np.triu(np.array(maps))
        own.append(aggregate(layout, *np.nonzero(upper), upper[upper > 0]))
    lengths = np.array([cell.lengths for cell in own])
    return Contacts(layout, lengths, np.concatenate([cell.pixels for cell in own]))


def bin_sizes(layout, cells=100, pixels=0, **settings):
    scales = choose_scales(layout, cells, pixels, parse_settings({"method": "refined"} | settings))
    assert Scales.from_dict(scales.as_dict()) == scales
    return [band.bin_size // 1000 for band in scales.bands]


def test_bins_widen_with_distance_under_auto_alone():
    assert bin_sizes(MAMMAL) == [100, 1000, 100, 100, 100, 100, 250, 500, 1000, 1000]
    assert bin_sizes(MAMMAL.at(MB)) == bin_sizes(MAMMAL, resolution="1Mb") == [1000] * 6
    assert set(bin_sizes(MAMMAL, resolution="100kb")) == {100}
    assert all(size % 40 == 0 for size in bin_sizes(MAMMAL.at(40_000)))


def test_many_cells_get_fine_bins_only_if_they_are_deep():
    assert min(bin_sizes(MAMMAL, 10_000, 10_000 * 8_000)) == 500
    assert min(bin_sizes(MAMMAL, 10_000, 10_000 * 200_000)) == 100


@pytest.mark.parametrize("unit", [10_000, 40_000, 500_000, MB, 5 * MB, 40 * MB])
def test_every_contact_off_the_diagonal_counts_once(unit):
    scales = choose_scales(MAMMAL.at(unit), 100, 0, SETTINGS)
    away = scales.shares[:, [band.peak is not None for band in scales.bands]].sum(axis=1)
    np.testing.assert_allclose(away, np.arange(len(away)) >= scales.steps[1], atol=1e-6)
    assert (scales.shares > 0).sum(axis=1).max() <= 3


@pytest.mark.parametrize("zeta", [0, 1, 7])
def test_no_contact_beyond_the_farthest_diagonal_is_used(zeta):
    settings, rng = replace(SETTINGS, diagonals=zeta), np.random.default_rng(0)
    maps = np.array([[random_map(rng, 100, 3000) for _ in range(8)]])
    scales = choose_scales(SMALL, 1, 0, settings)
    whole, cut, shorter = (
        describe(cells.lengths, cells.pixels, scales, settings)
        for cells in (contacts_of(SMALL, np.tril(maps, far)) for far in (99, zeta, zeta - 1))
    )
    assert all(np.array_equal(whole[name], cut[name]) for name in whole)
    assert not np.array_equal(whole[PROFILE], shorter[PROFILE])


def test_tracks_are_the_roots_of_each_bins_smoothed_contacts():
    rng = np.random.default_rng(0)
    maps = [random_map(rng, 100, 3000) for _ in range(8)]
    cells, scales = contacts_of(SMALL, [maps]), choose_scales(SMALL, 1, 0, SETTINGS)
    described = describe(cells.lengths, cells.pixels, scales, SETTINGS)
    distance = np.abs(np.subtract.outer(np.arange(100), np.arange(100)))
    for band, fold in np.ndindex(len(scales.bands), FOLDS):
        own = np.array(maps[fold::FOLDS]) * scales.shares[distance, band] * (1 + np.eye(100))
        roots = np.sqrt(gaussian_filter1d(own.sum(axis=2), 0.5, mode="nearest").ravel())
        found = described[track_name(band, fold)][0]
        np.testing.assert_allclose(found, 255 * roots / roots.max(), atol=0.51)
    assert described[PROFILE].sum() == np.triu(maps).sum()


def test_a_contact_between_two_stretches_of_one_chromosome_is_in_one_fold():
    layout, dense = SMALL.take([0]), np.zeros((100, 100))
    dense[24, 80] = 1
    cells, scales = contacts_of(layout, [[dense]]), choose_scales(layout, 1, 0, SETTINGS)
    described = describe(cells.lengths, cells.pixels, scales, SETTINGS)
    touched = {name.removesuffix(".peak") for name, each in described.items() if each.any()}
    assert touched == {PROFILE, track_name(len(scales.bands) - 1, 0)}


def planted(cells, signal, decay=0.0, depth=1.0):
    """Tracks of three types that differ in band 2 by `signal`, and in their profile by `decay`."""
    rng, scales = np.random.default_rng(0), choose_scales(SMALL, cells, 0, SETTINGS)
    kinds, depth = np.arange(cells) % 3, np.broadcast_to(depth, cells)
    described = {}
    for band, fold in np.ndindex(len(scales.bands), FOLDS):
        rates = rng.gamma(9, 1 / 3, 200) * np.exp(signal * (band == 2) * rng.normal(size=(3, 200)))
        roots = np.sqrt(rng.poisson(rates[kinds] * depth[:, None]))
        described[track_name(band, fold)] = np.rint(255 * roots / roots.max()).astype(np.uint8)
    rates = 200 * np.exp(decay * np.outer(kinds - 1, np.linspace(-1, 1, len(scales.steps) - 1)))
    described[PROFILE] = np.stack([rng.poisson(rates * depth[:, None]) for _ in range(FOLDS)], 1)
    return described, scales, 1000 * depth, kinds


@pytest.mark.parametrize(("formed", "room"), [(0, 0), (0, 2**30), (3000, 0)])
def test_axes_and_features_are_those_of_the_weighted_sum_of_kernels(formed, room, monkeypatch):
    monkeypatch.setattr(method, "HELD_TRACK_BYTES", room)
    monkeypatch.setattr(method, "_FORMED", formed)
    monkeypatch.setattr(method, "_SAMPLE", 100)
    described, scales, depth, _ = planted(300, 0.2)
    kernel = method.Kernel(described, scales, depth, 300)
    features, columns = kernel.features(), {}
    for band, fold in np.ndindex(len(scales.bands), FOLDS):
        rows = described[track_name(band, fold)].astype(float)
        rows = unit_rows(rows - rows.mean(axis=1, keepdims=True))
        shared = rows.mean(axis=0) / np.linalg.norm(rows.mean(axis=0))
        rows -= np.outer(rows @ shared, shared)
        columns[band, fold] = (rows - rows.mean(axis=0)) * np.sqrt(kernel.weights.bands[band] / 4)
    own = np.hstack([*(v for k, v in columns.items() if k[1] == 1), features.profiles[1]])
    taken = features.take(np.arange(300), [1])
    np.testing.assert_allclose(taken @ taken.T, own @ own.T, atol=1e-4)

    joined = np.hstack([*columns.values(), features.decay])
    values, vectors = np.linalg.eigh(joined @ joined.T * (1 - np.eye(300)))
    expected = unit_rows(vectors[:, :-3:-1] * np.sqrt(values[:-3:-1] - values[-21]))
    found = kernel.embedding(replace(SETTINGS, dimensions=2))
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=0.02)


def test_the_band_with_the_signal_weighs_most_and_depth_is_no_signal():
    depth = np.exp(np.random.default_rng(1).normal(0, 0.8, 150))
    described, scales, depth, _ = planted(150, 0.25, depth=depth)
    *bands, profile = method.Kernel(described, scales, depth, 150).scale_weights()
    informative = bands.pop(2)
    assert informative["weight"] > 3 * max(band["weight"] for band in bands)
    assert informative["reliability"] > 0.3 > 3 * max(band["reliability"] for band in bands)
    assert profile["kind"] == "profile"


@pytest.mark.parametrize(("signal", "decay"), [(0.13, 0), (0, 0.15)])
def test_refitting_mends_wrong_cells_from_tracks_or_profile(signal, decay):
    described, scales, depth, kinds = planted(150, signal, decay)
    features = method.Kernel(described, scales, depth, 150).features()
    start = np.where(np.arange(150) < 50, np.random.default_rng(0).integers(3, size=150), kinds)
    assert adjusted_rand_score(kinds, refit(features, start, depth, 0)) > 0.95


def test_tested_clusters_are_taken_if_they_are_k_and_none_is_a_handful():
    described, scales, depth, kinds = planted(150, 0.3, 0)
    features = method.Kernel(described, scales, depth, 150).features()
    halved, handful = np.arange(150) // 50, np.where(np.arange(150) < 5, 2, kinds % 2)

    def clusters(tested, **settings):
        given = parse_settings({"method": "refined"} | settings)
        return improved(halved, tested, features, depth, given).tolist()

    assert clusters(kinds) == clusters(kinds, batch_column="batch") == kinds.tolist()
    assert clusters(handful) == clusters(kinds % 2) == halved.tolist()
    assert clusters(kinds, clusterer="leiden") == halved.tolist()


@pytest.mark.parametrize("cells", [2, 3, 12])
@pytest.mark.parametrize("fill", [np.ones((5, 5)), np.eye(5), np.ones((1, 1))])
def test_cells_that_are_all_alike_give_finite_results(cells, fill):
    layout = Layout(("a",), (len(fill) * MB,), MB)
    fused = method.embed_contacts(contacts_of(layout, [[fill]] * cells), SETTINGS)
    assert np.isfinite(fused.coordinates).all()
    assert np.isfinite(fused.features.take(np.arange(cells), range(FOLDS))).all()
    assert sum(each["weight"] for each in fused.scale_weights) == pytest.approx(1, abs=0.01)
    assert set(refit(fused.features, np.arange(cells) % 2, np.ones(cells), 0)) == {0, 1}


@pytest.mark.parametrize(("link", "left"), [(1.0, 0.0), (0.3, 0.3)])
def test_depth_goes_where_it_has_an_axis_and_stays_where_types_differ_in_it(link, left):
    rng = np.random.default_rng(0)
    depth, other = rng.normal(size=(2, 5000))
    points = (link * depth + np.sqrt(1 - link**2) * other)[:, None]
    moved = method.without_depth(points, np.expm1(10 + depth))
    assert (moved[:, 0] @ depth) / (depth @ depth) == pytest.approx(left, abs=0.03)
