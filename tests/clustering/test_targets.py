"""Rare types, doublets and confidence on real cells, and many types on simulated ones."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from scuddo.clustering.scores import adjusted_rand_index, contingency
from tests.clustering.support import DOUBLET, jaccard, real, simulated, without_k

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lee(data):
    return real(data / "lee2019")


@pytest.fixture(scope="module")
def ramani(data):
    return real(data / "ramani2017")


def test_rare_real_types_are_subclusters(lee, ramani):
    """Two cells labelled ODC lie among the neurons, so a draw of either type may fall short."""
    cases = [(lee, label) for label in np.unique(lee.labels)] + [(ramani, "K562")]
    scores = []
    for seed, (whole, label) in enumerate(cases + cases[:3]):
        sample = whole.cut(label, 6 + seed % 3, np.random.default_rng(seed))
        scores.append(jaccard(sample.labels == label, sample.tree().groups.subcluster))
    assert sum(score >= 0.8 for score in scores) >= 6, scores


def test_gradients_between_real_types_are_not_split(lee):
    rng, types = np.random.default_rng(0), ("Astro", "ODC", "Sst")
    samples = (lee.gradient(shape, types, 60, rng) for shape in ["line", "arch", "ring"] * 3)
    assert sum(each.tree().group_count > 1 for each in samples) <= 1


def test_the_clusters_are_the_real_types_at_any_depth(lee, ramani):
    rng = np.random.default_rng(0)
    uneven = lee.thinned(np.exp(rng.uniform(*np.log([1000, 150_000]), len(lee.cells))), rng)
    for sample in (lee, uneven, ramani):
        assert adjusted_rand_index(sample.labels, sample.tree().groups.cluster) >= 0.95


def test_doublets_of_real_types_are_marked_and_form_no_group(lee):
    sample = lee.with_doublets(17, np.random.default_rng(0))
    tree, doublet = sample.tree(), sample.labels == DOUBLET
    assert roc_auc_score(doublet, tree.doublet_score) >= 0.95
    assert tree.doublet[~doublet].mean() <= 0.02
    assert tree.doublet[doublet].mean() >= 0.7
    assert tree.groups.cluster.max() + 1 == 4


def test_types_that_overlap_are_states_and_confidence_is_a_chance(lee):
    sample = lee.thinned(1000, np.random.default_rng(0))
    tree, truth = sample.tree(), np.unique(sample.labels, return_inverse=True)[1]
    state = tree.assignments(tree.groups).state
    assert adjusted_rand_index(truth, state) >= 0.7
    given = tree.test_clusters(state)
    right = contingency(given.cluster, truth).argmax(axis=1)[given.cluster] == truth
    confidence = tree.assignments(given).confidence
    assert abs(confidence.mean() - right.mean()) <= 0.07
    assert roc_auc_score(right, confidence) >= 0.8


def test_24_flat_types():
    sample = simulated(cells=480, types=24, depth=4000, difference=0.15, chromosomes="1,2,3,4,5,6")
    assert adjusted_rand_index(sample.labels, without_k(sample.fused())[1].cluster) >= 0.95


def test_40_types_in_5_families():
    shares = {"types": 40, "families": 5, "rare": 0.002, "common": 0.15}
    sample = simulated(cells=2000, depth=3000, difference=0.15, chromosomes="1,2,3,4,5", **shares)
    assert adjusted_rand_index(sample.labels, sample.tree().groups.subcluster) >= 0.95


def test_one_type_stays_one_and_its_halves_are_not_supported():
    whole, supported = 0, 0
    for seed in range(12):
        wide = {"depth": 2500, "depth_spread": 1.0, "noise": 0.8, "chromosomes": "1,2,3,4"}
        sample = simulated(cells=120, types=1, seed=seed, **wide)
        tree = sample.tree()
        whole += tree.group_count == 1
        decay = sample.fused().features.decay[:, 0]
        supported += tree.test_clusters((decay > np.median(decay)).astype(int)).gap_group.any()
    assert whole >= 11
    assert supported <= 1
