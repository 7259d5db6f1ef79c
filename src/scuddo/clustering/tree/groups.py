"""Clusters, subclusters, doublets and continua, from a tree of tested splits."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from scuddo._compute.parallel import thread_map
from scuddo._folds import FOLDS
from scuddo._maps import Array
from scuddo.clustering.kmeans import by_size
from scuddo.clustering.tree.continuum import Continuum, find_continuum
from scuddo.clustering.tree.growth import SAMPLE, Fork, Grower, renumbered, spread
from scuddo.clustering.tree.levels import levels, linked
from scuddo.clustering.tree.splits import FEWEST, NAMED
from scuddo.clustering.tree.view import Cells, look, with_strength, without
from scuddo.embedding.linear import unit_rows

# A given cluster has a subcluster for each group of which it holds this share.
_PIECE = 0.25
_SLIGHT_GAP = 5.5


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
        labels, forks = self._grower.join(labels, np.zeros(labels.max() + 1, int))
        within, stretches = levels(forks, self._grower.membership(labels, maps=True))
        if forks and all(each.evidence.gap.z < _SLIGHT_GAP for each in forks):
            # A few dozen cells leave holes in a ring by chance.
            ring = find_continuum(self._cells, np.flatnonzero(~self.doublet))
            if ring and ring.cycle:
                within = stretches = np.zeros(len(within), int)
        whole = np.where(self.doublet, -1, stretches[labels])
        groups = (np.flatnonzero(whole == each) for each in range(whole.max() + 1))
        lines = thread_map(lambda rows: find_continuum(self._cells, rows), groups, threads)
        self.continua: list[Continuum] = [each for each in lines if each]

        self.found = len(within)
        # The same forks, with those between clusters on top. A ceiling joins the lowest.
        forks = self._grower.forks(labels, within)
        extra = max(self.found - (most or self.found), 0)
        leaves = linked(self.found, np.array([each.closest for each in forks[:extra]]))
        within = within if self.found - extra > within.max() else leaves
        if self.doublet.any():
            nearest = self._grower.membership(labels).odds().argmax(axis=1)
            labels = np.where(self.doublet, nearest, labels)
        forks = [each.renamed(leaves) for each in forks[extra:]]
        self.groups = self._described(within[labels], leaves[labels], forks)

    def places(self) -> Array:
        """The cells (cells, axes) on the axes of the first look, as rows of unit length."""
        known = self._cells.nuisance(self._grower.rows)
        return unit_rows(without(self._grower.axes.sum(axis=0), known))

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

        failed = [parents[list(f.closest)] for f in forks if not f.evidence.holds(NAMED)]
        merged = linked(cluster.max() + 1, np.array(failed))

        fit = self._grower.membership(self._members(subcluster))
        confidence = np.vecdot(softmax(fit.odds(), axis=1), parents == cluster[:, None])
        held_out = np.array([fit.odds(fold).argmax(axis=1) for fold in range(FOLDS)])
        # Nothing may be found that tells clusters apart unless a tested split does.
        for number in np.flatnonzero(np.bincount(merged) > 1).tolist():
            inside = merged[parents[held_out]] == number
            rng = np.random.default_rng([self._seed, number])
            held_out[inside] = rng.permutation(held_out[inside])
        return Groups(cluster, subcluster, held_out, confidence.clip(0, 1), forks, merged)
