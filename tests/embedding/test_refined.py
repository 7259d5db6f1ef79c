"""The refined method's fast steps, against dense arithmetic."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from scuddo._settings import parse_settings
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined import method as refined
from tests.helpers import as_maps, random_map

SETTINGS = parse_settings({"method": "refined"})


def test_bands_widen_and_follow_the_resolution_and_zeta():
    assert refined.band_starts((249, 48), SETTINGS) == [0, 1, 2, 3, 5, 8, 12, 18, 27, 41]
    assert refined.band_starts((2490, 480), SETTINGS)[-1] == 473
    near = parse_settings({"method": "refined", "diagonals": 7})
    assert refined.band_starts((249, 48), near) == [0, 1, 2, 3, 5]


def test_band_features_are_each_bins_smoothed_contacts():
    dense = random_map(np.random.default_rng(0), 60, 3000)
    starts = [*refined.band_starts((60,), SETTINGS), 60]
    distance = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    for band, found in enumerate(refined.impute(as_maps([dense]), (60,), SETTINGS)):
        share = (np.arange(60) >= starts[band]) * (np.arange(60) < starts[band + 1]) * 1.0
        share[1:] = gaussian_filter1d(share[1:], 0.5**0.5, mode="nearest", radius=4)
        sums = (dense * share[distance] * (1 + np.eye(60))).sum(axis=1)
        expected = gaussian_filter1d(sums, 0.5, mode="nearest", radius=4)
        np.testing.assert_allclose(found[0], expected, rtol=1e-5, atol=1e-6)


def test_streamed_axes_are_those_of_the_summed_kernel():
    rng = np.random.default_rng(0)
    rates = rng.gamma(20, 0.2, (2, 3, 1500))[:, rng.integers(3, size=400)]
    features = rng.poisson(rates).astype(np.float32)
    parts = [refined.embed(band, SETTINGS).coordinates for band in features]
    keep = parse_settings({"method": "refined", "keep_depth": True, "dimensions": 2})
    found = refined.fuse(parts, np.ones(400), 400, keep).coordinates

    columns = [unit_rows(np.sqrt(features.sum(axis=2).T))]
    for band in np.sqrt(features, dtype=float):
        rows = unit_rows(band - band.mean(axis=1, keepdims=True))
        shared = rows.mean(axis=0) / np.linalg.norm(rows.mean(axis=0))
        columns.append(rows - np.outer(rows @ shared, shared))
    joined = np.hstack(columns) - np.hstack(columns).mean(axis=0)
    values, vectors = np.linalg.eigh(joined @ joined.T * (1 - np.eye(400)))
    expected = unit_rows(vectors[:, :-3:-1] * np.sqrt(values[:-3:-1] - values[-21]))
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=0.01)


@pytest.mark.parametrize(("link", "left"), [(1.0, 0.0), (0.3, 0.3)])
def test_depth_goes_where_it_has_an_axis_and_stays_where_types_differ_in_it(link, left):
    rng = np.random.default_rng(0)
    depth, other = rng.normal(size=(2, 5000))
    points = (link * depth + np.sqrt(1 - link**2) * other)[:, None]
    moved = points - np.outer(depth, refined._depth_slope(points, depth))
    assert (moved[:, 0] @ depth) / (depth @ depth) == pytest.approx(left, abs=0.03)
