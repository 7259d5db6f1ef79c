"""The groups that are described: clusters, subclusters and states, or the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.store.clusters import Clusters

# A group's number, or the name that the user gave it.
Label = int | str
# Labels nearly match ours if ours predict them with at most this share of the errors that always
# guessing the largest group would make: a Goodman-Kruskal lambda of 0.8, which is a strong one.
_MOST_DEVIATING = 0.2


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

    def only(self, groups: Array) -> "Level":
        """The level with just these groups, which are in ascending order."""
        number = np.full(len(self) + 1, -1)
        number[groups] = np.arange(len(groups))
        return replace(
            self,
            labels=[self.labels[group] for group in groups],
            member=number[self.member],
            held_out=number[self.held_out],
            parent=self.parent[groups],
        )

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


class UserLevel(NamedTuple):
    """The user's groups, the `kind` of our level that they follow, and the cells that deviate."""

    level: Level
    follows: str | None = None
    deviating: int = 0


def user_level(clusters: Clusters, groups: Sequence[str | None], names: list[str]) -> UserLevel:
    """The `groups` (cells,) that the user gave, in the order of their `names`.

    Groups that merge or rename those of one of our levels were found on the same contacts that are
    tested, so they take its held-out labels. That also holds if some cells were left blank, or a
    few were moved: only those cells stay as they were given.
    """
    number: dict[str | None, int] = {name: n for n, name in enumerate(names, 1)}
    member = _members(np.array([number.get(name, 0) for name in groups]), clusters)
    level = Level("group", names, member, np.tile(member, (FOLDS, 1)), np.zeros(len(names)))
    is_labelled = member >= 0
    candidates = []
    for ours in cluster_levels(clusters):
        counts = np.zeros((len(ours) + 1, len(names)), int)
        np.add.at(counts, (ours.member[is_labelled], member[is_labelled]), 1)
        # Each of our groups becomes its commonest label. The last entry is for cells in no group.
        renamed = np.where(counts.any(axis=1), counts.argmax(axis=1), -1)
        agrees = renamed[ours.member] == member
        held_out = np.where(agrees, renamed[ours.held_out], member)
        deviating = int((is_labelled & ~agrees).sum())
        candidates.append(UserLevel(replace(level, held_out=held_out), ours.kind, deviating))
    closest = min(candidates, key=lambda candidate: candidate.deviating)
    outside_largest = is_labelled.sum() - np.bincount(member[is_labelled], minlength=1).max()
    return closest if closest.deviating <= _MOST_DEVIATING * outside_largest else UserLevel(level)


def _members(numbers: Array, clusters: Clusters) -> Array:
    """Groups (..., cells) from 0 in place of 1. An excluded doublet is in none."""
    return np.where(clusters.excluded, -1, numbers.astype(np.int64) - 1)
