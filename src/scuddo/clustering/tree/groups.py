"""Clusters, subclusters, states, doublets and continua, from a tree of tested splits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform
from scipy.special import softmax

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import by_size, members_of, nested_by_size, parents_of, renumbered
from scuddo.clustering.tree.components import principal_components, with_strength
from scuddo.clustering.tree.continuum import Continuum, find_continuum
from scuddo.clustering.tree.folds import FoldFeatures
from scuddo.clustering.tree.gap import MIN_GROUP_SIZE
from scuddo.clustering.tree.membership import Membership
from scuddo.clustering.tree.search import GroupSearch, Split
from scuddo.clustering.tree.states import find_states, held_out_labels
from scuddo.embedding.linear import regress_out, unit_rows

# A given cluster is subdivided by each of the tree's groups of which it holds at least this share.
_PIECE_SHARE = 0.25
# A supported split separates clusters, and not subclusters, if the distance between its sides is
# at least this share of the typical distance between cells of different groups.
_CLUSTER_DISTANCE = 0.5


@dataclass(frozen=True)
class Groups:
    """A partition of the cells into clusters and subclusters, with its tested splits.

    Attributes
    ----------
    cluster, subcluster
        (cells,): numbers from 0. A doublet has those of the groups that it resembles most.
    splits
        The splits between the subclusters, from the top of the tree down.
    gap_group
        (clusters,): clusters that no gap separates share a number here.
    """

    cluster: Array
    subcluster: Array
    splits: list[Split]
    gap_group: Array

    @property
    def parents(self) -> Array:
        """The cluster of each subcluster."""
        return parents_of(self.subcluster, self.cluster)

    def take(self, cells: Array) -> "Groups":
        """The groups for a list of the cells, which may name a cell more than once."""
        return replace(self, cluster=self.cluster[cells], subcluster=self.subcluster[cells])


@dataclass(frozen=True)
class Assignments:
    """What is known of each cell within a partition.

    Attributes
    ----------
    state
        (cells,): its state, from 0.
    held_out
        (folds, cells): its state as assigned without each fold in turn.
    confidence
        (cells,): the probability that it belongs to its cluster.
    """

    state: Array
    held_out: Array
    confidence: Array

    def take(self, cells: Array) -> "Assignments":
        return Assignments(self.state[cells], self.held_out[:, cells], self.confidence[cells])


class Tree:
    """The smallest groups of cells that significant gaps separate, and the tree that joins them.

    Parameters
    ----------
    cells
        The cells' features in each fold of the genome.
    max_groups
        If there are more groups than this, the most similar ones are joined.
    seed
        The seed of the Leiden algorithm, which finds the states.
    threads
        The number of threads, which does not change the result.

    Attributes
    ----------
    groups
        The groups as subclusters, and the larger sets of them as clusters.
    group_count
        The number of groups before `max_groups` was applied.
    doublet, doublet_score
        (cells,): whether a barcode holds two cells of different groups, and the probability.
    """

    def __init__(
        self, cells: FoldFeatures, max_groups: int | None, seed: int, threads: int = 1
    ) -> None:
        root = principal_components(cells, threads)
        self._cells, self._seed, self._threads = with_strength(cells, root), seed, threads
        self._search = GroupSearch(self._cells, root, threads)
        labels, self.doublet_score = self._search.find_groups()
        self.doublet, self.group_count = labels < 0, int(labels.max()) + 1
        self._members = members_of(labels)
        parents = self._cluster_of_each_group(labels)
        # The splits between clusters come last, so the ceiling removes those within them first.
        splits = self._search.splits(labels, parents, self._members)
        excess = max(self.group_count - (max_groups or self.group_count), 0)
        leaves = _connected(self.group_count, [split.closest for split in splits[:excess]])
        parents = parents if self.group_count - excess > parents.max() else leaves
        if self.doublet.any():
            likeliest = self._search.membership(labels).log_odds().argmax(axis=1)
            labels = np.where(self.doublet, likeliest, labels)
        splits = [split.relabelled(leaves) for split in splits[excess:]]
        self.groups = _numbered(parents[labels], leaves[labels], splits)

    def _cluster_of_each_group(self, labels: Array) -> Array:
        if self.group_count == 1:
            return np.zeros(1, int)
        fit = self.compare_maps(labels)
        threshold = _CLUSTER_DISTANCE**2 * fit.mean_distance(np.arange(self.group_count))
        joins = linkage(squareform(fit.distances, checks=False), "average")
        return renumbered(fcluster(joins, threshold, "distance"))

    def compare_maps(self, labels: Array) -> Membership:
        """The discriminant analysis of any `labels` (cells,), on the maps of single cells alone.

        The distance profile is left out, because the cell cycle moves it within every type.
        """
        return self._search.membership(self._without_doublets(labels), maps_only=True)

    @cached_property
    def states(self) -> Array:
        """Each cell's state (cells,), from 0. States are nested in the subclusters of `groups`."""
        subcluster = self.groups.subcluster
        is_single, members = self._without_doublets(subcluster) >= 0, members_of(subcluster)

        def states_of(rows: Array) -> Array:
            return find_states(self._cells.subset(rows), is_single[rows], self._seed)

        local = np.zeros(len(subcluster), int)
        for rows, states in zip(
            members, thread_map(states_of, members, self._threads), strict=True
        ):
            local[rows] = states
        return nested_by_size(subcluster, local)

    def continua(self, near_share: Array) -> list[Continuum]:
        """The gradients within the groups. `near_share` (cells,) orients those of the cycle."""
        continua = thread_map(
            lambda rows: find_continuum(self._cells, rows, near_share), self._members, self._threads
        )
        return [continuum for continuum in continua if continuum]

    def coordinates(self) -> Array:
        """The cells' principal components (cells, axes), as rows of unit length."""
        points = self._search.root.test.sum(axis=0)
        return unit_rows(regress_out(points, self._cells.covariates()))

    def test_clusters(self, cluster: Array) -> Groups:
        """Any given clusters (cells,), subdivided by the tree's groups, with all splits tested."""
        origin = self._pieces(cluster, self.groups.subcluster)
        pieces = renumbered(cluster * len(cluster) + origin)
        single_pieces = self._without_doublets(pieces)
        merged = self._search.merge(single_pieces, parents_of(pieces, cluster))
        labels = parents_of(single_pieces[merged >= 0], merged[merged >= 0])[pieces]
        whole_groups = self._without_doublets(self.groups.subcluster)
        origins = [
            np.flatnonzero(np.isin(whole_groups, np.unique(origin[rows])))
            for rows in members_of(labels)
        ]
        splits = self._search.splits(merged, parents_of(labels, cluster), origins)
        return _numbered(cluster, labels, splits)

    def _pieces(self, outer: Array, inner: Array) -> Array:
        """The `inner` labels (cells,), changed so that they cut no slivers from `outer` groups.

        A cell in a sliver gets the likeliest of the labels that are common in its outer group.
        """
        counts = np.zeros((outer.max() + 1, inner.max() + 1), int)
        np.add.at(counts, (outer, inner), ~self.doublet)
        is_piece = (counts >= MIN_GROUP_SIZE) & (counts >= _PIECE_SHARE * counts.sum(axis=0))
        is_piece[np.arange(len(counts)), counts.argmax(axis=1)] = True
        if (stays := is_piece[outer, inner]).all():
            return inner
        odds = self._search.membership(self._without_doublets(inner)).log_odds()
        return np.where(stays, inner, np.where(is_piece[outer], odds, -np.inf).argmax(axis=1))

    def _without_doublets(self, labels: Array) -> Array:
        """The labels with -1 for doublets, except in a group that has no other cells."""
        single_cells = np.bincount(labels.clip(0), ~self.doublet)
        return np.where(self.doublet & (single_cells[labels] > 0), -1, labels)

    def assignments(self, groups: Groups) -> Assignments:
        """Each cell's state, held-out states and confidence, within the given `groups`."""
        state = nested_by_size(groups.subcluster, self._pieces(groups.subcluster, self.states))
        subcluster_of_state = parents_of(state, groups.subcluster)
        labels = self._without_doublets(groups.subcluster)
        fit = self._search.membership(labels)
        first_states = np.searchsorted(subcluster_of_state, range(len(fit.sizes)))
        held_out = np.empty((FOLDS, len(state)), int)
        probabilities = np.zeros((len(state), len(fit.sizes)))
        for fold in range(FOLDS):
            odds = fit.log_odds(without_fold=fold)
            held_out[fold] = first_states[odds.argmax(axis=1)]
            # A fit to all folds would be too confident about groups that their noise has shaped.
            probabilities += softmax(odds, axis=1) / FOLDS

        # Where no gap separates the states, held-out labels need a stricter classifier.
        without_gap = [split.closest for split in groups.splits if not split.test.supported]
        gap_group = _connected(len(fit.sizes), without_gap)[subcluster_of_state]
        for number in np.flatnonzero(np.bincount(gap_group) > 1):
            rows = np.flatnonzero((gap_group[state] == number) & (labels >= 0))
            cells, (states, local) = self._cells.subset(rows), np.unique_inverse(state[rows])
            train = principal_components(cells, self._threads, remove_depth=True).train
            reassigned = states[held_out_labels(cells, local, train)]
            stayed = gap_group[held_out[:, rows]] == number
            held_out[:, rows] = np.where(stayed, reassigned, held_out[:, rows])

        confidence = np.vecdot(probabilities, groups.parents == groups.cluster[:, None])
        return Assignments(state, held_out, confidence.clip(0, 1))


def _numbered(cluster: Array, labels: Array, splits: list[Split]) -> Groups:
    """The groups, numbered by size. `splits` are between the `labels`, from the lowest up."""
    cluster = by_size(cluster)
    subcluster = nested_by_size(cluster, labels)
    splits = [split.relabelled(parents_of(labels, subcluster)).ordered() for split in splits[::-1]]
    parents = parents_of(subcluster, cluster)
    without_gap = [parents[list(split.closest)] for split in splits if not split.test.supported]
    return Groups(cluster, subcluster, splits, _connected(cluster.max() + 1, without_gap))


def _connected(count: int, pairs: Sequence[Any]) -> Array:
    """A number for each of `count` groups, which is the same for groups that `pairs` connect."""
    links = np.zeros((count, count), bool)
    links[tuple(np.reshape(pairs, (-1, 2)).astype(int).T)] = True
    numbers: Array = connected_components(links, directed=False)[1]
    return numbers
