"""Accuracy on real, labelled cells: no QC, and k the number of labels."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import scuddo

LABELS = {"li2019": 3, "ramani2017": 4, "ramani2017_shallow": 2, "lee2019": 4, "lee2019_thinned": 4}


@pytest.fixture(scope="module")
def real(data, tmp_path_factory):
    """Runs a set, reusing whatever the last run of that set left."""
    folder = tmp_path_factory.mktemp("real")

    def run(name, **options):
        files = {"input": data / name / "cells.scool", "metadata": data / name / "cells.tsv"}
        if name == "li2019":
            files = {"input": data / name / "cells", "metadata": data / name / "Li2019_Summary.txt"}
            files |= {"genome": "mm9", "label_column": "cell_type"}
        fixed = {"k": LABELS[name], "no_qc": True, "no_report": True, "resume": True}
        return scuddo.run(outdir=folder / name, **(files | fixed | options))

    return run


def mean_ari(real, name, **options):
    runs = (real(name, seed=seed, resamples=2, **options) for seed in range(3))
    return np.mean([each.metrics["ari"] for each in runs])


@pytest.mark.parametrize(
    ("method", "name", "least"),
    [
        ("scuddo", "li2019", 0.35),
        ("scuddo", "ramani2017", 0.65),
        ("scuddo", "lee2019", 0.95),
        ("refined", "li2019", 0.45),
        ("refined", "ramani2017", 0.93),
        ("refined", "ramani2017_shallow", 0.98),
        ("refined", "lee2019", 0.97),  # Two cells labelled ODC look like Sst in every band.
        ("refined", "lee2019_thinned", 0.90),
    ],
)
def test_mean_ari_over_three_seeds(real, method, name, least):
    assert mean_ari(real, name, method=method) >= least


@pytest.mark.parametrize("method", ["scuddo", "refined"])
def test_a_third_as_landmarks_costs_little(real, method):
    losses = []
    for name in LABELS:
        exact = real(name, method=method, resamples=2).metrics
        third = real(name, method=method, resamples=2, landmarks=exact["cells"] // 3).metrics
        assert (third["exact"], third["landmarks"]) == (False, exact["cells"] // 3)
        losses.append(exact["ari"] - third["ari"])
    assert np.mean(losses) < 0.05


def test_the_chosen_k_is_nearly_as_good_as_the_true_one(real):
    losses = [
        real(name, method="refined").metrics["ari"]
        - real(name, method="refined", k=None).metrics["ari"]
        for name in LABELS
    ]
    assert sum(loss <= 0.1 for loss in losses) >= 4


@pytest.mark.parametrize(
    ("method", "name"), [("refined", "lee2019_thinned"), ("scuddo", "ramani2017_shallow")]
)
def test_low_stability_goes_with_wrong_labels(real, method, name):
    cells = real(name, method=method).cells
    wrong = cells.label != cells.groupby("cluster").label.transform(lambda own: own.mode()[0])
    assert roc_auc_score(wrong, -cells.stability) > 0.7


def test_harmony_mixes_real_batches_and_keeps_the_types(real):
    metrics = real("lee2019", method="refined", batch_column="batch").metrics
    assert metrics["batch"]["mixing"] > metrics["batch"]["mixing_before"]
    assert metrics["ari"] > 0.95
