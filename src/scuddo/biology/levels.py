"""The groups that are described: clusters, subclusters and states, or the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.store.clusters import Clusters

# A group's number, or the name that the user gave it.
Label = int | str


@dataclass(frozen=True)
class Level:
    """A division of the cells into groups, which are numbered from 0, with -1 for no group.

    Attributes
    ----------
    kind
        What the groups are, and how their files begin: cluster, subcluster, state or group.
    member
        (cells,): each cell's group.
    held_out
        (folds, cells): each cell's group as cross-validation assigns it without each fold.
    parent
        (groups,): the coarser group that each belongs to.
    folder
        Where the groups' maps go, below the output folder.
    """

    kind: str
    labels: Sequence[Label]
    member: Array
    held_out: Array
    parent: Array
    folder: str = "pooled"

    def __len__(self) -> int:
        return len(self.labels)

    def title(self, group: int) -> str:
        """How a message names a group: `cluster 2`, or `group 'Astro'`."""
        label = self.labels[group]
        return f"{self.kind} {label}" if isinstance(label, int) else f"{self.kind} '{label}'"

    def reference_groups(self, group: int) -> Array:
        """The groups that one is compared with: the rest of its parent, or else all others."""
        others = np.arange(len(self)) != group
        siblings = others & (self.parent == self.parent[group])
        return np.flatnonzero(siblings if siblings.any() else others)

    @cached_property
    def stems(self) -> list[str]:
        """Each group's name in files, distinct even where case is ignored."""
        by_lower_case: dict[str, str] = {}
        for label in self.labels:
            stem = name = f"{self.kind}_{re.sub(r'[^A-Za-z0-9-]+', '_', str(label))[:60]}"
            copy = 1
            while name.lower() in by_lower_case:
                name = f"{stem}_{(copy := copy + 1)}"
            by_lower_case[name.lower()] = name
        return list(by_lower_case.values())


def cluster_levels(clusters: Clusters) -> list[Level]:
    """The clusters, and then the subclusters and the states, each if it is finer than the last."""
    levels, coarser = list[Level](), np.zeros_like(clusters.cluster)
    for kind, labels, held_out in (
        ("cluster", clusters.cluster, clusters.held_out),
        ("subcluster", clusters.subcluster, clusters.held_out_sub),
        ("state", clusters.state, clusters.held_out_state),
    ):
        if labels.max() > coarser.max():
            parent = np.zeros(labels.max(), int)
            parent[labels - 1], coarser = coarser, labels
            members = _members(labels, clusters), _members(held_out, clusters)
            levels.append(Level(kind, range(1, len(parent) + 1), *members, parent))
    return levels


def user_level(clusters: Clusters, groups: Sequence[str | None], names: list[str]) -> Level:
    """The `groups` (cells,) that the user gave, in the order of their `names`.

    Groups that only merge or rename those of one of our levels take its held-out labels, as they
    were found on the same contacts that are tested.
    """
    number: dict[str | None, int] = {name: n for n, name in enumerate(names, 1)}
    member = _members(np.array([number.get(name, 0) for name in groups]), clusters)
    held_out = np.tile(member, (FOLDS, 1))
    for level in cluster_levels(clusters):
        # The last entry is for cells in no group.
        merged = np.full(len(level) + 1, -1)
        merged[level.member] = member
        if (merged[level.member] == member).all():
            held_out = merged[level.held_out]
            break
    return Level("group", names, member, held_out, np.zeros(len(names)))


def _members(numbers: Array, clusters: Clusters) -> Array:
    """Groups (..., cells) from 0 in place of 1. An excluded doublet is in none."""
    return np.where(clusters.excluded, -1, numbers.astype(np.int64) - 1)
