"""Accuracy on real, labelled cells: no QC, and k the number of labels."""

from functools import cache

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, roc_auc_score

import scuddo
from scuddo._compute.parallel import single_threaded
from scuddo._settings import parse_settings
from scuddo.clustering.partition import Clusterer
from scuddo.clustering.refit import refined_clusters
from scuddo.embedding.refined.method import embed_contacts
from scuddo.outputs.ownership import WORK
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation
from scuddo.stages import cluster
from scuddo.store.contacts import Chunk, Contacts
from scuddo.store.quality import load_quality

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("clusters_only")]

LABELS = {"li2019": 3, "ramani2017": 4, "ramani2017_shallow": 2, "lee2019": 4, "lee2019_thinned": 4}
FINE = {"zhou2024_chr1": 3, "nagano2017": 4}
REFINED = parse_settings({"method": "refined", "threads": 1})


@pytest.fixture(scope="module")
def real(data, tmp_path_factory):
    """Runs a set once for each choice of options, reusing whatever its last run left."""
    folder = tmp_path_factory.mktemp("real")

    def run(name, **options):
        return once(name, frozenset(({"seed": 0, "resamples": 2} | options).items()))

    @cache
    def once(name, options):
        files = {"input": data / name / "cells.scool", "metadata": data / name / "cells.tsv"}
        if name == "li2019":
            files = {"input": data / name / "cells", "metadata": data / name / "Li2019_Summary.txt"}
            files |= {"genome": "mm9", "label_column": "cell_type"}
        elif name == "nagano2017":
            files |= {"input": data / name / "cells", "genome": "mm9"}
        elif name == "zhou2024_chr1":
            files |= {"input": data / name / "cells.pairs.gz"}
        fixed = {"k": (LABELS | FINE)[name], "no_qc": True, "no_report": True, "resume": True}
        return scuddo.run(outdir=folder / name, threads=1, **(files | fixed | dict(options)))

    run.folder = folder
    return run


def stored(real, name):
    """A set's kept cells as a run stored them: the layout, each cell's contacts, and the labels."""
    # No other test asks for this run, so the work folder is its own.
    table = real(name, method="refined", dimensions=20).cells
    work = real.folder / name / WORK
    quality, cells = load_quality(work / "qc" / "qc.npz"), {}
    for chunk in map(Chunk, (work / "ingest").glob("contacts_*.npz")):
        for place, row in zip(*quality.in_chunk(chunk), strict=True):
            cells[place] = chunk.read(np.array([row]), quality.stored)
    labels = (table.set_index("cell") if "cell" in table else table).label[quality.kept]
    return quality.stored, [cells[place] for place in sorted(cells)], labels.to_numpy()


def refined_ari(layout, cells, labels):
    """What a run with k gives, without the files."""
    lengths, pixels = [cell.lengths for cell in cells], [cell.pixels for cell in cells]
    fused = embed_contacts(Contacts(layout, np.vstack(lengths), np.concatenate(pixels)), REFINED)
    k = len(set(labels))
    start = Clusterer(fused.coordinates.astype(float), k, REFINED)(k).labels
    with single_threaded():
        tested = cluster.tested_clusters(fused.features, fused.depth, None, REFINED)
    given = fused.coordinates, fused.features, fused.depth, None, REFINED
    found = refined_clusters(start, tested, *given)
    return adjusted_rand_score(labels, found)


# On zhou2024_chr1, the mean itself moves between 0.67 and 0.71 with the draws.
@pytest.mark.parametrize(("name", "least"), [("zhou2024_chr1", 0.62), ("nagano2017", 0.65)])
def test_mean_ari_over_ten_subsamples_of_pairs(real, name, least):
    layout, cells, labels = stored(real, name)
    draws = (np.random.default_rng(seed).permutation(len(cells)) for seed in range(10))
    subsets = [np.sort(rows[: len(cells) * 9 // 10]) for rows in draws]
    scores = [refined_ari(layout, [cells[n] for n in rows], labels[rows]) for rows in subsets]
    assert np.mean(scores) >= least


@pytest.mark.parametrize(("contacts", "least"), [(1000, 0.70), (500, 0.40)])
def test_mean_ari_over_three_thinnings(real, contacts, least):
    layout, cells, labels = stored(real, "lee2019")

    def thinned(cell, rng):
        pixels = cell.pixels.copy()
        chance = contacts / pixels["count"][pixels["row"] != pixels["col"]].sum()
        pixels["count"] = rng.binomial(pixels["count"].astype(int), chance)
        return Contacts(layout, cell.lengths, pixels)

    draws = map(np.random.default_rng, range(3))
    scores = [refined_ari(layout, [thinned(cell, rng) for cell in cells], labels) for rng in draws]
    assert np.mean(scores) >= least


@pytest.mark.parametrize(("differ", "least"), [("near", 0.8), ("far", 0.5), ("decay", 0.8)])
def test_simulated_types_that_differ_at_one_scale_alone(differ, least):
    given = {"depth": 6000, "chromosomes": "chr1,chr2,chr3,chr4", "difference": 0.3}

    def score(seed):
        nuclei = Nuclei(Simulation(format="pairs", cells=90, differ=differ, seed=seed, **given))
        cells = [nuclei.binned(cell, 10_000) for cell in range(90)]
        return refined_ari(nuclei.layout.at(10_000), cells, nuclei.design.kinds)

    assert np.mean([score(seed) for seed in range(3)]) >= least


def test_the_noise_of_many_shallow_tracks_does_not_drown_a_difference_in_decay():
    given = {"depth": 600, "chromosomes": "12,13,14,15,16,17,18,19", "difference": 0.1, "types": 4}
    nuclei = Nuclei(Simulation(format="pairs", cells=1000, differ="decay", **given))
    cells = [nuclei.binned(cell, 10_000) for cell in range(1000)]
    assert refined_ari(nuclei.layout.at(10_000), cells, nuclei.design.kinds) >= 0.6


def mean_ari(real, name, **options):
    runs = (real(name, seed=seed, **options) for seed in range(3))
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
        exact = real(name, method=method).metrics
        # One draw of landmarks moves the published method by up to 0.1.
        for seed in range(2 if method == "scuddo" else 1):
            few = exact["cells"] // 3
            third = real(name, method=method, landmarks=few, seed=seed).metrics
            assert (third["exact"], third["landmarks"]) == (False, few)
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
    cells = real(name, method=method, resamples=20).cells
    wrong = cells.label != cells.groupby("cluster").label.transform(lambda own: own.mode()[0])
    assert roc_auc_score(wrong, -cells.stability) > 0.7


def test_harmony_mixes_real_batches_and_keeps_the_types(real):
    metrics = real("lee2019", method="refined", batch_column="batch").metrics
    assert metrics["batch"]["mixing"] > metrics["batch"]["mixing_before"]
    assert metrics["ari"] > 0.95
