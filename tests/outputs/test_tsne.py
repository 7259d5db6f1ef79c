"""The report's t-SNE keeps neighbours as well as scikit-learn's."""

import numpy as np
import pytest
from sklearn.manifold import TSNE, trustworthiness

from scuddo.outputs.report.tsne import tsne


@pytest.mark.slow
def test_neighbours_are_kept_as_by_scikit_learn():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, 8)) + 3 * rng.normal(size=(5, 8))[np.arange(300) % 5]
    theirs = TSNE(max_iter=600, random_state=0).fit_transform(points)
    assert trustworthiness(points, tsne(points, 0)) > trustworthiness(points, theirs) - 0.01


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_copies_on_a_line_stay_together_at_any_scale(scale):
    kinds = np.arange(60) % 3
    places = tsne(np.column_stack([kinds * scale, np.zeros(60)]), 0)
    apart = np.linalg.norm(places - places[:, None], axis=2)
    assert apart[kinds == kinds[:, None]].max() < apart[kinds != kinds[:, None]].min()
