"""The clusters of a run without k, on made-up features whose structure is known exactly."""

import numpy as np
import pytest

from scuddo.clustering.best import best_partition
from scuddo.clustering.scores import adjusted_rand_index
from tests.clustering.support import cloud, grown, jaccard
from tests.clustering.test_tree import curve, types


def best(places, seed=0, max_groups=None):
    cells = cloud(places, seed)
    tree = grown(cells, max_groups)
    columns = sum(cells.features(fold) for fold in range(4))[:, :20] / 2
    return tree, best_partition(tree, columns.astype(float), None, max_groups, 0)


def test_types_that_overlap_are_clusters_without_a_gap():
    places, labels = types([100] * 4, 3.5)
    tree, chosen = best(places)
    assert tree.group_count == 1
    assert adjusted_rand_index(labels, chosen.groups.cluster) > 0.65
    assert not chosen.groups.gap_group.any()


def test_one_type_stands_apart_and_two_overlap():
    labels = np.arange(300) % 3
    tree, chosen = best(np.array([[-2, 0], [2, 0], [0, 5.5]])[labels])
    assert tree.group_count == 2
    assert adjusted_rand_index(labels, chosen.groups.cluster) > 0.85
    assert sorted(np.bincount(chosen.groups.gap_group)) == [1, 2]


def test_the_states_of_well_separated_types_are_no_clusters():
    places, labels = types([150, 150, 8], 16)
    along = np.random.default_rng(0).uniform(-6, 6, len(labels))
    tree, chosen = best(np.column_stack([places, along * (labels < 2)]))
    assert tree.states.max() + 1 > 3
    assert adjusted_rand_index(labels, chosen.groups.cluster) == 1
    assert jaccard(labels == 2, chosen.groups.cluster) == 1


def test_noise_is_one_cluster():
    partitions = [best(np.zeros((100, 0)), seed)[1] for seed in range(20)]
    assert sum(chosen.groups.cluster.any() for chosen in partitions) <= 1


@pytest.mark.slow
def test_the_slices_of_a_gradient_are_not_supported():
    sliced = supported = 0
    for seed, shape in enumerate(["even", "arch", "ring"] * 7):
        groups = best(curve(shape, np.random.default_rng(seed).random(150)), seed)[1].groups
        sliced += groups.cluster.any()
        supported += any(split.test.supported for split in groups.splits)
    assert sliced == 21
    assert supported <= 2


def test_the_ceiling_bounds_the_clusters_that_come_from_states():
    places, _ = types([100] * 4, 3.5)
    chosen = best(places, max_groups=2)[1]
    assert (chosen.groups.subcluster.max() + 1, chosen.group_count) == (2, 4)
