"""What the tree of splits finds without k, on real cells and on simulated ones.

python -m benchmarks.groups real ../shared/data
python -m benchmarks.groups simulated
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.measure import print_table
from scuddo.clustering.scores import adjusted_rand_index, contingency
from scuddo.stages.cluster import tree_cells
from tests.clustering.support import DOUBLET, SETTINGS, grown, jaccard, real, simulated

_DRAWS = 3
_TISSUES: dict[str, dict[str, float]] = {
    "24 flat types": {"cells": 10_000, "types": 24},
    "40 types in 5 families": {
        "cells": 6000,
        "types": 40,
        "families": 5,
        "rare": 0.002,
        "common": 0.15,
    },
}


def _real(data: Path) -> Iterator[tuple[str, str]]:
    lee, ramani = real(data / "lee2019"), real(data / "ramani2017")
    for name, sample in (("lee2019", lee), ("ramani2017", ramani)):
        ari = adjusted_rand_index(sample.labels, sample.tree().groups.cluster)
        yield f"`{name}`: ARI of `cluster`", f"{ari:.2f}"
    scores: dict[str, list[str]] = {}

    def note(case: str, score: float) -> None:
        scores.setdefault(case, []).append(f"{score:.2f}")

    rare = [(lee, label, 6) for label in np.unique(lee.labels)] + [(ramani, "K562", 8)]
    for seed in range(_DRAWS):
        for whole, label, count in rare:
            sample = whole.cut(label, count, np.random.default_rng(seed))
            found = sample.tree().groups.subcluster
            note(f"{count} {label} cells: Jaccard", jaccard(sample.labels == label, found))
        rng = np.random.default_rng(seed)
        sample = lee.thinned(np.exp(rng.uniform(np.log(1e3), np.log(15e4), len(lee.cells))), rng)
        note("uneven depth: ARI", adjusted_rand_index(sample.labels, sample.tree().groups.cluster))
        sample = lee.with_doublets(17, np.random.default_rng(seed))
        tree, doublet = sample.tree(), sample.labels == DOUBLET
        note("doublets: AUROC", roc_auc_score(doublet, tree.doublet_score))
        note("doublets: share marked", tree.doublet[doublet].mean())
        note("single cells: share marked", tree.doublet[~doublet].mean())
        groups = lee.thinned(2000, np.random.default_rng(seed)).tree().groups
        truth = np.unique(lee.labels, return_inverse=True)[1]
        wrong = contingency(groups.cluster, truth).argmax(axis=1)[groups.cluster] != truth
        note("wrong cells at 2,000 contacts: AUROC", roc_auc_score(wrong, -groups.confidence))
    yield from ((case, ", ".join(own)) for case, own in scores.items())


def _simulated() -> Iterator[tuple[object, ...]]:
    for name, options in _TISSUES.items():
        sample = simulated(**options)
        rows = np.arange(len(sample.cells))
        cells = tree_cells(sample.features(), rows, sample.depth, None, SETTINGS)
        started = time.process_time()
        groups = grown(cells).groups
        seconds = time.process_time() - started
        counts = groups.cluster.max() + 1, groups.subcluster.max() + 1
        ari = adjusted_rand_index(sample.labels, groups.subcluster)
        yield name, f"{len(rows):,}", *counts, f"{ari:.3f}", f"{seconds:.0f}"


if __name__ == "__main__":
    if sys.argv[1] == "real":
        print_table("Real cells, without k", ["case", "each draw"], _real(Path(sys.argv[2])))
    else:
        header = ["tissue", "cells", "clusters", "subclusters", "ARI", "CPU seconds"]
        print_table("Simulated cells, without k", header, _simulated())
