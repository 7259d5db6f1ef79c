"""The groups that are described: the clusters and their subclusters, or the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scuddo._folds import FOLDS
from scuddo._maps import Array
from scuddo.store.clusters import Clusters
from scuddo.store.rows import Label


@dataclass(frozen=True)
class Level:
    """Groups of one `kind`: cluster, subcluster or group. They count from 0, and -1 is none.

    `member` (cells,) and `held_out` (folds, cells) are the cells' groups, the second as
    cross-validation assigns them without each fold. `parent` (groups,) says which belong together.
    Groups that are not `supported` have no findings.
    """

    kind: str
    labels: Sequence[Label]
    member: Array
    held_out: Array
    parent: Array
    supported: bool

    def __len__(self) -> int:
        return len(self.labels)

    def reference_groups(self, group: int) -> Array:
        """The groups that one is compared with: the rest of its parent, or else all others."""
        others = np.arange(len(self)) != group
        siblings = others & (self.parent == self.parent[group])
        return np.flatnonzero(siblings if siblings.any() else others)

    @cached_property
    def stems(self) -> list[str]:
        """Each group's name in files, distinct even where case is ignored."""
        found: dict[str, str] = {}
        for label in self.labels:
            stem = name = f"{self.kind}_{re.sub(r'[^A-Za-z0-9-]+', '_', str(label))[:60]}"
            copy = 1
            while name.lower() in found:
                name = f"{stem}_{(copy := copy + 1)}"
            found[name.lower()] = name
        return list(found.values())


def cluster_levels(clusters: Clusters) -> list[Level]:
    """The clusters, and then the subclusters if they are finer."""

    def level(kind: str, labels: Array, held_out: Array, coarser: Array) -> Level:
        parent = np.zeros(labels.max(), int)
        parent[labels - 1] = coarser
        members = _members(labels, clusters), _members(held_out, clusters)
        return Level(kind, range(1, len(parent) + 1), *members, parent, bool(clusters.supported))

    levels = [level("cluster", clusters.cluster, clusters.held_out, 0 * clusters.cluster)]
    if (clusters.subcluster != clusters.cluster).any():
        levels.append(
            level("subcluster", clusters.subcluster, clusters.held_out_sub, clusters.cluster)
        )
    return levels


def user_level(clusters: Clusters, groups: Sequence[str | None], names: list[str]) -> Level:
    """The `groups` (cells,) that the user gave, in the order of their `names`."""
    number: dict[str | None, int] = {name: n for n, name in enumerate(names, 1)}
    member = _members(np.array([number.get(each, 0) for each in groups]), clusters)
    return Level("group", names, member, np.tile(member, (FOLDS, 1)), np.zeros(len(names)), True)


def _members(numbers: Array, clusters: Clusters) -> Array:
    """Groups (..., cells) from 0 in place of 1. A doublet is in none."""
    return np.where(clusters.doublet, -1, numbers.astype(np.int64) - 1)
