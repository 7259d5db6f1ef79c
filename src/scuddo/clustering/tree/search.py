"""The finest groups that gaps part: over-cluster, merge what the test does not part, and recurse.

Pieces of a curved gradient are joined one neighbour at a time, so the test never has to see a
whole curve. What is left is parted from all of its neighbours.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import centroids, kmeans
from scuddo.clustering.tree.components import Components, principal_components
from scuddo.clustering.tree.folds import FoldFeatures
from scuddo.clustering.tree.gap import FEWEST, GapTest, gap_test
from scuddo.clustering.tree.membership import Membership

_ROUNDS = 3
# Groups with d axes between them are at least d + 1. The pieces are this many times that.
_PIECES = 3
# A group is tested against this many of the nearest.
_NEIGHBOURS = 3
# A marked cell is lost to the markers, so the odds must be three to one.
_DOUBLET = 0.75
# More doublets than this are seldom loaded.
_TRIMMED = 0.15


@dataclass(frozen=True)
class Fork:
    """A split between two sets of groups. Its `test` is that of its `closest` two."""

    left: list[int]
    right: list[int]
    height: float
    closest: tuple[int, int]
    test: GapTest

    def spans(self, other: "Fork") -> bool:
        """Whether `other` is this fork, or lies below it."""
        return {*other.left, *other.right} <= {*self.left, *self.right}

    def renamed(self, names: Array) -> "Fork":
        left, right = (np.unique(names[side]).tolist() for side in (self.left, self.right))
        first, second = names[list(self.closest)].tolist()
        return replace(self, left=left, right=right, closest=(first, second))

    def ordered(self) -> "Fork":
        """The same, with the lowest number on the left."""
        if self.left < self.right:
            return self
        return replace(self, left=self.right, right=self.left, closest=self.closest[::-1])


def renumbered(labels: Array) -> Array:
    """Labels from 0 without holes; -1 stays."""
    return np.where(labels < 0, -1, np.searchsorted(np.unique(labels[labels >= 0]), labels))


def members_of(labels: Array) -> list[Array]:
    """The rows of each label from 0 up."""
    return [np.flatnonzero(labels == each) for each in range(labels.max() + 1)]


def merge_neighbours(
    sizes: Array, distances: Array, are_apart: Callable[[Array, Array], bool]
) -> Array:
    """The group (pieces,) of each piece, once all neighbours that are not apart have merged.

    The nearest go first, by their squared `distances` (pieces, pieces). `are_apart` is asked
    about the pieces of two groups.
    """
    groups, tested = np.arange(len(sizes)), np.zeros(distances.shape, bool)
    distances = distances + np.diag(np.full(len(sizes), np.inf))
    while True:
        reach = np.sort(distances)[:, min(_NEIGHBOURS, len(distances)) - 1]
        is_due = ~tested & (distances <= np.maximum.outer(reach, reach))
        if np.isinf((due := np.where(is_due, distances, np.inf)).min()):
            return renumbered(groups)
        a, b = np.unravel_index(due.argmin(), due.shape)
        first, second = np.flatnonzero(groups == a), np.flatnonzero(groups == b)
        tested[a, b] = tested[b, a] = True
        if not are_apart(first, second):
            # The distances from the joint centroid, by Lance and Williams's formula.
            share = sizes[first].sum() / (sizes[first].sum() + sizes[second].sum())
            joint = share * distances[a] + (1 - share) * distances[b]
            distances[a] = distances[:, a] = joint - share * (1 - share) * distances[a, b]
            distances[b] = distances[:, b] = np.inf
            groups[second], tested[a], tested[:, a] = a, False, False


def _merged_without_gap(
    cells: FoldFeatures, components: Array, labels: Array, distances: Array
) -> Array:
    rows = members_of(labels)

    def have_gap(first: Array, second: Array) -> bool:
        one, other = (np.concatenate([rows[n] for n in side]) for side in (first, second))
        return gap_test(cells, one, other, components).supported

    groups = merge_neighbours(np.bincount(labels[labels >= 0]), distances, have_gap)
    return np.where(labels < 0, -1, groups[labels])


def _most_suspect(scores: Array, labels: Array) -> Array:
    """The cells (cells,) of highest doublet score, but never so many that a group is lost."""
    suspect = scores > np.quantile(scores, 1 - _TRIMMED)
    spared = np.bincount(labels, ~suspect) < np.maximum(np.bincount(labels) / 2, FEWEST)
    chosen: Array = suspect & ~spared[labels]
    return chosen


class GroupSearch:
    """Finds the groups of the cells. `root` has the components of all of them."""

    def __init__(self, cells: FoldFeatures, root: Components, threads: int) -> None:
        self.cells, self.root, self.threads = cells, root, threads
        self._count = len(cells)

    def membership(self, labels: Array, *, maps: bool = False) -> Membership:
        return Membership(self.cells, labels, self.root.test, maps=maps)

    def find_groups(self) -> tuple[Array, Array]:
        """Each cell's group (cells,), or -1 for a doublet, and its doublet score."""
        labels, scores = np.zeros(self._count, int), np.zeros(self._count)
        searched: set[bytes] = set()
        for _ in range(_ROUNDS):
            groups = [rows for rows in members_of(labels) if rows.tobytes() not in searched]
            count = labels.max()
            for leaves in thread_map(self._leaves, groups, self.threads):
                searched.update(rows.tobytes() for rows in leaves)
                for rows in leaves[1:]:
                    labels[rows] = labels.max() + 1
            if labels.max() == count:
                break
            labels, scores = self._reassign(self.merge(labels))
            if labels.max() <= count:
                break
        return labels, scores

    def _leaves(self, rows: Array) -> list[Array]:
        """Split the rows, and each part on its own axes, until no split is supported."""
        if len(rows) < 2 * FEWEST:
            return [rows]
        cells, is_all = self.cells.subset(rows), len(rows) == self._count
        components = (self.root if is_all else principal_components(cells, self.threads)).test
        points = components.sum(axis=0) / cells.strength[:, None]
        if not points.size:
            return [rows]
        pieces = kmeans(points, min(_PIECES * (points.shape[1] + 1), len(rows) // FEWEST), 0, 1)
        distances = squareform(pdist(centroids(points, pieces), "sqeuclidean"))
        parts = members_of(_merged_without_gap(cells, components, pieces, distances))
        if len(parts) == 1:
            return [rows]
        return [leaf for part in parts for leaf in self._leaves(rows[part])]

    def _reassign(self, labels: Array) -> tuple[Array, Array]:
        """Give each cell its likeliest group, set doublets aside, and merge what has no gap."""
        for step in range(3):
            if labels.max() < 1:
                return np.zeros(self._count, int), np.zeros(self._count)
            fit = self.membership(labels)
            if (mixed := fit.mixtures()).any():
                fit = self.membership(renumbered(np.where(mixed[labels], -1, labels)))
            odds, scores = fit.log_odds(), fit.doublet_scores()
            single = scores <= _DOUBLET
            if step == 0:
                # Doublets widen the scatter that they are judged by, so one fit is trimmed.
                single &= ~_most_suspect(scores, odds.argmax(axis=1))
            sizes = np.bincount(odds.argmax(axis=1)[single], minlength=odds.shape[1])
            odds[:, sizes < FEWEST] -= 1e9
            labels = renumbered(np.where(single, odds.argmax(axis=1), -1))
        merged = self.merge(labels)
        return (labels, scores) if 0 < merged.max() == labels.max() else self._reassign(merged)

    def merge(self, labels: Array, within: Array | None = None) -> Array:
        """The labels (cells,), after merging the groups that no gap parts. -1 stays.

        `within` (groups,) numbers a cluster for each. Groups of different clusters never merge.
        """
        if labels.max() < 1:
            return labels
        distances = self.membership(labels).distances
        if within is not None:
            distances[within != within[:, None]] = np.inf
        return _merged_without_gap(self.cells, self.root.test, labels, distances)

    def forks(self, labels: Array, within: Array) -> list[Fork]:
        """Average linkage of the groups' centres, from the lowest fork up.

        The groups of each cluster, as `within` (groups,) numbers them, are joined first.
        """
        if not labels.max():
            return []
        distances, rows = self.membership(labels).distances, members_of(labels)
        small = np.array([len(each) < FEWEST for each in rows])
        walled = distances + (within != within[:, None]) * (2 * distances.max() + 1)
        members, sides = [[each] for each in range(len(distances))], []
        for a, b in linkage(squareform(walled, checks=False), "average")[:, :2].astype(int):
            members.append(members[a] + members[b])
            sides.append((members[a], members[b]))

        def fork(pair: tuple[list[int], list[int]]) -> Fork:
            across = distances[np.ix_(*pair)]
            # A given cluster may be too small to test, and must not speak for its whole side.
            untestable = small[pair[0], None] * 1 + small[pair[1]]
            nearest = np.lexsort((across.ravel(), untestable.ravel()))[0]
            a, b = np.unravel_index(nearest, across.shape)
            closest = pair[0][a], pair[1][b]
            test = gap_test(self.cells, rows[closest[0]], rows[closest[1]], self.root.test)
            return Fork(*pair, float(across.mean()), closest, test)

        return list(thread_map(fork, sides, self.threads))
