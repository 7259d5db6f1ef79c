"""Everything that the clustering stage knows, for its tables and its metrics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo.clustering.partition import Clusterer
from scuddo.clustering.scores import adjusted_rand_index, normalised_mutual_information
from scuddo.clustering.selection import KSelection
from scuddo.clustering.stability import Stability
from scuddo.clustering.tree.continuum import Continuum
from scuddo.clustering.tree.groups import Groups
from scuddo.outputs.splits import Source
from scuddo.store.clusters import Clusters
from scuddo.store.manifest import Manifest
from scuddo.store.quality import Quality


@dataclass(frozen=True)
class Partition:
    groups: Groups
    stability: Stability


@dataclass(frozen=True)
class Outcome:
    """The results of the clustering stage.

    `by_k` has the clusters of each k to be written, with the main one first. `group_count` is the
    number of groups before `--max-k` was applied. `k_scores` and `splits` are the rows of
    `k_selection.tsv` and `cluster_tree.tsv`, and the splits were checked against the `sources`.
    """

    manifest: Manifest
    quality: Quality
    fused: dict[str, Any]
    uncorrected: Array | None
    clusterer: Clusterer
    clusters: Clusters
    by_k: dict[int, Partition]
    k_scores: list[KSelection]
    group_count: int
    sources: list[Source]
    splits: list[dict[str, Any]]
    confidence: Array
    doublet_score: Array
    continua: list[Continuum]

    @property
    def groups(self) -> Groups:
        return next(iter(self.by_k.values())).groups


def of_cells(
    manifest: Manifest, column: list[str | None] | None, cells: list[str]
) -> list[str | None] | None:
    """A column of the manifest, for `cells` in their order."""
    if column is None:
        return None
    by_cell = dict(zip(manifest.cells, column, strict=True))
    return [by_cell[cell] for cell in cells]


def codes(values: Sequence[str | None]) -> Array:
    """The values numbered by first appearance, so that their names do not matter."""
    numbers: dict[str | None, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values])


def agreement(known: list[str | None] | None, clusters: Array) -> dict[str, Any]:
    """The `ari` and `nmi` over the cells that have a value in `known`, or {} if none has one."""
    rows = [row for row, value in enumerate(known or []) if value is not None]
    if not known or not rows:
        return {}
    truth = codes(known)[rows]
    return {
        "ari": adjusted_rand_index(truth, clusters[rows]),
        "nmi": normalised_mutual_information(truth, clusters[rows]),
        "scored_cells": len(rows),
    }
