"""Clusters, subclusters, doublets and continua, from a tree of tested splits."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax

from scuddo._folds import FOLDS
from scuddo._maps import Array
from scuddo._parallel import thread_map
from scuddo.clustering.kmeans import by_size
from scuddo.clustering.tree.continuum import Continuum, find_continuum
from scuddo.clustering.tree.growth import SAMPLE, Fork, Grower, renumbered, spread
from scuddo.clustering.tree.levels import cut, levels
from scuddo.clustering.tree.splits import FEWEST, NAMED
from scuddo.clustering.tree.view import Cells, look, with_strength

# A given cluster has a subcluster for each group of which it holds this share.
_PIECE = 0.25


@dataclass(frozen=True)
class Groups:
    """Each cell's `cluster` and `subcluster`, from 0. A doublet has those that it is most like.

    `held_out` (folds, cells) are subclusters as assigned without one fold. `forks` join the
    subclusters, from the top down. `merged` numbers, for each cluster, the set of clusters that no
    tested split parts it from.
    """

    cluster: Array
    subcluster: Array
    held_out: Array
    confidence: Array
    forks: list[Fork]
    merged: Array

    @property
    def parents(self) -> Array:
        """The cluster of each subcluster."""
        parents: Array = self.cluster[np.unique(self.subcluster, return_index=True)[1]]
        return parents

    def of(self, cells: Array) -> "Groups":
        """The same for a list of the cells, in which some may stand twice."""
        names = ("cluster", "subcluster", "held_out", "confidence")
        return replace(self, **{name: getattr(self, name)[..., cells] for name in names})


class Tree:
    """The finest groups that tested splits support, `found` in all, of which `most` are kept."""

    def __init__(self, cells: Cells, most: int | None, seed: int, threads: int = 1) -> None:
        root = look(cells, spread(np.arange(len(cells.depth)), SAMPLE))
        self._cells, self._seed = with_strength(cells, root), seed
        self._grower = Grower(self._cells, root, threads)
        labels, self.doublet_score = self._grower.grow()
        self.doublet = labels < 0
        self._labels, self._forks = self._grower.join(labels, np.zeros(labels.max() + 1, int))
        self.found = len(self._forks) + 1
        fit = self._grower.membership(self._labels)
        kept = self._forks[1 - most :] if most else self._forks
        main, sharp = levels(self._forks, self._grower.membership(self._labels, maps=True))
        leaves = cut(self.found, kept)
        within = cut(self.found, [each for each in kept if each in main])
        labels = np.where(self.doublet, fit.odds().argmax(axis=1), self._labels)
        forks = [each.renamed(leaves) for each in kept]
        self.groups = self._described(within[labels], leaves[labels], forks)

        # A continuum runs on through the splits that are only thin places in it.
        whole = np.where(self.doublet, -1, cut(self.found, sharp)[labels])
        groups = (np.flatnonzero(whole == each) for each in range(whole.max() + 1))
        lines = thread_map(lambda rows: find_continuum(self._cells, rows), groups, threads)
        self.continua: list[Continuum] = [each for each in lines if each]

    def around(self, cluster: Array) -> Groups:
        """Clusters that were given, tested, and split wherever the tree's groups split them."""
        groups = self.groups
        counts = np.zeros((cluster.max() + 1, groups.subcluster.max() + 1), int)
        np.add.at(counts, (cluster, groups.subcluster), ~self.doublet)
        pieces = (counts >= FEWEST) & (counts >= _PIECE * counts.sum(axis=0))
        pieces[np.arange(len(counts)), counts.argmax(axis=1)] = True
        # A cell of any other piece goes to the likeliest of its cluster's.
        odds = self._grower.membership(self._members(groups.subcluster)).odds()
        odds[np.arange(len(odds)), groups.subcluster] = np.inf
        best = np.where(pieces[cluster], odds, -np.inf).argmax(axis=1)
        numbers = renumbered(cluster * counts.shape[1] + best)
        within = cluster[np.unique(numbers, return_index=True)[1]]
        members = self._members(numbers)
        joined, forks = self._grower.join(members, within)
        names = np.zeros(len(within), int)
        names[members[members >= 0]] = joined[members >= 0]
        return self._described(cluster, names[numbers], forks)

    def _members(self, labels: Array) -> Array:
        """The labels with -1 for doublets, unless a group has no other cell."""
        singles = np.bincount(labels, ~self.doublet)
        return np.where(self.doublet & (singles[labels] > 0), -1, labels)

    def _described(self, cluster: Array, labels: Array, forks: list[Fork]) -> Groups:
        """Number the groups by size, and weigh each cell's place in them."""
        cluster, sized = by_size(cluster), by_size(labels)
        subcluster = renumbered(cluster * len(labels) + sized)
        names = subcluster[np.unique(labels, return_index=True)[1]]
        forks = [each.renamed(names).ordered() for each in forks[::-1]]
        parents = cluster[np.unique(subcluster, return_index=True)[1]]

        links = np.zeros((cluster.max() + 1,) * 2, bool)
        for each in forks:
            links[tuple(parents[list(each.closest)])] |= not each.evidence.holds(NAMED)
        merged = connected_components(links, directed=False)[1]

        fit = self._grower.membership(self._members(subcluster))
        confidence = np.vecdot(softmax(fit.odds(), axis=1), parents == cluster[:, None])
        held_out = np.array([fit.odds(fold).argmax(axis=1) for fold in range(FOLDS)])
        # Nothing may be found that tells clusters apart unless a tested split does.
        for each in np.flatnonzero(np.bincount(merged) > 1):
            inside = merged[parents[held_out]] == each
            rng = np.random.default_rng([self._seed, each])
            held_out[inside] = rng.permutation(held_out[inside])
        return Groups(cluster, subcluster, held_out, confidence.clip(0, 1), forks, merged)
