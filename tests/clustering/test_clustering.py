"""The graph, the spectral step, k-means and the scores, against stock implementations."""

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.spatial.distance import cdist
from sklearn import metrics
from sklearn.cluster import KMeans

from scuddo._settings import parse_settings
from scuddo.clustering import scores
from scuddo.clustering.graph import nearest, nearest_of, shared_neighbour_graph
from scuddo.clustering.kmeans import centroids, kmeans
from scuddo.clustering.partition import Clusterer, neighbour_count, neighbour_graph, reassign
from scuddo.clustering.spectral import spectrum
from tests import reference
from tests.helpers import blobs

PAPER = parse_settings({})


def test_nearest_is_exact_across_tiles_and_threads():
    points = np.random.default_rng(0).normal(size=(4500, 6))
    among = np.arange(0, 4500, 3)
    distances = cdist(points, points[among])
    distances[among, np.arange(len(among))] = np.inf
    assert np.array_equal(nearest(points, among, 4, threads=2), distances.argsort(axis=1)[:, :4])


def test_nearest_tells_apart_what_single_precision_cannot():
    rng = np.random.default_rng(0)
    points = 1e2 * np.eye(3)[np.arange(300) % 3] + 1e-3 * rng.normal(size=(300, 3))
    expected = cdist(points, points).argsort(axis=1)[:, 1:5]
    assert np.array_equal(nearest(points, np.arange(300), 4), expected)


@pytest.mark.parametrize("reach", [0, 5, 40])
def test_neighbours_in_a_subset_follow_from_those_among_all(reach):
    points, among = np.random.default_rng(0).normal(size=(200, 4)), np.arange(0, 200, 2)
    ranked = nearest(points, np.arange(200), 40)[:, :reach]
    assert np.array_equal(nearest_of(points, ranked, among, 4), nearest(points, among, 4))


def test_equal_points_are_never_their_own_neighbours():
    found = nearest(np.ones((9, 2)), np.arange(9), 3)
    assert not (found == np.arange(9)[:, None]).any()


def test_the_graph_is_the_papers():
    points = blobs([40, 40], spread=2)[0] / 5
    assert neighbour_count(80, PAPER) == 5
    assert neighbour_count(620, PAPER) == 7
    np.testing.assert_allclose(neighbour_graph(points, PAPER).toarray(), reference.graph(points, 5))


def test_shared_neighbour_weights_are_cubed_jaccard_indices():
    found = nearest(blobs([30])[0], np.arange(30), 5)
    hoods = [{i, *row} for i, row in enumerate(found)]
    expected = np.zeros((30, 30))
    for i, row in enumerate(found):
        for j in row:
            jaccard = len(hoods[i] & hoods[j]) / len(hoods[i] | hoods[j])
            expected[i, j] = expected[j, i] = jaccard**3
    np.testing.assert_allclose(shared_neighbour_graph(found).toarray(), expected)


@pytest.mark.parametrize(("sizes", "spread"), [([60, 50], 4), ([300, 250], 4), ([300, 250, 40], 1)])
def test_eigenpairs_equal_the_dense_solution(sizes, spread):
    graph = neighbour_graph(blobs(sizes, spread)[0] / 10, PAPER)
    values, vectors = reference.shi_malik(graph.toarray(), 6)
    solved = spectrum(graph, 6)
    assert solved.piece_count == (3 if spread == 1 else 1)
    np.testing.assert_allclose(solved.values, values, atol=1e-8)
    assert subspace_angles(solved.vectors, vectors).max() < 1e-4


@pytest.mark.parametrize("clusterer", ["kmeans", "leiden"])
def test_more_pieces_than_k_are_joined_by_where_they_lie(clusterer):
    points, piece = blobs([40, 20, 40, 20], spread=0.2)
    points[piece >= 2] += 50
    found = Clusterer(points, 2, parse_settings({"clusterer": clusterer}))
    assert found.spectrum.piece_count == 4
    assert metrics.adjusted_rand_score(piece >= 2, found(2).labels) == 1


@pytest.mark.parametrize("k", [3, 5, 8])
def test_leiden_gives_the_k_that_was_asked_for(k):
    points, truth = blobs([70, 60, 50], spread=1.5)
    labels = Clusterer(points / 10, k, parse_settings({"clusterer": "leiden"}))(k).labels
    assert len(set(labels)) == k
    assert metrics.homogeneity_score(truth, labels) > 0.9


@pytest.mark.parametrize("k", [1, 3, 10])
def test_kmeans_is_as_tight_as_scikit_learns(k):
    points = blobs([200, 100, 50, 10], spread=2)[0]
    labels = kmeans(points, k, seed=0)
    inertia = np.square(points - centroids(points, labels)[labels]).sum()
    assert inertia <= 1.01 * KMeans(k, n_init=10, random_state=0).fit(points).inertia_
    assert list(np.bincount(labels)) == sorted(np.bincount(labels), reverse=True)


def test_reassign_mends_stray_labels_and_keeps_a_rare_cluster_small():
    points, truth = blobs([2000, 20], spread=1)
    labels = truth.copy()
    labels[[0, -1]] = 1, 0
    assert np.array_equal(reassign(points / 10, labels), truth)


@pytest.mark.parametrize(("first", "second"), [(3, 4), (1, 4), (1, 1), (200, 2)])
def test_scores_equal_scikit_learns(first, second):
    rng = np.random.default_rng(0)
    a = rng.integers(first, size=200)
    b = np.where(rng.random(200) < 0.6, a % second, rng.integers(second, size=200))
    assert scores.adjusted_rand_index(a, b) == pytest.approx(metrics.adjusted_rand_score(a, b))
    nmi = metrics.normalized_mutual_info_score(a, b, average_method="geometric")
    assert scores.normalised_mutual_information(a, b) == pytest.approx(nmi)


def test_silhouette_equals_scikit_learns():
    points, labels = blobs([50, 30, 1], spread=3)
    assert scores.silhouettes(points, [labels]) == pytest.approx(
        [metrics.silhouette_score(points, labels)]
    )
