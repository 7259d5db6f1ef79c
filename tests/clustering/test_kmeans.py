"""What scikit-learn's k-means and scores must do for us."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from scuddo._compute.parallel import thread_map
from scuddo.clustering.kmeans import kmeans
from scuddo.clustering.scores import silhouettes


def test_labels_are_the_same_on_any_number_of_threads():
    points = np.random.default_rng(0).normal(size=(1500, 4))
    alone = kmeans(points, 7, 1, 2)
    with threadpool_limits(4):
        assert np.array_equal(kmeans(points, 7, 1, 2), alone)
    for labels in thread_map(lambda _: kmeans(points, 7, 1, 2), range(4), 4):
        assert np.array_equal(labels, alone)


@pytest.mark.filterwarnings("error")
def test_fewer_distinct_points_than_clusters():
    assert kmeans(np.array([[1.0, 0], [2, 0], [2, 0]]), 3, 0).tolist() == [1, 0, 0]


def test_one_cluster_and_single_cells_have_no_silhouette():
    assert silhouettes(np.eye(3), [np.zeros(3, int), np.arange(3)]) == [0, 0]
