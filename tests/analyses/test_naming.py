"""Names from known markers."""

from dataclasses import fields

import numpy as np

from scuddo.analyses.names.matching import match_types, suggest
from scuddo.biology.moments import Contrast


def test_a_negative_marker_decides_between_types_that_share_their_markers():
    score = np.linspace(-5, 5, 1000)
    known = {"feature": np.arange(1000), "score": score, "log2_fold_change": score}
    known["q_value"] = np.where(score > 4, 0.001, 1)
    tested = Contrast(**{each.name: known.get(each.name, score) for each in fields(Contrast)})
    types = dict.fromkeys("AB", np.arange(995, 999))
    assert suggest(match_types(tested, types)) is None
    assert suggest(match_types(tested, types, {"A": np.array([999])})) == "B"
    assert suggest(match_types(tested, types, {"A": np.array([0]), "B": np.array([700])})) == "A"
