"""The groups that are described: the clusters and their subclusters, or the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scuddo._folds import FOLDS
from scuddo._maps import Array
from scuddo.inputs.genome.names import natural_key
from scuddo.store.clusters import Clusters

Label = int | str


@dataclass(frozen=True)
class Level:
    """Groups of one `kind`: cluster, subcluster or group. They count from 0, and -1 is none.

    `member` (cells,) and `held_out` (folds, cells) are the cells' groups, and `parent` (groups,)
    says which belong together. Groups that are not `supported` have no findings.
    """

    kind: str
    labels: Sequence[Label]
    member: Array
    held_out: Array
    parent: Array
    supported: bool

    def __len__(self) -> int:
        return len(self.labels)

    def rivals(self, group: int) -> Array:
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


def levels_of(clusters: Clusters, groups: Sequence[str | None] | None) -> list[Level]:
    """The main level, and then the subclusters if they are finer. A doublet is in no group."""

    def singles(numbers: Array) -> Array:
        return np.where(clusters.doublet, -1, numbers.astype(np.int64) - 1)

    if groups is not None:
        names = sorted(
            {each for each in groups if each is not None}, key=lambda n: (natural_key(n), n)
        )
        number: dict[str | None, int] = {name: n for n, name in enumerate(names, 1)}
        member = singles(np.array([number.get(each, 0) for each in groups]))
        return [
            Level("group", names, member, np.tile(member, (FOLDS, 1)), np.zeros(len(names)), True)
        ]

    main, fine = int(clusters.cluster.max()), int(clusters.subcluster.max())
    own = singles(clusters.cluster), singles(clusters.held_out), np.zeros(main)
    levels = [Level("cluster", range(1, main + 1), *own, bool(clusters.supported))]
    if (clusters.subcluster != clusters.cluster).any():
        parent = np.zeros(fine, int)
        parent[clusters.subcluster - 1] = clusters.cluster
        own = singles(clusters.subcluster), singles(clusters.held_out_sub), parent
        levels.append(Level("subcluster", range(1, fine + 1), *own, bool(clusters.supported)))
    return levels
