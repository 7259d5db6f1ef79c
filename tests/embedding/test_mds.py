"""Nonmetric MDS against scikit-learn's."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import cdist, pdist, squareform

from scuddo._settings import parse_settings
from scuddo.embedding.linear import leading_eigenpairs
from scuddo.embedding.published import method as published
from scuddo.embedding.published.mds import classical_mds, nonmetric_mds, place_points
from tests import reference
from tests.helpers import as_maps, blobs, random_map


def kernel_of(depth, w):
    rng = np.random.default_rng(depth)
    stack = [random_map(rng, 120, depth * rng.lognormal()) for _ in range(110)]
    return reference.kernel(published.impute(as_maps(stack), (110,), parse_settings({}))[w])


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "w", "p"), [(20_000, 0, 30), (20_000, 9, 5), (100, 3, 30)])
def test_stress_is_no_worse_than_scikit_learns_from_the_same_start(depth, w, p):
    k = kernel_of(depth, w).astype(float)
    start = reference.classical_mds(k, p)
    solution = nonmetric_mds(k, p, 300, start)
    found = reference.stress(k, solution.points)
    assert found <= reference.stress(k, reference.nonmetric_mds(k, start))
    assert solution.stress == pytest.approx(found, abs=2e-4)


def test_tied_dissimilarities_share_a_disparity():
    k = squareform(np.random.default_rng(0).integers(1, 5, 40 * 39 // 2).astype(float))
    solution = nonmetric_mds(k, 3, 300)
    assert solution.curve[0] == pytest.approx([1, 2, 3, 4])
    assert solution.stress == pytest.approx(reference.stress(k, solution.points), abs=1e-4)


def test_a_monotone_distortion_is_undone():
    points = np.random.default_rng(0).normal(size=(150, 3))
    solution = nonmetric_mds(squareform(np.exp(pdist(points) / 2)), 3, 300)
    assert np.corrcoef(pdist(solution.points), pdist(points))[0, 1] > 0.9995


@pytest.mark.parametrize("k", [np.zeros((5, 5)), 1 - np.eye(5), 1 - np.eye(400), 1 - np.eye(3)])
def test_degenerate_input_gives_finite_points(k):
    solution = nonmetric_mds(k, 2, 300)
    assert solution.points.shape == (len(k), 2)
    assert np.isfinite(solution.points).all()
    assert np.isfinite(place_points(k.astype(np.float32), solution.points, solution.curve)).all()


def test_one_pair_at_the_largest_possible_kernel_value():
    k = squareform(pdist(blobs([30, 30])[0]))
    k[0, 1] = k[1, 0] = np.exp(16)
    solution = nonmetric_mds(k, 5, 300)
    assert np.isfinite(solution.points).all()
    assert solution.stress < 0.2


@pytest.mark.parametrize("n", [40, 400])
def test_classical_mds_recovers_euclidean_distances(n):
    distances = pdist(np.random.default_rng(0).normal(size=(n, 4)))
    found = pdist(classical_mds(squareform(distances).astype(np.float32), 6))
    np.testing.assert_allclose(found, distances, atol=2e-3)


def test_krylov_finds_the_largest_eigenvalues_not_the_largest_in_size():
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(500, 500)))[0]
    values = np.concatenate([[30, 20, 10], rng.uniform(-1, 1, 495), [-40, -50]])
    found, vectors = leading_eigenpairs((axes * values @ axes.T).astype("f4").__matmul__, 500, 5, 6)
    np.testing.assert_allclose(found[:3], [30, 20, 10], rtol=1e-3)
    np.testing.assert_allclose(np.abs(axes[:, :3].T @ vectors[:, :3]), np.eye(3), atol=1e-2)


def test_placed_points_lie_where_they_belong():
    points = np.random.default_rng(0).normal(size=(400, 3))
    k = np.exp(cdist(points, points[:300]) / 2).astype(np.float32)
    np.fill_diagonal(k, 0)
    solution = nonmetric_mds(k[:300], 3, 300)
    placed = place_points(k[300:], solution.points, solution.curve)
    found, true = cdist(placed, solution.points), cdist(points[300:], points[:300])
    assert np.corrcoef(found.ravel(), true.ravel())[0, 1] > 0.999
    scale = pdist(solution.points).mean() / pdist(points[:300]).mean()
    assert found.mean() / true.mean() == pytest.approx(scale, rel=0.01)


def test_disparities_are_the_isotonic_fit_of_the_distances():
    k = squareform(np.random.default_rng(0).integers(1, 200, 40 * 39 // 2).astype(float))
    solution = nonmetric_mds(k, 3, 300)
    _, groups, sizes = np.unique(squareform(k), return_inverse=True, return_counts=True)
    means = np.bincount(groups, pdist(solution.points)) / sizes
    fitted = isotonic_regression(means, weights=sizes).x / (1 - solution.stress**2)
    np.testing.assert_allclose(solution.curve[1], fitted, rtol=1e-3)
