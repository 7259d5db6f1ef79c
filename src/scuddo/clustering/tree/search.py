"""Find the smallest groups that are separated by significant gaps.

The cells are over-clustered, neighbouring pieces are merged unless the test finds a gap between
them, and the search is repeated within each group that remains. The pieces of a curved gradient
merge one neighbour at a time, so the test never has to judge a whole curve.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import centroids, kmeans, members_of, renumbered
from scuddo.clustering.tree.components import Components, principal_components
from scuddo.clustering.tree.folds import FoldFeatures
from scuddo.clustering.tree.gap import MIN_GROUP_SIZE, GapTest, gap_test
from scuddo.clustering.tree.membership import Membership
from scuddo.embedding.linear import regress_out

# How often the groups are searched again after their cells were reassigned.
_ROUNDS = 3
# It takes at least d + 1 groups to span d axes. k-means makes this many pieces for each of them.
_PIECES_PER_GROUP = 3
# Each group is tested against this many of its nearest groups.
_NEIGHBOURS = 3
# A marked cell is lost to the markers, so the odds of a doublet must be three to one.
_DOUBLET_SCORE = 0.75
# The share of the cells that is left out of the first fit. Few libraries have more doublets.
_TRIMMED_SHARE = 0.15


@dataclass(frozen=True)
class Split:
    """A node of the tree, which separates two sets of groups.

    Attributes
    ----------
    left, right
        The groups on either side.
    height
        The mean squared distance between the groups of the two sides.
    closest
        The closest two groups, one from each side.
    test
        The test of the gap between those two.
    """

    left: list[int]
    right: list[int]
    height: float
    closest: tuple[int, int]
    test: GapTest

    def contains(self, other: "Split") -> bool:
        """True if `other` is this split or lies below it in the tree."""
        return {*other.left, *other.right} <= {*self.left, *self.right}

    def relabelled(self, new_labels: Array) -> "Split":
        left, right = (np.unique(new_labels[side]).tolist() for side in (self.left, self.right))
        first, second = new_labels[list(self.closest)].tolist()
        return replace(self, left=left, right=right, closest=(first, second))

    def ordered(self) -> "Split":
        """The same split, with the lowest group number on the left."""
        if self.left < self.right:
            return self
        return replace(self, left=self.right, right=self.left, closest=self.closest[::-1])


def merge_neighbours(
    sizes: Array, distances: Array, are_distinct: Callable[[Array, Array], bool]
) -> Array:
    """Each piece's group (pieces,), after merging all neighbouring groups that are not distinct.

    Pairs are considered in the order of their squared `distances` (pieces, pieces). `are_distinct`
    is called with the pieces of two groups.
    """
    groups, tested = np.arange(len(sizes)), np.zeros(distances.shape, bool)
    distances = distances + np.diag(np.full(len(sizes), np.inf))
    while True:
        reach = np.sort(distances)[:, min(_NEIGHBOURS, len(distances)) - 1]
        is_pending = ~tested & (distances <= np.maximum.outer(reach, reach))
        if np.isinf((pending := np.where(is_pending, distances, np.inf)).min()):
            return renumbered(groups)
        a, b = np.unravel_index(pending.argmin(), pending.shape)
        first, second = np.flatnonzero(groups == a), np.flatnonzero(groups == b)
        tested[a, b] = tested[b, a] = True
        if not are_distinct(first, second):
            # The distances from the merged centroid, by the Lance-Williams formula.
            share = sizes[first].sum() / (sizes[first].sum() + sizes[second].sum())
            merged = share * distances[a] + (1 - share) * distances[b]
            distances[a] = distances[:, a] = merged - share * (1 - share) * distances[a, b]
            distances[b] = distances[:, b] = np.inf
            groups[second], tested[a], tested[:, a] = a, False, False


def separated_by_parent(distances: Array, parents: Array) -> Array:
    """Condensed `distances` for SciPy's linkage, which then joins groups of one parent first."""
    barrier = (parents != parents[:, None]) * (2 * distances.max() + 1)
    return np.asarray(squareform(distances + barrier, checks=False))


def _merge_without_gap(
    cells: FoldFeatures, components: Array, labels: Array, distances: Array
) -> Array:
    """The labels (cells,) after merging all neighbouring groups that have no gap between them."""
    members = members_of(labels)

    def have_gap(first: Array, second: Array) -> bool:
        left, right = (np.concatenate([members[n] for n in side]) for side in (first, second))
        return gap_test(cells, left, right, components).supported

    groups = merge_neighbours(np.bincount(labels[labels >= 0]), distances, have_gap)
    return np.where(labels < 0, -1, groups[labels])


def _likeliest_doublets(scores: Array, labels: Array) -> Array:
    """A mask (cells,) of the highest doublet scores, except in groups that would lose too many."""
    suspect = scores > np.quantile(scores, 1 - _TRIMMED_SHARE)
    spared = np.bincount(labels, ~suspect) < np.maximum(np.bincount(labels) / 2, MIN_GROUP_SIZE)
    chosen: Array = suspect & ~spared[labels]
    return chosen


class GroupSearch:
    """The search for groups among `cells`. `root` has the principal components of all of them."""

    def __init__(self, cells: FoldFeatures, root: Components, threads: int) -> None:
        self.cells, self.root, self.threads = cells, root, threads

    def membership(self, labels: Array, *, maps_only: bool = False) -> Membership:
        return Membership(self.cells, labels, self.root.test, maps_only=maps_only)

    def find_groups(self) -> tuple[Array, Array]:
        """Each cell's group (cells,), which is -1 for a doublet, and its doublet score."""
        labels, scores = np.zeros(len(self.cells), int), np.zeros(len(self.cells))
        searched: set[bytes] = set()
        for _ in range(_ROUNDS):
            groups = [rows for rows in members_of(labels) if rows.tobytes() not in searched]
            last_label = labels.max()
            for leaves in thread_map(self._leaves, groups, self.threads):
                searched.update(rows.tobytes() for rows in leaves)
                for rows in leaves[1:]:
                    labels[rows] = labels.max() + 1
            if labels.max() == last_label:
                break
            labels, scores = self._reassign(self.merge(labels))
            if labels.max() <= last_label:
                break
        return labels, scores

    def _leaves(self, rows: Array) -> list[Array]:
        """The groups within `rows`. Each part is searched again on its own components."""
        if len(rows) < 2 * MIN_GROUP_SIZE:
            return [rows]
        cells, is_root = self.cells.subset(rows), len(rows) == len(self.cells)
        components = (self.root if is_root else principal_components(cells, self.threads)).test
        if not components.size:
            return [rows]
        points = regress_out(components.sum(axis=0), cells.nuisance_basis())
        points /= cells.strength[:, None]
        count = min(_PIECES_PER_GROUP * (points.shape[1] + 1), len(rows) // MIN_GROUP_SIZE)
        pieces = kmeans(points, count, seed=0, restarts=1)
        if pieces.any():
            # The components show a rare type only faintly. The pieces' mean maps show it better.
            pieces = renumbered(Membership(cells, pieces, components).log_odds().argmax(axis=1))
        distances = squareform(pdist(centroids(points, pieces), "sqeuclidean"))
        parts = members_of(_merge_without_gap(cells, components, pieces, distances))
        if len(parts) == 1:
            return [rows]
        return [leaf for part in parts for leaf in self._leaves(rows[part])]

    def _reassign(self, labels: Array) -> tuple[Array, Array]:
        """New labels and doublet scores, after moving each cell to its likeliest group.

        Doublets are set aside, and groups that then have no gap between them are merged.
        """
        for step in range(3):
            if labels.max() < 1:
                return np.zeros(len(labels), int), np.zeros(len(labels))
            fit = self.membership(labels)
            if (is_mixture := fit.mixtures()).any():
                fit = self.membership(renumbered(np.where(is_mixture[labels], -1, labels)))
            odds, scores = fit.log_odds(), fit.doublet_scores()
            is_single = scores <= _DOUBLET_SCORE
            if step == 0:
                # Doublets widen the scatter against which they are judged, so one fit is trimmed.
                is_single &= ~_likeliest_doublets(scores, odds.argmax(axis=1))
            sizes = np.bincount(odds.argmax(axis=1)[is_single], minlength=odds.shape[1])
            odds[:, sizes < MIN_GROUP_SIZE] -= 1e9
            labels = renumbered(np.where(is_single, odds.argmax(axis=1), -1))
        merged = self.merge(labels)
        return (labels, scores) if 0 < merged.max() == labels.max() else self._reassign(merged)

    def merge(self, labels: Array, parents: Array | None = None) -> Array:
        """The labels (cells,) after merging groups without a gap between them. -1 is kept.

        `parents` (groups,) is each group's cluster. Groups of different clusters never merge.
        """
        if labels.max() < 1:
            return labels
        distances = self.membership(labels).distances
        if parents is not None:
            distances[parents != parents[:, None]] = np.inf
        return _merge_without_gap(self.cells, self.root.test, labels, distances)

    def splits(self, labels: Array, parents: Array, origins: list[Array]) -> list[Split]:
        """The tested splits of the groups' average-linkage tree, from the lowest up.

        Parameters
        ----------
        labels
            (cells,): each cell's group, or -1.
        parents
            (groups,): each group's cluster. The groups of one cluster are joined first.
        origins
            For each group, the rows of the gap-separated groups from which it was cut. Two groups
            of different origin are tested on those, because cutting a group into pieces must not
            take away its gap to another group.
        """
        if not labels.max():
            return []
        distances, members = self.membership(labels).distances, members_of(labels)
        is_small = np.array([len(rows) < MIN_GROUP_SIZE for rows in members])
        nodes, sides = [[group] for group in range(len(distances))], []
        for a, b in linkage(separated_by_parent(distances, parents), "average")[:, :2].astype(int):
            nodes.append(nodes[a] + nodes[b])
            sides.append((nodes[a], nodes[b]))

        def test_split(pair: tuple[list[int], list[int]]) -> Split:
            left, right = pair
            across = distances[np.ix_(left, right)]
            # A given cluster may be too small to test. It must not stand for its whole side.
            untestable = is_small[left, None] * 1 + is_small[right]
            nearest = np.lexsort((across.ravel(), untestable.ravel()))[0]
            first, second = left[nearest // len(right)], right[nearest % len(right)]
            rows = members if np.isin(origins[first], origins[second]).any() else origins
            test = gap_test(self.cells, rows[first], rows[second], self.root.test)
            return Split(left, right, float(across.mean()), (first, second), test)

        return list(thread_map(test_split, sides, self.threads))
