"""The mixture that refits the refined method's clusters."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from scuddo._genome.folds import FOLDS
from scuddo._settings import parse_settings
from scuddo.clustering.batches import harmonise, james_stein_share
from scuddo.clustering.kmeans import centroids
from scuddo.clustering.refit import refined_clusters
from scuddo.embedding.refined.features import Features

KINDS = np.arange(150) % 3


def cells(in_tracks=6.0, in_profile=0.0):
    """The tracks' axes and the profile's, of three types that lie so far apart."""
    rng = np.random.default_rng(0)
    axes, decay = rng.normal(size=(150, 20)), rng.normal(size=(150, 5))
    axes[:, :3] += in_tracks * np.eye(3)[KINDS]
    decay[:, :3] += in_profile * np.eye(3)[KINDS]
    return axes, decay


def clusters(start, axes, decay, tested=None, batches=None, **settings):
    features = Features([axes] * FOLDS, [axes] * FOLDS, axes, decay, np.zeros((150, 2)))
    # V shows no more than the start does.
    given = np.eye(3)[start], features, np.full(150, 1000), batches
    tested = 0 * start if tested is None else tested
    return refined_clusters(start, tested, *given, parse_settings({"method": "refined"} | settings))


def spoilt():
    return np.where(np.arange(150) < 50, np.random.default_rng(0).integers(3, size=150), KINDS)


@pytest.mark.parametrize("apart", [(6, 0), (0, 6)])
def test_wrong_cells_are_mended_from_tracks_or_profile(apart):
    assert adjusted_rand_score(KINDS, clusters(spoilt(), *cells(*apart))) > 0.95


def test_batches_of_unlike_make_up_are_a_term_of_the_mixture():
    axes, decay = cells()
    batches = (np.random.default_rng(1).random(150) < np.array([0.2, 0.5, 0.8])[KINDS]).astype(int)
    axes[:, :3] += np.outer(batches, [9, -9, 0])
    assert adjusted_rand_score(KINDS, clusters(spoilt(), axes, decay, batches=batches)) > 0.95
    assert adjusted_rand_score(KINDS, clusters(spoilt(), axes, decay)) < 0.7


def test_tested_clusters_are_taken_if_they_are_k_and_none_is_a_handful():
    thirds, handful = np.arange(150) // 50, np.where(np.arange(150) < 5, 2, KINDS % 2)
    assert clusters(KINDS, *cells(), thirds).tolist() == thirds.tolist()
    for tested in (handful, thirds % 2):
        assert clusters(KINDS, *cells(), tested).tolist() == KINDS.tolist()
    assert clusters(thirds, *cells(), KINDS, clusterer="leiden").tolist() == thirds.tolist()


def test_cells_that_are_all_alike_keep_their_clusters():
    assert clusters(KINDS, np.zeros((150, 20)), np.zeros((150, 2))).tolist() == KINDS.tolist()


def test_batches_are_corrected_as_far_as_they_differ():
    rng, batches, moved = np.random.default_rng(0), np.arange(60) % 3, []
    settings = parse_settings({"method": "refined", "threads": 1})
    for _ in range(10):
        points = rng.normal(size=(60, 10))
        moved.append(np.square(harmonise(points, batches, settings) - points).mean())
    # The batches' means alone would move the cells by 2 / 60.
    assert np.mean(moved) < 0.2 * 2 / 60
    points[:, 0] += 6 * batches
    means = centroids(points, batches)
    assert james_stein_share(means - points.mean(axis=0), points - means[batches], batches) > 0.95
