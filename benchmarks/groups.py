"""What a run without k finds, as rates over seeds.

uv run python -m benchmarks.groups [--seeds 40] [--first-seed 0] [TABLE ...]
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score

import scuddo
from benchmarks.datasets import DATA, NAMES
from benchmarks.in_memory import clusters
from benchmarks.left_out import trials
from scuddo.clustering.scores import adjusted_rand_index, contingency
from scuddo.embedding.refined.method import embed_contacts
from scuddo.outputs.formats.coolers import write_scool
from tests.clustering.support import (
    DOUBLET,
    SETTINGS,
    SHAPES,
    covariates_of,
    jaccard,
    real,
    simulated,
    tree_of,
    without_k,
)

Rows = Iterator[tuple[object, ...]]
_TYPES = ("Astro", "ODC", "Sst", "MG")
_EIGHT = "1,2,3,4,5,6,7,8"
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


def _rate(draws: list[Any]) -> str:
    return f"{sum(map(bool, draws))} of {len(draws)}"


def _has_gap(sample: Any) -> bool:
    """True if a run without k has any supported split."""
    return any(split.test.supported for split in without_k(sample.fused())[1].splits)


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
                rates.append(_rate([_has_gap(sample) for sample in samples]))
            yield name, shape, *rates


def _one_type(seed: int, size: int) -> Any:
    """Cells that differ only by sampling noise, and widely in depth."""
    rng = np.random.default_rng([seed, size])
    return _real("lee2019").gradient("one type", _TYPES, size, rng, 5000, 1)


def _noise(seeds: range, sizes: list[int]) -> Rows:
    """One type with only sampling noise: cells, draws with several clusters"""
    for size in sizes:
        partitions = (without_k(_one_type(seed, size).fused())[1] for seed in seeds)
        yield size, _rate([groups.cluster.any() for groups in partitions])


def _forced(seeds: range, sizes: list[int]) -> Rows:
    """The same cells with k = 2: cells, draws with a marker"""
    for size in sizes:
        markers = []
        for sample in (_one_type(seed, size) for seed in seeds):
            with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
                cells = ((f"cell_{n}", cell) for n, cell in enumerate(sample.cells))
                path, out = write_scool(Path(folder, "a.scool"), sample.layout, cells), Path(folder)
                options: dict[str, Any] = {"no_qc": True, "no_report": True, "threads": 1}
                scuddo.run(path, method="refined", k=2, outdir=out / "out", **options)
                markers.append((out / "out/markers.bedpe").read_text().splitlines()[1:])
        yield size, _rate(markers)


def _levels(seeds: range, _: list[int]) -> Rows:
    """Mean ARI on the draws of `left_out`: set, with k, without k, its clusters, the gaps alone"""
    means = []
    for name in NAMES:
        scores = []
        with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
            for contacts, labels in islice(trials(DATA, name, Path(folder)), len(seeds)):
                fused = embed_contacts(contacts, SETTINGS)
                tree, groups = without_k(fused)
                with_k = clusters(fused, len(set(labels)), SETTINGS)
                partitions = with_k, groups.cluster, tree.groups.cluster
                aris = [adjusted_rand_index(labels, partition) for partition in partitions]
                scores.append([*aris[:2], groups.cluster.max() + 1, aris[2]])
        means.append(np.mean(scores, axis=0))
        yield f"`{name}`", *(f"{mean:.2f}" for mean in means[-1])
    yield "mean", *(f"{mean:.2f}" for mean in np.mean(means, axis=0))


def _is_recovered(sample: Any, label: str) -> bool:
    return bool(jaccard(sample.labels == label, without_k(sample.fused())[1].cluster) >= 0.8)


def _rare(seeds: range, _: list[int]) -> Rows:
    """Six to ten real cells of a type: type, draws in which it is a cluster at a Jaccard of 0.8"""
    lee, ramani = _real("lee2019"), _real("ramani2017")
    two_lines = ramani.take(np.flatnonzero(np.isin(ramani.labels, ["HeLa", "HAP1"])))
    cases = [(lee, label) for label in _TYPES]
    for whole, label in [*cases, (two_lines, "HAP1"), (ramani, "K562"), (ramani, "GM12878")]:
        samples = (whole.cut(label, 6 + seed % 5, np.random.default_rng(seed)) for seed in seeds)
        yield label, _rate([_is_recovered(sample, label) for sample in samples])


def _rare_simulated(seeds: range, _: list[int]) -> Rows:
    """Six to ten cells among 2,000 simulated ones: the types' difference, draws recovered"""
    options = {"cells": 2000, "types": 3, "depth": 5000, "chromosomes": _EIGHT}
    for difference in (0.08, 0.15):
        samples = (
            simulated(rare=(6 + seed % 5) / 2000, difference=difference, seed=seed, **options)
            for seed in seeds
        )
        yield difference, _rate([_is_recovered(sample, "2") for sample in samples])


def _cycle(seeds: range, _: list[int]) -> Rows:
    """Two simulated types without k: replication, ARI without a cycle, with it, with the phase as
    a covariate, with `cell_cycle`; rank correlation of one type's continuum with the phase"""
    for replication in (1, 2):
        scores = []
        for seed in seeds:
            rng = np.random.default_rng(seed)
            sample, phases = (
                simulated(cells=300, types=2, chromosomes=_EIGHT, seed=seed),
                rng.random(300),
            )
            cycling, resting = sample.with_cycle(phases, rng, replication)
            fused = cycling.fused()
            runs = [
                without_k(resting.fused()),
                without_k(fused),
                without_k(fused, covariates_of(fused, "phase", phase=phases)),
                without_k(fused, covariates_of(fused, "cell_cycle")),
            ]
            aris = [adjusted_rand_index(sample.labels, groups.cluster) for _, groups in runs]
            rows = np.flatnonzero(sample.labels == "0")
            one_type = cycling.take(rows).fused()
            continua = tree_of(one_type).continua(one_type.features.cycle_shares[:, 0])
            r = [spearmanr(c.positions, phases[rows][c.rows]).statistic for c in continua[:1]]
            scores.append([*aris, *(r or [np.nan])])
        yield replication, *(f"{mean:.2f}" for mean in np.mean(scores, axis=0))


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
            tree = tree_of(fused)
            groups = tree.test_clusters(clusters(fused, 4, SETTINGS))
            right = contingency(groups.cluster, truth).argmax(axis=1)[groups.cluster] == truth
            pairs.append(np.column_stack([tree.assignments(groups).confidence, right]))
        cells = np.vstack(pairs)
        fifths = np.array_split(cells[cells[:, 0].argsort()], 5)
        yield depth, *("{:.2f} / {:.2f}".format(*fifth.mean(axis=0)) for fifth in fifths)


def _tissues(seeds: range, _: list[int]) -> Rows:
    """Simulated: tissue, cells, clusters, their ARI, subclusters, their ARI"""
    for name, options in _TISSUES.items():
        sample = simulated(seed=seeds[0], **options)
        groups = without_k(sample.fused())[1]
        scores = [
            f"{labels.max() + 1} | {adjusted_rand_index(sample.labels, labels):.3f}"
            for labels in (groups.cluster, groups.subcluster)
        ]
        yield name, f"{len(sample.cells):,}", *scores


_TABLES: dict[str, Callable[[range, list[int]], Rows]] = {
    table.__name__[1:]: table
    for table in (
        _gradients,
        _noise,
        _forced,
        _levels,
        _rare,
        _rare_simulated,
        _cycle,
        _doublets,
        _confidence,
        _tissues,
    )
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
