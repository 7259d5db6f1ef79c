"""The refined method's fast steps against dense arithmetic, and what its weights promise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import adjusted_rand_score

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Layout
from scuddo._settings import parse_settings
from scuddo.clustering.kmeans import kmeans
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined import method
from scuddo.embedding.refined.axes import regress_depth
from scuddo.embedding.refined.scales import Scales, choose_scales
from scuddo.embedding.refined.tracks import count_tracks
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation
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


def tracks_of(cells, scales):
    return count_tracks(cells.lengths, cells.pixels, scales, [*range(len(cells.layout.bins))])


def dense(tracks, scales):
    """Every matrix that there is, by band and fold."""
    found = {at: tracks.matrix(*at) for at in np.ndindex(len(scales.bands), FOLDS)}
    return {at: each.rows(0, len(each)).toarray() for at, each in found.items() if each}


def bin_sizes(layout, **settings):
    scales = choose_scales(layout, parse_settings({"method": "refined"} | settings))
    assert Scales.from_dict(scales.as_dict()) == scales
    return [band.bin_size // 1000 for band in scales.bands]


def test_bins_widen_with_distance_under_auto_alone():
    assert bin_sizes(MAMMAL) == [100, 1000, 100, 100, 100, 100, 250, 500, 1000, 1000]
    assert bin_sizes(MAMMAL.at(MB)) == bin_sizes(MAMMAL, resolution="1Mb") == [1000] * 6
    assert set(bin_sizes(MAMMAL, resolution="100kb")) == {100}
    assert all(size % 40 == 0 for size in bin_sizes(MAMMAL.at(40_000)))


@pytest.mark.parametrize("unit", [10_000, 30_000, 500_000, MB, 5 * MB, 40 * MB])
def test_every_contact_off_the_diagonal_counts_once(unit):
    scales = choose_scales(MAMMAL.at(unit), SETTINGS)
    away = scales.shares[:, [band.peak is not None for band in scales.bands]].sum(axis=1)
    np.testing.assert_allclose(away, np.arange(len(away)) >= scales.steps[1], atol=1e-6)


@pytest.mark.parametrize("zeta", [0, 1, 7])
def test_no_contact_beyond_the_farthest_diagonal_is_used(zeta):
    settings, rng = replace(SETTINGS, diagonals=zeta), np.random.default_rng(0)
    maps = np.array([[random_map(rng, 100, 3000) for _ in range(8)]])
    scales = choose_scales(SMALL, settings)
    whole, cut, shorter = (
        tracks_of(contacts_of(SMALL, np.tril(maps, far)), scales) for far in (99, zeta, zeta - 1)
    )
    np.testing.assert_equal(dense(whole, scales), dense(cut, scales))
    assert np.array_equal(whole.profile(), cut.profile())
    assert not np.array_equal(whole.profile(), shorter.profile())


def test_tracks_are_the_roots_of_each_bins_contacts_downstream_and_upstream():
    rng = np.random.default_rng(0)
    maps = np.triu([random_map(rng, 100, 3000) for _ in range(8)])
    scales = choose_scales(SMALL, SETTINGS)
    tracks = tracks_of(contacts_of(SMALL, [maps]), scales)
    distance = np.abs(np.subtract.outer(np.arange(100), np.arange(100)))
    for (band, fold), found in dense(tracks, scales).items():
        counted = maps[fold::FOLDS] * scales.shares[distance, band]
        sides = np.stack([counted.sum(axis=2), counted.sum(axis=1)], axis=2)
        expected = sides if scales.bands[band].peak else sides.sum(axis=2)
        np.testing.assert_allclose(found[0], np.sqrt(expected).ravel(), rtol=2**-8)
    assert tracks.profile().sum() == maps.sum()


def test_a_contact_between_two_stretches_of_one_chromosome_is_in_one_fold():
    layout, lone = SMALL.take([0]), np.zeros((100, 100))
    lone[24, 80] = 1
    scales = choose_scales(layout, SETTINGS)
    tracks = tracks_of(contacts_of(layout, [[lone]]), scales)
    touched = {at: each.sum() for at, each in dense(tracks, scales).items() if each.any()}
    assert touched == {(len(scales.bands) - 1, 0): 1}
    assert tracks.profile().sum(axis=(0, 2)).tolist() == [1, 0, 0, 0]


def planted(cells, signal, landmarks, depth=1.0):
    """Three types, whose contacts 1 Mb apart alone differ, by `signal`. Returns their model."""
    rng, kinds, depth = (
        np.random.default_rng(0),
        np.arange(cells) % 3,
        np.broadcast_to(depth, cells),
    )
    apart = np.array([0, 1, 6, 16, 40])
    chrom, row, step = (each.ravel() for each in np.indices((8, 60, len(apart))))
    rates = rng.gamma(9, 1 / 6, len(row)) * np.exp(
        signal * (step == 1) * rng.normal(size=(3, len(row)))
    )
    counts = rng.poisson(rates[kinds] * depth[:, None])
    each = [aggregate(SMALL, chrom, row, row + apart[step], count) for count in counts]
    lengths, pixels = np.array([c.lengths for c in each]), np.concatenate([c.pixels for c in each])
    scales = choose_scales(SMALL, SETTINGS)
    tracks = tracks_of(Contacts(SMALL, lengths, pixels), scales)
    return (
        method.RefinedModel(tracks, scales, 1000 * depth, landmarks),
        dense(tracks, scales),
        scales,
    )


def channels(track, band):
    """The features (cells, any) of each channel of a fold of two chromosomes, by the manual."""
    sides = track.reshape(len(track), 2, 100, -1).astype(float)

    def smoothed(rows, sigma):
        return gaussian_filter1d(rows, sigma, mode="nearest", radius=int(2.5 * sigma))

    found = [smoothed(sides.sum(axis=3), 0.5**0.5)]
    if band.peak:
        sigma = np.hypot(0.5**0.5, band.peak / 8 / MB)
        found.append(smoothed(sides[..., 0] - sides[..., 1], sigma)[..., :: max(int(sigma), 1)])
    found = [each.reshape(len(track), -1) for each in found]
    found = [each - each.mean(axis=1, keepdims=True) for each in found]
    found = [each / np.linalg.norm(found[0], axis=1, keepdims=True) / 2 for each in found]
    means = [unit_rows(each.mean(axis=0)[None])[0] for each in found]
    return [each - np.outer(each @ mean, mean) for each, mean in zip(found, means, strict=True)]


@pytest.mark.parametrize("landmarks", [100, 300])
def test_axes_and_features_are_those_of_the_weighted_sum_of_kernels(landmarks):
    model, tracks, scales = planted(300, 0.3, landmarks)
    features, folds = model.features(), []
    for fold in range(FOLDS):
        each = [c for n, band in enumerate(scales.bands) for c in channels(tracks[n, fold], band)]
        folds.append(np.hstack([c * w**0.5 for c, w in zip(each, model.weights, strict=True)]))
    expected, taken = (
        np.hstack([folds[1], features.profiles[1]]),
        features.take(np.arange(300), [1]),
    )
    np.testing.assert_allclose(taken @ taken.T, expected @ expected.T, atol=1e-4)

    joined = np.hstack(folds)
    values, vectors = np.linalg.eigh(joined @ joined.T * (1 - np.eye(300)))
    axes = vectors[:, -20:] * np.sqrt(values[-20:] - values[-21])
    scores, sizes, _ = np.linalg.svd(np.hstack([axes, features.decay]), full_matrices=False)
    expected = unit_rows((scores * sizes)[:, :2])
    found = model.embedding(replace(SETTINGS, dimensions=2))
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=0.02)


@pytest.mark.parametrize("landmarks", [30, 150])
def test_the_band_with_the_signal_weighs_most_and_depth_is_no_signal(landmarks):
    depth = np.exp(np.random.default_rng(1).normal(0, 0.8, 150))
    *bands, profile = planted(150, 0.4, landmarks, depth)[0].scale_weights()
    informative = bands.pop(1)
    assert informative["weight"] > 3 * max(band["weight"] for band in bands)
    assert informative["reliability"] > 0.3 > max(band["reliability"] for band in bands)
    assert profile["kind"] == "profile"


@pytest.mark.parametrize("differ", ["domains", "loops"])
def test_types_of_equal_coverage_are_told_apart(differ):
    given = {"depth": 4000, "depth_spread": 0, "chromosomes": "12,13", "difference": 0.3}
    nuclei = Nuclei(Simulation(format="pairs", cells=60, differ=differ, **given))
    cells = [nuclei.binned(cell, 20_000) for cell in range(60)]
    lengths, pixels = (
        np.array([c.lengths for c in cells]),
        np.concatenate([c.pixels for c in cells]),
    )
    fused = method.embed_contacts(Contacts(nuclei.layout.at(20_000), lengths, pixels), SETTINGS)
    assert adjusted_rand_score(nuclei.design.kinds, kmeans(fused.coordinates, 3, 0)) > 0.9
    best = max(fused.scale_weights[:-1], key=lambda band: band["weight"])
    assert best["peak"] <= MB
    assert best["directionality"] > 0.5 or differ == "loops"


@pytest.mark.parametrize("cells", [2, 3, 12])
@pytest.mark.parametrize("fill", [np.ones((5, 5)), np.eye(5), np.ones((1, 1))])
def test_cells_that_are_all_alike_give_finite_results(cells, fill):
    layout = Layout(("a",), (len(fill) * MB,), MB)
    fused = method.embed_contacts(contacts_of(layout, [[fill]] * cells), SETTINGS)
    assert np.isfinite(fused.coordinates).all()
    assert np.isfinite(fused.features.take(np.arange(cells), range(FOLDS))).all()
    assert sum(each["weight"] for each in fused.scale_weights) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("link", "left"), [(1.0, 0.0), (0.3, 0.3)])
def test_depth_goes_where_it_has_an_axis_and_stays_where_types_differ_in_it(link, left):
    rng = np.random.default_rng(0)
    depth, other = rng.normal(size=(2, 5000))
    points = (link * depth + np.sqrt(1 - link**2) * other)[:, None]
    moved = regress_depth(points, np.expm1(10 + depth))
    assert (moved[:, 0] @ depth) / (depth @ depth) == pytest.approx(left, abs=0.03)
