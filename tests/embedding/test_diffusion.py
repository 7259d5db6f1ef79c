"""Imputation against the literal equations."""

import numpy as np
import pytest
from PIL import Image

from scuddo.embedding.published.diffusion import diffuse, resize_and_smooth
from tests import reference
from tests.helpers import as_maps, random_map

# Of the largest entry of B - I.
TOLERANCE = 3e-6


def single(bins, i, j):
    dense = np.zeros((bins, bins))
    dense[i, j] = dense[j, i] = 1
    return dense


def maps_of(bins):
    rng = np.random.default_rng(bins)
    return {
        "deep": random_map(rng, bins, 50_000),
        "shallow": random_map(rng, bins, 25),
        "one contact": single(bins, 2, bins - 2),
        "one contact on the diagonal": single(bins, 3, 3),
        "one contact in the corner": single(bins, 0, 0),
    }


@pytest.mark.parametrize(("bins", "r"), [(249, 133), (48, 133), (60, 60), (7, 49), (97, 10)])
def test_every_diagonal_equals_the_matrix_exponential(bins, r):
    cases = maps_of(bins)
    bands = diffuse(as_maps(list(cases.values())), r, r - 1, 0.5, 9)
    for cell, (name, dense) in enumerate(cases.items()):
        expected = reference.impute(dense, r) - np.eye(r)
        worst = max(np.abs(bands[w][cell] - np.diagonal(expected, w)).max() for w in range(r))
        assert worst < TOLERANCE * np.abs(expected).max(), name


@pytest.mark.parametrize(("sigma", "size"), [(0.5, 3), (2.0, 9), (1.0, 1)])
def test_other_kernels(sigma, size):
    dense = maps_of(70)["deep"]
    expected = reference.impute(dense, 55, sigma, size) - np.eye(55)
    for w, band in enumerate(diffuse(as_maps([dense]), 55, 25, sigma, size)):
        assert np.abs(band[0] - np.diagonal(expected, w)).max() < TOLERANCE * np.abs(expected).max()


def test_an_empty_map_diffuses_to_the_identity_even_after_a_full_one():
    bands = diffuse(as_maps([maps_of(40)["deep"], np.zeros((40, 40))]), 50, 25, 0.5, 9)
    assert all(band[0].any() and not band[1].any() for band in bands)


@pytest.mark.parametrize("name", ["deep", "shallow"])
def test_signs_of_steps_agree_wherever_float64_can_tell(name):
    dense = maps_of(150)[name]
    expected = reference.impute(dense, 133) - np.eye(133)
    bands = diffuse(as_maps([dense]), 133, 25, 0.5, 9)
    steps = np.concatenate([np.diff(np.diagonal(expected, w)) for w in range(26)])
    found = np.concatenate([np.diff(band[0]) for band in bands])
    clear = np.abs(steps) > 1e-6 * np.abs(expected).max()
    assert clear.mean() > 0.2
    assert np.array_equal(np.sign(found[clear]), np.sign(steps[clear]))


def test_no_value_is_denormal():
    values = np.abs(np.hstack(diffuse(as_maps(list(maps_of(200).values())), 133, 25, 0.5, 9)))
    assert values[values > 0].min() > 1e10 * np.finfo(np.float32).tiny


@pytest.mark.parametrize(("bins", "r"), [(100, 61), (61, 100)])
def test_the_resize_is_pillows_bicubic_away_from_the_edges(bins, r):
    dense = maps_of(bins)["deep"]
    t = resize_and_smooth(bins, r, 0.5, 1).toarray()
    pillow = np.array(Image.fromarray(dense.astype(np.float32)).resize((r, r), Image.BICUBIC))
    np.testing.assert_allclose((t @ dense @ t.T)[5:-5, 5:-5], pillow[5:-5, 5:-5], atol=1e-3)
