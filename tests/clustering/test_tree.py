"""The tree of splits on made-up features, whose structure is known exactly."""

from dataclasses import replace

import numpy as np
import pytest

from scuddo.clustering.kmeans import parents_of
from scuddo.clustering.scores import adjusted_rand_index
from scuddo.clustering.tree.components import principal_components
from scuddo.clustering.tree.gap import gap_test
from scuddo.outputs.splits import Source, describe_splits
from tests.clustering.support import cloud, grown, jaccard


def types(sizes, distance=10):
    """Places of types that are all equally far apart, and each cell's type."""
    labels = np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    return np.eye(len(sizes))[labels] * distance / np.sqrt(2), labels


def batch_source(batches):
    return [Source("batch", "batch", batches)]


def curve(shape, along):
    turn = along * np.pi * (2 if shape == "ring" else 1.2)
    lines = {"even": 20 * along[:, None], "skewed": -5 * np.log(along[:, None])}
    return lines.get(shape, 8 * np.column_stack([np.cos(turn), np.sin(turn)]))


def test_the_level_means_what_it_says_for_the_best_cut_of_a_ring():
    """The test is neither lax nor blind: the best of 8 cuts passes about one time in twenty."""
    passed = 0
    for seed in range(80):
        along = np.random.default_rng([seed, 1]).random(48)
        cells = cloud(2 * curve("ring", along), seed)
        axes, sides = principal_components(cells).test, (along + np.arange(8)[:, None] / 16) % 1
        halves = ((np.flatnonzero(side < 0.5), np.flatnonzero(side >= 0.5)) for side in sides)
        passed += any(gap_test(cells, *each, axes).supported for each in halves)
    assert 1 <= passed <= 8


@pytest.mark.parametrize("shape", ["even", "skewed", "arch", "ring"])
def test_a_gradient_is_one_group_with_states_and_a_place_for_each_cell(shape):
    along = np.random.default_rng(1).random(300)
    tree = grown(cloud(curve(shape, along)))
    (found,) = tree.continua(np.zeros(len(tree.doublet)))
    assert (tree.group_count, found.is_ring, len(found.rows)) == (1, shape == "ring", 300)
    assert tree.assignments(tree.groups).state.any()
    if shape == "ring":
        ways = (np.exp(2j * np.pi * (found.positions + way * along)).mean() for way in (1, -1))
        assert max(map(abs, ways)) > 0.95
    else:
        assert abs(np.corrcoef(found.positions.argsort().argsort(), along)[0, 1]) > 0.9


def test_types_that_overlap_are_states_of_one_cluster_and_noise_has_none():
    places, labels = types([100] * 4, 3.5)
    tree = grown(cloud(places))
    assert tree.group_count == 1
    assert adjusted_rand_index(labels, tree.assignments(tree.groups).state) > 0.45
    trees = [grown(cloud(np.zeros((100, 0)), seed)) for seed in range(20)]
    assert sum(each.assignments(each.groups).state.any() for each in trees) <= 1


def test_depth_makes_no_group_even_if_it_has_two_modes():
    rng = np.random.default_rng(0)
    depth = np.exp(rng.normal(7 + 3 * (np.arange(200) % 2), 0.3))
    tree = grown(cloud(4 * np.log(depth)[:, None], depth=depth))
    assert (tree.group_count, tree.continua(np.zeros(len(tree.doublet)))) == (1, [])


def test_types_that_differ_in_depth_are_found_and_their_split_says_so():
    places, labels = types([100, 100], 14)
    depth = np.exp(np.random.default_rng(0).normal(8 + 1.3 * labels, 0.5))
    tree = grown(cloud(places, depth=depth))
    assert adjusted_rand_index(labels, tree.groups.cluster) == 1
    (split,) = describe_splits(tree.groups, ~tree.doublet, depth, batch_source(np.arange(200) % 3))
    assert (split["coincides_with"], split["supported"]) == ("depth", True)


def test_batches_make_groups_that_say_so_unless_they_are_corrected():
    places, labels = types([100, 100])
    batches = np.arange(200) % 2
    places = np.column_stack([places, 14 * batches])
    tree = grown(cloud(places))
    splits = describe_splits(tree.groups, ~tree.doublet, np.ones(200), batch_source(batches))
    assert [each["coincides_with"] for each in splits] == ["batch", "", ""]
    corrected = grown(cloud(places, batches=batches))
    assert adjusted_rand_index(labels, corrected.groups.subcluster) == 1


def test_families_are_clusters_and_their_types_subclusters():
    places, labels = types([30] * 9)
    cells = cloud(np.column_stack([places, 16 * np.eye(3)[labels % 3]]))
    tree = grown(cells)
    assert adjusted_rand_index(labels % 3, tree.groups.cluster) == 1
    assert adjusted_rand_index(labels, tree.groups.subcluster) == 1
    assert list(tree.groups.parents) == sorted(tree.groups.parents)
    capped = grown(cells, most=5)
    assert (capped.group_count, capped.groups.subcluster.max() + 1) == (9, 5)
    assert adjusted_rand_index(labels % 3, capped.groups.cluster) == 1
    assert grown(cells, most=2).groups.cluster.max() + 1 == 2


@pytest.mark.slow
def test_a_rare_type_is_found_on_any_threads():
    places, labels = types([400, 300, 8], 14)
    one, two = (grown(cloud(places), threads=threads) for threads in (1, 2))
    assert jaccard(labels == 2, one.groups.subcluster) == 1
    assert np.array_equal(*(each.assignments(each.groups).confidence for each in (one, two)))


def test_many_doublets_form_no_group():
    places, labels = types([150, 150, 40], 16)
    places[labels == 2] = (places[labels == 0][0] + places[labels == 1][0]) / 2
    tree = grown(cloud(places))
    assert tree.group_count == 2
    assert np.sum(tree.doublet != (labels == 2)) <= 2


def test_given_clusters_are_tested_and_held_out_labels_follow_a_real_gradient():
    places, labels = types([120, 60, 60])
    along = np.random.default_rng(0).normal(size=240)
    tree = grown(cloud(np.column_stack([places, 3 * along])))
    given = tree.test_clusters(np.where(labels == 0, along > 0, 2).astype(int))
    halves = np.unique(given.cluster[labels == 0])
    assert np.bincount(given.gap_group).tolist() == [1, 2]
    assert len(set(given.gap_group[halves])) == 1
    assert adjusted_rand_index(labels[labels > 0], given.subcluster[labels > 0]) == 1
    assigned = tree.assignments(given)
    for held_out in parents_of(assigned.state, given.subcluster)[assigned.held_out]:
        assert np.array_equal(held_out[labels > 0], given.subcluster[labels > 0])
        assert adjusted_rand_index(along[labels == 0] > 0, held_out[labels == 0]) > 0.4


def test_a_cells_held_out_label_does_not_follow_its_own_fold():
    places, labels = types([60, 60])
    cells = cloud(places)
    honest = cells.features(0)
    honest[0, :2] = 4 * places[labels != labels[0]][0]
    misled = replace(cells, source=lambda rows, f: cells.source(rows, f) if f else honest[rows])
    tree = grown(misled)
    found = tree.assignments(tree.groups)
    true = found.state[1:][labels[1:] == labels[0]][0]
    assert (found.held_out[:, 0] == true).tolist() == [True, False, False, False]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 3, 5, 9, 24])
@pytest.mark.parametrize("scale", [0, 1])
def test_very_few_cells_and_blank_features_are_one_group_that_can_be_cut(count, scale):
    noise = cloud(np.zeros((count, 0)), depth=np.full(count, 7.0 * scale))
    tree = grown(replace(noise, source=lambda rows, fold: scale * noise.source(rows, fold)))
    assert (tree.group_count, tree.assignments(tree.groups).confidence.tolist()) == (1, [1] * count)
    given = tree.test_clusters(np.arange(count) % 3)
    assert len(given.splits) == min(count, 3) - 1
    assert not given.gap_group.any()
    assert np.isfinite(tree.assignments(given).confidence).all()
    assert len(
        describe_splits(given, ~tree.doublet, noise.depth, batch_source(np.arange(count)))
    ) == len(given.splits)


def test_a_given_cluster_of_one_cell_casts_no_doubt_on_the_others():
    places, labels = types([30, 30, 30, 1])
    places[labels == 3] = places[labels < 3].mean(axis=0)
    given = grown(cloud(places)).test_clusters(labels)
    assert sorted(np.bincount(given.gap_group)) == [1, 1, 2]


def test_cutting_one_group_in_two_keeps_its_gap_to_another():
    """A piece has few cells, so its own test is weaker than that of the whole group."""
    checked = 0
    for seed in range(10):
        labels = np.repeat([0, 1], [60, 12])
        tree = grown(cloud(6.0 * labels[:, None], seed))
        if tree.group_count == 2:
            piece = (np.arange(72) >= 8) & (tree.groups.subcluster == 0)
            given = tree.test_clusters(np.where(tree.groups.subcluster == 1, 2, piece).astype(int))
            assert sorted(np.bincount(given.gap_group)) == [1, 2]
            checked += 1
    assert checked >= 5
