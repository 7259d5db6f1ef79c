"""Propose ways to cut a group in two, and test each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.cluster.hierarchy import linkage

from scuddo._maps import Array
from scuddo.clustering.tree.gap import Gap, find_gap
from scuddo.clustering.tree.view import Cells, View, basis, combined, repeats, without

FEWEST = 4
REPEATS = 4.0
# The best of a group's proposals passes this on about one made-up gradient in seventy. A split
# that was named beforehand was not picked from many, and has a lower bar.
SEARCHED, NAMED = 4.5, 3.2
_FLAT = 0.02
# A few cells cannot show a gap by their numbers. They must lie so many standard deviations out,
# along a line on which the others drift little. Halves of a small group need more, as chance
# alone parts them further. Each row is the smaller side's most share, the separation and the drift.
_FAR = ((0.15, 4.5, 0.15), (0.5, 6.0, 0.12))
_FAR_GAP, _FAR_FLAT = 2.3, 0.1
# Sides whose spread is all noise are no halves of a gradient, and a less sure valley will do.
_STEADY_DRIFT, _STEADY_SEPARATION, _STEADY_GAP = 0.1, 4.2, 3.6
# A curve seen end on has a shallow valley too. The more the sides drift, the deeper it must be.
_DRIFTS, _VALLEYS = (0.08, 0.17), (0.7, 0.1)
_LINKED = 400
_BRANCHES, _FINALISTS = 12, 6
_STEPS = 6


@dataclass(frozen=True)
class Evidence:
    """What speaks for a split.

    `z` is how well held-out folds repeat it, and `separation` is the distance between its sides
    in standard deviations of a cell. `drift` is the spread within its larger side that the folds
    agree on, over that distance. It is a `bend` if the gap is only that of a curve seen end on.
    `share` is that of the cells on the smaller side.
    """

    z: float = 0.0
    gap: Gap = Gap()  # noqa: RUF009
    separation: float = 0.0
    drift: float = 1.0
    bend: bool = False
    share: float = 0.5

    def holds(self, bar: float) -> bool:
        gap = self.gap
        empty = gap.z >= bar and gap.p_flat <= _FLAT
        far = gap.z >= _FAR_GAP and gap.p_flat <= _FAR_FLAT
        far = far and any(
            self.share <= share and self.separation >= separation and self.drift <= drift
            for share, separation, drift in _FAR
        )
        steady = self.drift <= _STEADY_DRIFT and self.separation >= _STEADY_SEPARATION
        empty = empty or (steady and gap.z >= _STEADY_GAP and gap.p_flat <= _FLAT / 4)
        deep = gap.valley <= float(np.interp(self.drift, _DRIFTS, _VALLEYS))
        return self.z >= REPEATS and (empty or far) and deep and not self.bend


class Line:
    """Places cells on the line that best parts two sides: about 0 for one, 1 for the other.

    The line is fitted without the cell. Depth is taken out within the sides, so that types that
    differ in depth stay apart.
    """

    def __init__(self, axes: Array, known: Array, strength: Array) -> None:
        self.known, self.strength = known, strength
        self.axes = basis(without(axes, known), 1e-5)
        self.leverage = np.minimum(np.vecdot(self.axes, self.axes), 0.9)

    def __call__(self, side: Array) -> Array:
        wanted = without(side * self.strength, self.known)
        fitted = (self.axes @ (self.axes.T @ wanted) - self.leverage * wanted) / (1 - self.leverage)
        slope = fitted @ wanted / max(wanted @ wanted, 1e-12)
        if slope < 1e-6:
            return np.zeros(len(side))
        places: Array = side + (fitted / slope - wanted) / self.strength
        return places

    def nearer(self, places: Array, side: Array) -> Array:
        """The likelier side of each cell, given the sides' sizes and its own noise."""
        off = (places - side) * self.strength
        variance = off @ off / len(side) / self.strength**2
        share = min(max(np.count_nonzero(side) / len(side), 1e-9), 1 - 1e-9)
        moved: Array = places > 0.5 + (variance * np.log((1 - share) / share)).clip(-0.25, 0.25)
        return moved


class Splitter:
    """Cuts the cells of one view."""

    def __init__(self, cells: Cells, view: View) -> None:
        self.view, self.strength = view, cells.strength[view.rows]
        self.known = cells.nuisance(view.rows)
        self.parts = np.array([without(each, self.known) for each in view.parts])
        self.others = [basis(without(each, self.known), 1e-5) for each in view.others]
        self.points = self.parts.sum(axis=0)
        self.line = Line(self.points, self.known, self.strength)

    def search(self) -> list[tuple[Array, Evidence]]:
        """Every distinct proposal, as the mask of its smaller side, with its evidence."""
        seen: set[bytes] = set()
        settled = (self._settle(side, seen) for side in self._proposals())
        sides = self._finalists(
            [side ^ (side.mean() > 0.5) for side in settled if side is not None]
        )
        # A few cells have too weak an axis to settle on, so they move once more by their own mean.
        few = [side for side in sides if side.mean() <= _FAR[0][0]]
        for side, parts in zip(few, self._with_means(few), strict=True):
            line = Line(parts.sum(axis=0), self.known, self.strength)
            moved = line.nearer(line(side), side)
            if FEWEST <= moved.sum() <= len(side) / 2 and _is_new(moved, seen):
                sides.append(moved)
        return list(zip(sides, self.test(sides), strict=True))

    def _finalists(self, sides: list[Array]) -> list[Array]:
        """The few proposals that part their sides best, and all that do so clearly."""
        found: list[Array] = []
        separations = [self._separation(self.line(side), side) for side in sides]
        for number in np.argsort(separations)[::-1]:
            side = sides[number]
            new = all(np.count_nonzero(side != old) > 0.1 * np.count_nonzero(old) for old in found)
            if new and (len(found) < _FINALISTS or separations[number] > _FAR[-1][1]):
                found.append(side)
        return found

    def _separation(self, places: Array, side: Array) -> float:
        spread = np.linalg.norm((places - side) * self.strength) / np.linalg.norm(self.strength)
        return 1 / max(float(spread), 1e-3) if places.any() else 0

    def _wanted(self, sides: Sequence[Array]) -> Array:
        return without(np.column_stack(sides) * self.strength[:, None], self.known)

    def _with_means(self, sides: Sequence[Array]) -> Iterator[Array]:
        """For each split, `parts` with one more axis: the line between its sides' mean maps."""
        if not sides:
            return
        wanted = self._wanted(sides)
        means = np.array([without(kernel @ wanted, self.known) for kernel in self.view.maps])
        means *= np.linalg.norm(self.points) / np.linalg.norm(means, axis=(0, 1)).clip(1e-30)
        for number in range(len(sides)):
            yield np.dstack([self.parts, means[:, :, number]])

    def test(self, sides: Sequence[Array]) -> list[Evidence]:
        if not sides or not self.points.size:
            return [Evidence()] * len(sides)
        wanted, scores = self._wanted(sides), []
        for part, others, axes in zip(self.parts, self.view.others, self.others, strict=True):
            suggested = axes @ (axes.T @ wanted)
            weights = np.linalg.lstsq(without(others, self.known), suggested, 1e-5)[0]
            scores.append(repeats(suggested, part @ weights))
        each = zip(sides, combined(scores).tolist(), self._with_means(sides), strict=True)
        return [self._weigh(*split) for split in each]

    def _weigh(self, side: Array, z: float, parts: Array) -> Evidence:
        points = parts.sum(axis=0)
        places = Line(points, self.known, self.strength)(side)
        gap, separation = find_gap(places), self._separation(places, side)
        if not gap.z:
            return Evidence(z, gap, separation)
        wanted = without(side * self.strength, self.known)
        folds = parts @ np.linalg.lstsq(points, wanted, 1e-5)[0]
        slopes = folds @ wanted / (wanted @ wanted)
        larger = side ^ (side.mean() < 0.5)
        products = np.cov((folds - np.outer(slopes, wanted))[:, larger] / slopes.sum())
        agreed = (products.sum() - products.trace()) * len(folds) / (len(folds) - 1)
        drift = np.sqrt(max(agreed, 0) / np.mean(self.strength[larger] ** 2))
        return Evidence(
            z, gap, separation, float(drift), self._bends(places, gap), float(1 - larger.mean())
        )

    def _bends(self, places: Array, gap: Gap) -> bool:
        """Whether the cells in the gap lie off to the side, as those of an arch or a ring do."""
        inside = (places > gap.low) & (places < gap.high)
        if inside.sum() < 2 * FEWEST or gap.valley < 0.2:
            return False
        along = basis(np.column_stack([self.known, places * self.strength]))
        aside = without(self.points, along) / self.strength[:, None]
        aside = np.abs(aside @ np.linalg.svd(aside[inside], full_matrices=False)[2][0])
        return bool(np.median(aside[inside]) > 1.6 * np.median(aside[~inside]))

    def _settle(self, side: Array, seen: set[bytes]) -> Array | None:
        """Move cells to their likelier side. None if one empties, or it goes a known way."""
        for _ in range(_STEPS):
            if not _is_new(side, seen):
                return None
            moved = self.line.nearer(self.line(side), side)
            now, before, changed = map(np.count_nonzero, (moved, side, moved != side))
            if not FEWEST <= now <= len(side) - FEWEST:
                return None
            if changed <= 0.005 * min(before, len(side) - before):
                return moved
            side = moved
        return side

    def _proposals(self) -> Iterator[Array]:
        """The upper branches of trees of the cells. Average linkage keeps rare types apart."""
        if not self.line.axes.size:
            return
        n, strength = len(self.points), self.strength[:, None]
        linked = np.arange(n)
        if n > _LINKED:
            far = np.argsort(-self.line.leverage, kind="stable")[: _LINKED // 4]
            linked = np.union1d(far, np.linspace(0, n - 1, _LINKED - len(far)).astype(int))
        # Depth is left in one tree, as taking it out blurs types that differ in it.
        trees = {"average": [self.points], "ward": [self.line.axes, self.view.parts.sum(axis=0)]}
        for method, spaces in trees.items():
            for space in spaces:
                points = space / strength
                fit = np.linalg.pinv(np.column_stack([points[linked], np.ones(len(linked))]))[:-1]
                count = min(2 * points.shape[1] + 4, _BRANCHES)
                for own in islice(_branches(points[linked], method), count):
                    if n > len(linked):
                        places = points @ (fit @ own)
                        yield (
                            places > (places[linked][own].mean() + places[linked][~own].mean()) / 2
                        )
                    else:
                        yield own


def _is_new(side: Array, seen: set[bytes]) -> bool:
    """Whether this split is not among those `seen`, which it then joins."""
    count = len(seen)
    seen.add(np.packbits(side ^ side[0]).tobytes())
    return len(seen) > count


def _branches(points: Array, method: str) -> Iterator[Array]:
    """Masks of the branches of a tree of the points that hold a few of them, from the top."""
    n, order = len(points), linkage(points, method)[:, :2].astype(int)
    members = [[each] for each in range(n)]
    for first, second in order.tolist():
        members.append(members[first] + members[second])
    branches = (members[each] for each in order.ravel()[::-1])
    return (np.bincount(each, minlength=n) > 0 for each in branches if 3 <= len(each) <= n - 3)
