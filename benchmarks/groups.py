"""What the tree of splits finds without k, as rates over seeds.

uv run python -m benchmarks.groups [--seeds 40] [--first-seed 0] [TABLE ...]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

import scuddo
from benchmarks.datasets import DATA, THINNED, data_set
from benchmarks.in_memory import clusters
from scuddo.clustering.scores import adjusted_rand_index, contingency
from scuddo.outputs.formats.coolers import write_scool
from scuddo.stages.cluster import tree_cells
from tests.clustering.support import DOUBLET, SETTINGS, SHAPES, grown, jaccard, real, simulated

Rows = Iterator[tuple[object, ...]]
_TYPES = ("Astro", "ODC", "Sst", "MG")
_TISSUES: dict[str, dict[str, float]] = {
    "24 flat types": {"cells": 2400, "types": 24},
    "40 types in 5 families": {
        "cells": 6000,
        "types": 40,
        "families": 5,
        "rare": 0.002,
        "common": 0.15,
    },
    "100 types": {"cells": 20_000, "types": 100, "depth": 5000, "difference": 0.15},
}


@cache
def _real(name: str) -> Any:
    return real(DATA / name)


def _rate(found: list[Any]) -> str:
    return f"{sum(map(bool, found))} of {len(found)}"


def _gradients(seeds: range, sizes: list[int]) -> Rows:
    """Draws with a supported split: maps, shape, and a column for each number of cells"""
    sources = {
        "`lee2019`": (_real("lee2019"), _TYPES),
        "simulated": (simulated(cells=80, types=4, depth=100_000, difference=0.15), "0123"),
    }
    for name, (source, labels) in sources.items():
        for number, shape in enumerate(SHAPES):
            rates = []
            for size in sizes:
                rngs = (np.random.default_rng([seed, size, number]) for seed in seeds)
                samples = (source.gradient(shape, labels, size, rng) for rng in rngs)
                rates.append(_rate([each.tree().found > 1 for each in samples]))
            yield name, shape, *rates


def _noise(seeds: range, sizes: list[int]) -> Rows:
    """One type with sampling noise and wide depth: cells, several states, a marker with k = 2"""
    for size in sizes:
        states, markers = [], []
        for seed in seeds:
            rng = np.random.default_rng([seed, size])
            sample = _real("lee2019").gradient("one type", _TYPES, size, rng, 5000, 1)
            tree = sample.tree()
            states.append(tree.assignments(tree.groups).state.any())
            with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
                cells = ((f"cell_{n}", cell) for n, cell in enumerate(sample.cells))
                path, out = write_scool(Path(folder, "a.scool"), sample.layout, cells), Path(folder)
                options: dict[str, Any] = {"no_qc": True, "no_report": True, "threads": 1}
                scuddo.run(path, method="refined", k=2, outdir=out / "out", **options)
                markers.append((out / "out/markers.bedpe").read_text().splitlines()[1:])
        yield size, _rate(states), _rate(markers)


def _levels(seeds: range, _: list[int]) -> Rows:
    """Mean ARI over subsamples or thinnings: set, cluster, subcluster, state, the best"""
    for name in ("ramani2017", "lee2019", "lee2019_1000", "zhou2024_chr1", "li2019"):
        scores = []
        with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
            work, cells = Path(folder), data_set(DATA, "lee2019" if name in THINNED else name)
            for seed in seeds:
                if name in THINNED:
                    options = cells.thinned(name, seed, work).options(work)
                else:
                    options = cells.options(work, cells.subsample(seed))
                found = scuddo.run(**options, method="refined", threads=1).metrics
                scores.append([found[key] for key in ("ari", "subcluster_ari", "state_ari")])
        means = *np.mean(scores, axis=0), np.max(scores, axis=1).mean()
        yield f"`{name}`", *(f"{mean:.2f}" for mean in means)


def _rare(seeds: range, _: list[int]) -> Rows:
    """Six to eight real cells of a type: type, draws with a Jaccard index of 0.8"""
    for name, label in [*(("lee2019", label) for label in _TYPES), ("ramani2017", "K562")]:
        found = []
        for seed in seeds:
            sample = _real(name).cut(label, 6 + seed % 3, np.random.default_rng(seed))
            found.append(jaccard(sample.labels == label, sample.tree().groups.subcluster) >= 0.8)
        yield label, _rate(found)


def _doublets(seeds: range, _: list[int]) -> Rows:
    """`lee2019` with 9% doublets: AUROC, doublets marked, single cells marked"""
    scores = []
    for seed in seeds:
        sample = _real("lee2019").with_doublets(17, np.random.default_rng(seed))
        tree, doublet = sample.tree(), sample.labels == DOUBLET
        marked = tree.doublet[doublet].mean(), tree.doublet[~doublet].mean()
        scores.append([roc_auc_score(doublet, tree.doublet_score), *marked])
    yield tuple(f"{mean:.3f}" for mean in np.mean(scores, axis=0))


def _confidence(seeds: range, _: list[int]) -> Rows:
    """`lee2019`, thinned, k = 4: contacts, and confidence / share right in each fifth of cells"""
    truth = np.unique(_real("lee2019").labels, return_inverse=True)[1]
    for depth in (500, 1000, 2000):
        pairs = []
        for seed in seeds:
            fused = _real("lee2019").thinned(depth, np.random.default_rng(seed)).fused()
            rows = np.arange(len(truth))
            tree = grown(tree_cells(fused.features, rows, fused.depth, None, SETTINGS))
            groups = tree.around(clusters(fused, 4, SETTINGS))
            right = contingency(groups.cluster, truth).argmax(axis=1)[groups.cluster] == truth
            pairs.append(np.column_stack([tree.assignments(groups).confidence, right]))
        cells = np.vstack(pairs)
        fifths = np.array_split(cells[cells[:, 0].argsort()], 5)
        yield depth, *("{:.2f} / {:.2f}".format(*each.mean(axis=0)) for each in fifths)


def _tissues(seeds: range, _: list[int]) -> Rows:
    """Simulated: tissue, cells, clusters, subclusters, their ARI, states, processor seconds"""
    for name, options in _TISSUES.items():
        sample = simulated(seed=seeds[0], **options)
        rows = np.arange(len(sample.cells))
        cells = tree_cells(sample.fused().features, rows, sample.depth, None, SETTINGS)
        started = time.process_time()
        tree = grown(cells)
        groups, states = tree.groups, tree.assignments(tree.groups).state.max() + 1
        seconds = time.process_time() - started
        counts = groups.cluster.max() + 1, groups.subcluster.max() + 1
        ari = adjusted_rand_index(sample.labels, groups.subcluster)
        yield name, f"{len(rows):,}", *counts, f"{ari:.3f}", states, f"{seconds:.0f}"


_TABLES: dict[str, Callable[[range, list[int]], Rows]] = {
    each.__name__[1:]: each
    for each in (_gradients, _noise, _levels, _rare, _doublets, _confidence, _tissues)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(_TABLES), help=", ".join(_TABLES))
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cells", type=int, nargs="+", default=[50, 150, 1000])
    asked = parser.parse_args()
    for name in asked.tables:
        print(f"\n{_TABLES[name].__doc__}\n")
        seeds = range(asked.first_seed, asked.first_seed + asked.seeds)
        for row in _TABLES[name](seeds, asked.cells):
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
