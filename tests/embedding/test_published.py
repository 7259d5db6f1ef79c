"""From diagonals to V, against the literal equations."""

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from scuddo._settings import parse_settings
from scuddo.embedding.linear import pca
from scuddo.embedding.published import method as published
from tests import reference
from tests.helpers import as_maps, blobs, random_map

DEFAULTS = parse_settings({})


def test_the_defaults_are_the_papers():
    paper = {
        "method": "scuddo",
        "resolution": 1_000_000,
        "min_contacts": 5000,
        "min_contacts_per_mb": 1,
        "sigma": 0.5,
        "kernel_size": 9,
        "diagonals": 25,
        "mds_dimensions": 30,
        "pca_dimensions": 5,
        "dimensions": 5,
        "cluster_on": "spectral",
    }
    assert {name: getattr(DEFAULTS, name) for name in paper} == paper
    assert published.map_size((10, 11), DEFAULTS) == 11
    assert published.band_starts((100, 120), DEFAULTS) == list(range(26))
    assert published.band_starts((8, 12), DEFAULTS) == list(range(10))


@pytest.mark.parametrize("w", [0, 1, 12])
def test_the_kernel_of_deep_shallow_one_contact_and_empty_cells(w):
    rng = np.random.default_rng(1)
    one = np.zeros((60, 60))
    one[5, 6] = one[6, 5] = 1
    stack = [random_map(rng, 60, n) for n in (20_000, 9000, 300, 30, 0)] + [one]
    e = np.ascontiguousarray(published.impute(as_maps(stack), (60, 40), DEFAULTS)[w])
    rows = published.features_of(e)
    k = published.kernel(*rows, *rows)
    np.fill_diagonal(k, 0)
    # In float64 too, a z-score rounds the very smallest steps to ties: compare without them.
    coarse = np.where(np.abs(e) > 1e-10, e, 0)
    rows = published.features_of(coarse)
    upper = np.triu_indices(len(e), 1)
    expected = reference.kernel(coarse.astype(float))[upper]
    np.testing.assert_allclose(published.kernel(*rows, *rows)[upper], expected, rtol=1e-5)
    assert k[0, 4] == pytest.approx(np.exp(2)), "an empty cell is at distance 1 on both features"
    assert np.isfinite(k).all()


@pytest.mark.parametrize("w", [0, 3, 25])
def test_the_kernel_from_maps_equals_the_whole_transcription(w):
    rng = np.random.default_rng(2)
    bins = (70, 50)
    stacks = [[random_map(rng, n, depth) for depth in (9000, 4000, 1500, 600)] for n in bins]
    e = np.hstack([published.impute(as_maps(stack), bins, DEFAULTS)[w] for stack in stacks])
    literal = np.hstack([[np.diagonal(reference.impute(a, 60), w) for a in s] for s in stacks])
    rows, upper = published.features_of(e), np.triu_indices(4, 1)
    found = published.kernel(*rows, *rows)[upper]
    np.testing.assert_allclose(found, reference.kernel(literal)[upper], rtol=1e-4)


def test_a_constant_row_has_no_direction():
    e, f = published.features_of(np.full((1, 1000), 0.1, np.float32))
    assert not e.any()
    assert not f.any()


def test_softmax_and_l1_survive_huge_values():
    r = np.random.default_rng(0).normal(size=(30, 8)).astype(np.float32)
    r[3, 2] = np.exp(16)
    shares = published.softmax(r)
    expected = reference.l1_of_softmax(r.astype(float))
    np.testing.assert_allclose(published.l1_distances(shares, shares), expected, rtol=1e-5)


def test_pca_equals_scikit_learns_in_any_order_of_cells():
    points = np.random.default_rng(0).gamma(2, size=(80, 10)) * np.arange(1, 11)
    np.testing.assert_allclose(pca(points, 5), reference.pca(points, 5))
    np.testing.assert_allclose(pca(points[::-1], 5), pca(points, 5)[::-1])


def test_v_equals_the_transcription_up_to_rotation():
    r = (blobs([25, 25, 20], dimensions=8)[0] * 0.2).astype(np.float32)
    s = reference.l1_of_softmax(reference.pca(r.astype(float), 5))
    expected = reference.nonmetric_mds(s, reference.classical_mds(s, 5))
    v = published.fuse([r], np.ones(len(r)), len(r), DEFAULTS).coordinates
    assert procrustes(expected, v)[2] < 0.01
    assert np.linalg.norm(pdist(v)) == pytest.approx(np.linalg.norm(pdist(expected)), rel=1e-4)
