"""Clusters, subclusters, states, doublets and continua, from a tree of tested splits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform
from scipy.special import softmax

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import by_size
from scuddo.clustering.tree.components import principal_components, with_strength
from scuddo.clustering.tree.continuum import Continuum, find_continuum
from scuddo.clustering.tree.folds import FoldFeatures, regress_out
from scuddo.clustering.tree.gap import FEWEST, gap_test
from scuddo.clustering.tree.search import Fork, GroupSearch, members_of, renumbered
from scuddo.clustering.tree.states import assigned_without_folds, find_states
from scuddo.embedding.linear import unit_rows

# A given cluster has a subcluster for each group of which it holds this share.
_PIECE = 0.25
# A split makes clusters if its sides are this far apart, against two cells of different groups.
# It only ranks splits that are all supported.
_CLUSTER_DISTANCE = 0.5


@dataclass(frozen=True)
class Groups:
    """Each cell's `cluster` and `subcluster` (cells,), from 0. A doublet has those most like it.

    `forks` join the subclusters, from the top down. `merged` numbers, for each cluster, the set of
    clusters that no gap parts it from.
    """

    cluster: Array
    subcluster: Array
    forks: list[Fork]
    merged: Array

    @property
    def parents(self) -> Array:
        """The cluster of each subcluster."""
        return parents_of(self.subcluster, self.cluster)

    def of(self, cells: Array) -> "Groups":
        """The same for a list of the cells, in which some may stand twice."""
        return replace(self, cluster=self.cluster[cells], subcluster=self.subcluster[cells])


@dataclass(frozen=True)
class Assignments:
    """Each cell's `state`, from 0, and its `confidence` in its cluster.

    `held_out` (folds, cells) are the states as they are assigned without each fold.
    """

    state: Array
    held_out: Array
    confidence: Array

    def of(self, cells: Array) -> "Assignments":
        return Assignments(*(each[..., cells] for each in vars(self).values()))


class Tree:
    """The finest groups that tested splits support, `found` in all, of which `most` are kept."""

    def __init__(self, cells: FoldFeatures, most: int | None, seed: int, threads: int = 1) -> None:
        root = principal_components(cells, threads)
        self._cells, self._seed, self._threads = with_strength(cells, root), seed, threads
        self._search = GroupSearch(self._cells, root, threads)
        labels, self.doublet_score = self._search.find_groups()
        self.doublet, self.found = labels < 0, int(labels.max()) + 1
        self._labels = labels
        within = self._clusters(labels)
        # The forks between clusters are on top, and a ceiling joins the lowest.
        forks = self._search.forks(labels, within)
        extra = max(self.found - (most or self.found), 0)
        leaves = _linked(self.found, [each.closest for each in forks[:extra]])
        within = within if self.found - extra > within.max() else leaves
        if self.doublet.any():
            nearest = self._search.membership(labels).log_odds().argmax(axis=1)
            labels = np.where(self.doublet, nearest, labels)
        forks = [each.renamed(leaves) for each in forks[extra:]]
        self.groups = _numbered(within[labels], leaves[labels], forks)

    def _clusters(self, labels: Array) -> Array:
        """The cluster of each group, by the maps alone: the cell cycle moves any type's profile."""
        if self.found == 1:
            return np.zeros(1, int)
        fit = self._search.membership(labels, maps=True)
        pairs = np.outer(fit.sizes, fit.sizes) - np.diag(fit.sizes**2)
        least = _CLUSTER_DISTANCE * np.sqrt(np.average(fit.distances, weights=pairs))
        joins = linkage(squareform(fit.distances, checks=False), "average")
        return renumbered(fcluster(joins, least**2, "distance"))

    def continua(self) -> list[Continuum]:
        """The gradients within the groups that were found."""
        groups = members_of(self._labels)
        found = thread_map(lambda rows: find_continuum(self._cells, rows), groups, self._threads)
        return [each for each in found if each]

    def places(self) -> Array:
        """The cells (cells, axes) on their principal components, as rows of unit length."""
        points = self._search.root.test.sum(axis=0)
        return unit_rows(regress_out(points, self._cells.covariates()))

    def around(self, cluster: Array) -> Groups:
        """Clusters that were given, tested, and split wherever the tree's groups split them."""
        groups = self.groups
        counts = np.zeros((cluster.max() + 1, groups.subcluster.max() + 1), int)
        np.add.at(counts, (cluster, groups.subcluster), ~self.doublet)
        pieces = (counts >= FEWEST) & (counts >= _PIECE * counts.sum(axis=0))
        pieces[np.arange(len(counts)), counts.argmax(axis=1)] = True
        # A cell of any other piece goes to the likeliest of its cluster's.
        odds = self._search.membership(self._members(groups.subcluster)).log_odds()
        odds[np.arange(len(odds)), groups.subcluster] = np.inf
        best = np.where(pieces[cluster], odds, -np.inf).argmax(axis=1)
        numbers = renumbered(cluster * counts.shape[1] + best)
        members = self._members(numbers)
        merged = self._search.merge(members, parents_of(numbers, cluster))
        labels = parents_of(members[members >= 0], merged[members >= 0])[numbers]
        forks = self._search.forks(merged, parents_of(labels, cluster))
        return _numbered(cluster, labels, [self._widened(each, labels, best) for each in forks])

    def _widened(self, fork: Fork, labels: Array, home: Array) -> Fork:
        """A fork between pieces of two groups is tested on the whole groups, if it fails on those.

        `home` (cells,) is the group of each cell's piece. Cutting one group in two must not take
        away the gap between it and another.
        """
        sides = [np.unique(home[labels == each]) for each in fork.closest]
        if fork.test.supported or np.isin(sides[0], sides[1]).any():
            return fork
        members = self._members(self.groups.subcluster)
        first, second = (np.flatnonzero(np.isin(members, side)) for side in sides)
        return replace(fork, test=gap_test(self._cells, first, second, self._search.root.test))

    def _members(self, labels: Array) -> Array:
        """The labels with -1 for doublets, unless a group has no other cell."""
        singles = np.bincount(labels, ~self.doublet)
        return np.where(self.doublet & (singles[labels] > 0), -1, labels)

    def assignments(self, groups: Groups) -> Assignments:
        """Find the states within the subclusters, and weigh each cell's place in its groups."""
        members = self._members(groups.subcluster)
        local, subclusters = np.zeros(len(members), int), members_of(groups.subcluster)

        def states_of(rows: Array) -> Array:
            return find_states(self._cells.subset(rows), members[rows] >= 0, self._seed)

        found = thread_map(states_of, subclusters, self._threads)
        for rows, states in zip(subclusters, found, strict=True):
            local[rows] = by_size(states)
        state = renumbered(groups.subcluster * len(local) + local)
        fit = self._search.membership(members)
        first_states = np.searchsorted(parents_of(state, groups.subcluster), range(len(fit.sizes)))
        held_out, chances = (
            np.empty((FOLDS, len(state)), int),
            np.zeros((len(state), len(fit.sizes))),
        )
        for fold in range(FOLDS):
            odds = fit.log_odds(fold)
            held_out[fold] = first_states[odds.argmax(axis=1)]
            # The fit to all folds is too sure of groups that their noise has shaped.
            chances += softmax(odds, axis=1) / FOLDS

        gapless = [each.closest for each in groups.forks if not each.test.supported]
        stretch = _linked(len(fit.sizes), gapless)[parents_of(state, groups.subcluster)]
        for number in np.flatnonzero(np.bincount(stretch) > 1):
            rows = np.flatnonzero((stretch[state] == number) & (members >= 0))
            cells, (states, labels) = self._cells.subset(rows), np.unique_inverse(state[rows])
            train = principal_components(cells, self._threads, depth=False).train
            finer = states[assigned_without_folds(cells, labels, train)]
            stayed = stretch[held_out[:, rows]] == number
            held_out[:, rows] = np.where(stayed, finer, held_out[:, rows])

        confidence = np.vecdot(chances, groups.parents == groups.cluster[:, None])
        return Assignments(state, held_out, confidence.clip(0, 1))


def parents_of(finer: Array, coarser: Array) -> Array:
    """For each of the `finer` labels (cells,), from 0 up, the `coarser` one that holds it."""
    parents: Array = coarser[np.unique(finer, return_index=True)[1]]
    return parents


def _numbered(cluster: Array, labels: Array, forks: list[Fork]) -> Groups:
    """The groups, numbered by size. `forks` join the `labels`, from the lowest up."""
    cluster = by_size(cluster)
    subcluster = renumbered(cluster * len(labels) + by_size(labels))
    forks = [each.renamed(parents_of(labels, subcluster)).ordered() for each in forks[::-1]]
    parents = parents_of(subcluster, cluster)
    gapless = [parents[list(each.closest)] for each in forks if not each.test.supported]
    return Groups(cluster, subcluster, forks, _linked(cluster.max() + 1, gapless))


def _linked(count: int, pairs: Sequence[Any]) -> Array:
    """Number `count` groups so that the two of each of the `pairs` have one number."""
    links = np.zeros((count, count), bool)
    links[tuple(np.reshape(pairs, (-1, 2)).astype(int).T)] = True
    numbers: Array = connected_components(links, directed=False)[1]
    return numbers
