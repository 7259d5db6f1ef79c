"""Split the cells until no split holds, and join the groups into a tree."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from scuddo._compute.parallel import thread_map
from scuddo._maps import Array
from scuddo.clustering.tree.membership import Membership
from scuddo.clustering.tree.splits import FEWEST, NAMED, SEARCHED, Evidence, Splitter
from scuddo.clustering.tree.view import Cells, View, look

_ROUNDS = 4
# A large group is first split on a sample, so that only the finest ones are searched in full.
SAMPLE = 2000
# A group is searched again once this share of its cells has changed.
_CHANGED = 0.03
_TESTED = 1000
_RARE = 0.15
# More cells than this share, drawn from several groups, share a state and not a type.
_SCATTERED = 0.06
# A marked cell is lost to the markers, so the odds must be three to one.
_DOUBLET = 0.75
# The halves of one Gaussian group are 2.7 standard deviations apart.
_DISTINCT = 3.3


@dataclass(frozen=True)
class Fork:
    """A split between two sets of groups. Its evidence is that of its `closest` two."""

    left: list[int]
    right: list[int]
    height: float
    closest: tuple[int, int]
    evidence: Evidence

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


def spread(rows: Array, most: int) -> Array:
    """At most `most` of the rows, evenly spaced."""
    return rows.take(np.linspace(0, len(rows) - 1, min(most, len(rows)), dtype=np.int64))


def renumbered(labels: Array) -> Array:
    """Labels from 0 without holes; -1 stays."""
    return np.where(labels < 0, -1, np.searchsorted(np.unique(labels[labels >= 0]), labels))


class Grower:
    """Finds the finest groups of the cells. `root` is a look at all of them, or at a sample."""

    def __init__(self, cells: Cells, root: View, threads: int) -> None:
        self.cells, self.root, self.threads = cells, root, threads
        self.rows = np.arange(len(cells.depth))
        self.axes = root.project(cells, self.rows)
        self._tested: dict[bytes, Evidence] = {}
        self._rare: list[tuple[Array, Evidence]] = []

    def membership(self, labels: Array, *, maps: bool = False) -> Membership:
        cells = replace(self.cells, take=self.cells.maps) if maps else self.cells
        return Membership(cells, self.rows, labels, self.axes)

    def grow(self) -> tuple[Array, Array]:
        """Each cell's group, or -1 for a doublet, and its doublet score."""
        labels, scores = np.zeros(len(self.rows), int), np.zeros(len(self.rows))
        searched: list[Array] = []
        for turn in range(_ROUNDS + (len(labels) > SAMPLE)):
            groups = [np.flatnonzero(labels == each) for each in range(labels.max() + 1)]
            groups = [rows for rows in groups if not any(_alike(rows, old) for old in searched)]
            count = labels.max()
            if not turn:
                labels[:] = -1
            groups = groups if turn else [self.root.rows]
            for leaves in thread_map(self._leaves, groups, self.threads):
                searched += [*leaves, np.sort(np.concatenate(leaves))]
                for rows in leaves[bool(turn) :]:
                    labels[rows] = labels.max() + 1
            suspects = np.flatnonzero(labels < 0)
            if turn and not any(_alike(suspects, old, 0.2) for old in searched):
                searched.append(suspects)
                self._acquit(labels, suspects)
            if turn and labels.max() == count and not self._gather(labels):
                break
            labels, scores = self._settle(labels)
        return labels, scores

    def _acquit(self, labels: Array, suspects: Array) -> None:
        """Make groups of those doublets that are no mixture: a missed type looks like one too."""
        if len(suspects) < FEWEST:
            return
        tried, known = labels.copy(), labels.max() + 1
        leaves = self._leaves(spread(suspects, SAMPLE))
        for number, rows in enumerate(leaves, known):
            tried[rows] = number
        fit = self.membership(tried)
        for number, rows in enumerate(leaves, known):
            if not fit.is_mixture(number, np.arange(known)):
                labels[rows] = labels.max() + 1

    def _gather(self, labels: Array) -> bool:
        """Make a group of cells that the splits have scattered, as they may a rare type's."""
        if not labels.max():
            return False
        rows = self.root.rows[labels[self.root.rows] >= 0]
        cells = replace(self.cells, groups=labels)
        found = Splitter(cells, look(cells, rows)).search()
        found = [each for each in found if each[0].mean() < _SCATTERED and each[1].holds(SEARCHED)]
        if found:
            side, evidence = max(found, key=lambda each: each[1].separation)
            labels[rows[side]] = labels.max() + 1
            self._rare.append((rows[side], evidence))
        return bool(found)

    def _leaves(self, rows: Array) -> list[Array]:
        """Split the rows, and look again within each part, until no split holds."""
        if len(rows) < 2 * FEWEST:
            return [rows]
        view = self.root if rows is self.root.rows else look(self.cells, rows, self.threads)
        found = [each for each in Splitter(self.cells, view).search() if each[1].holds(SEARCHED)]
        del view
        rest, parts = np.ones(len(rows), bool), []
        # The clearest split is made, and with it any that takes other cells.
        for side, evidence in sorted(found, key=lambda each: -each[1].separation):
            if rest[side].mean() > 0.95 and np.sum(rest & ~side) >= side.sum():
                parts.append(side & rest)
                rest = rest & ~side
                if side.mean() < _RARE:
                    self._rare.append((rows[side], evidence))
        if not parts:
            return [rows]
        return [leaf for part in (rest, *parts) for leaf in self._leaves(rows[part])]

    def _settle(self, labels: Array) -> tuple[Array, Array]:
        """Give each cell its best group, set doublets aside, and join groups without a gap."""
        # Gathering may have emptied a group.
        labels, nothing = renumbered(labels), np.zeros(len(labels))
        for _ in range(2):
            if labels.max() < 1:
                return nothing.astype(int), nothing
            fit = self.membership(labels)
            if (mixed := fit.mixtures()).any():
                fit = self.membership(renumbered(np.where(mixed[labels], -1, labels)))
            odds, scores = fit.odds(), fit.doublet_scores()
            single = scores <= _DOUBLET
            odds[:, np.bincount(odds.argmax(axis=1)[single], minlength=odds.shape[1]) < FEWEST] -= (
                1e9
            )
            labels = renumbered(np.where(single, odds.argmax(axis=1), -1))
        if labels.max() < 1:
            return nothing.astype(int), nothing
        joined = self.join(labels, np.zeros(labels.max() + 1, int))[0]
        return (labels, scores) if joined.max() == labels.max() else self._settle(joined)

    def join(self, labels: Array, within: Array) -> tuple[Array, list[Fork]]:
        """The tree of the groups, after joining those that no tested split parts.

        `within` numbers a cluster for each group. Groups of different clusters are never joined.
        """
        while True:
            forks = self.forks(labels, within)
            inner = [each for each in forks if len(set(within[list(each.closest)])) == 1]
            failed = [each.closest for each in inner if not each.evidence.holds(NAMED)]
            if not failed:
                return labels, forks
            names, taken = np.arange(len(within)), set[int]()
            for pair in failed:
                if taken.isdisjoint(pair):
                    taken.update(pair)
                    names[max(pair)] = min(pair)
            labels = renumbered(np.where(labels < 0, -1, names[labels]))
            within = within[np.unique(names)]

    def forks(self, labels: Array, within: Array) -> list[Fork]:
        """Average linkage of the groups' centres, from the lowest fork up."""
        if not labels.max():
            return []
        distances = self.membership(labels).distances
        small = np.bincount(labels[labels >= 0]) < FEWEST
        walled = distances + (within != within[:, None]) * (2 * distances.max() + 1)
        members, sides = [[each] for each in range(len(distances))], []
        for a, b in linkage(squareform(walled, checks=False), "average")[:, :2].astype(int):
            members.append(members[a] + members[b])
            sides.append((members[a], members[b]))

        def fork(pair: tuple[list[int], list[int]]) -> Fork:
            across = distances[np.ix_(*pair)]
            # A given cluster may be too small to test, and must not speak for its whole side.
            untestable = small[pair[0], None] * 1 + small[pair[1]]
            a, b = np.unravel_index(
                np.lexsort((across.ravel(), untestable.ravel()))[0], across.shape
            )
            closest = pair[0][a], pair[1][b]
            rows = (np.flatnonzero(labels == each) for each in closest)
            return Fork(*pair, float(across.mean()), closest, self._test(*rows))

        return list(thread_map(fork, sides, self.threads))

    def _test(self, first: Array, second: Array) -> Evidence:
        """Two groups on their own axes. Only if a sample shows no gap are all cells needed."""
        for most in (_TESTED // 5, _TESTED, len(self.rows)):
            sides = spread(first, most), spread(second, most)
            key = b"|".join(sorted(each.tobytes() for each in sides))
            if key not in self._tested:
                rows = np.union1d(*sides)
                splitter = Splitter(self.cells, look(self.cells, rows))
                self._tested[key] = splitter.test([np.isin(rows, min(sides, key=_size))])[0]
            if self._tested[key].holds(SEARCHED):
                break
        found = self._tested[key]
        if found.holds(NAMED) or found.separation < _DISTINCT:
            return found
        # Beside a varied neighbour, a rare group's axis is lost. The test that found it stands.
        rare = min(first, second, key=_size)
        earlier = [evidence for rows, evidence in self._rare if _alike(rare, rows, 0.5)]
        return max(earlier, key=lambda each: (each.z, each.separation), default=found)


def _size(rows: Array) -> tuple[int, int]:
    return len(rows), int(rows[0])


def _alike(rows: Array, old: Array, share: float = _CHANGED) -> bool:
    most = share * len(rows)
    return abs(len(rows) - len(old)) <= most and len(np.setxor1d(rows, old, True)) <= most
